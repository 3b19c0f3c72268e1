"""A model's expressions and tables, compiled once and then bound to any values of the parameters."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ratetip._model.expressions import parse
from ratetip._model.graph import Graph
from ratetip._model.machine import Field, new_registers, run_all
from ratetip._model.operations import TABLE_ORDERS, Op, T, X
from ratetip._types import Floats


class Table(NamedTuple):
    name: str
    source: str  # the file it was read from, for messages; may be empty
    t: Floats  # ascending
    values: Floats


def _cubics(table: Table) -> Floats:
    """Monotone piecewise cubics (PCHIP), which never overshoot the data."""
    from scipy.interpolate import PchipInterpolator

    rows = np.zeros((len(table.t), 5))
    rows[:-1, 1:] = PchipInterpolator(table.t, table.values).c[::-1].T
    rows[:, 0], rows[:, 1] = table.t, table.values
    return rows


class Program:
    def __init__(self, drift: Any, forcing: Any, parameters: Sequence[str], tables: Sequence[Table]) -> None:
        graph, names = Graph(), [table.name for table in tables]
        symbols = {name: graph.parameter(name) for name in parameters}
        forced = parse("forcing", forcing, graph, {**symbols, "t": T}, names)
        # lam has a register to itself, even if the forcing is a constant or plain t, so that it can be set.
        graph.code.append((Op.ADD, forced, graph.zero))
        lam = len(graph.code) - 1
        # Each call of a table in the forcing, with the register of its argument.
        self.forcing_tables = [(tables[b // TABLE_ORDERS], a) for op, a, b in graph.code if op == Op.TABLE]
        self.forcing_switches = [(a, b) for _, a, b in graph.switches(T)]
        outputs = [parse("drift", drift, graph, {**symbols, "x": X, "lam": lam}, names)]
        read = {forced, outputs[0], *(a for node in range(len(graph.code)) for a in graph.operands(node))}
        self.unused = [name for name, node in symbols.items() if node not in read]
        for _ in range(3):
            outputs.append(graph.d_dx(outputs[-1]))
        outputs.append(graph.piece())

        values = np.zeros(len(graph.code))
        values[list(graph.numbers)] = list(graph.numbers.values())
        self._parameters = symbols
        self._unbound = Field(
            code=np.array(graph.code, dtype=np.int64),
            values=values,
            lam=lam,
            drift_start=lam + 1,
            outputs=np.array(outputs, dtype=np.int64),
            cubics=np.concatenate([np.empty((0, 5)), *map(_cubics, tables)]),
            table_starts=np.cumsum([0, *(len(table.t) for table in tables)], dtype=np.int64),
        )
        self._bound_code = self._unbound.code.copy()
        fixed = set(range(len(graph.code))) - graph.depending_on(T, X, lam)
        self._bound_code[sorted(fixed), 0] = Op.CONSTANT

    def bind(self, parameters: Mapping[str, float]) -> Field:
        """The field at these values, with all that depends on them alone worked out. Takes microseconds."""
        registers = new_registers(self._unbound, 1)
        for name, node in self._parameters.items():
            registers[node] = parameters[name]
        run_all(self._unbound, registers)
        return self._unbound._replace(code=self._bound_code, values=registers[:, 0].copy())
