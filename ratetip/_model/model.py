"""The public description of a model, and the checks on it."""

import unicodedata
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from ratetip._checks import MAX_TABLE_ROWS, finite, suggestion
from ratetip._model.program import Program, Table
from ratetip._model.system import System

_RESERVED = ("x", "t", "lam")


@dataclass(frozen=True, eq=False)
class Model:
    """The equation dX = drift(X, lam) dt + sqrt(2 D) dW, with lam = forcing(t).

    Args:
        drift: an expression in x, lam and the parameters.
        forcing: an expression in t and the parameters.
        parameters: their values, by name.
        x0: where the noise-free orbit starts. It must lie in a well.
        t_span: the first and the last time.
        tables: functions that the expressions may call, by name, as `read_table` returns them.
        settle: take x0 as a rough guess, and start from the bottom of the well that holds it.
        units: those of "t" and of "x", as UDUNITS spells them. They label results and convert nothing.
    """

    drift: str
    forcing: str
    parameters: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    x0: float
    t_span: tuple[float, float]
    tables: Mapping[str, Any] = field(default_factory=dict, repr=False)
    settle: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    _system: System = field(init=False, repr=False)

    def __post_init__(self) -> None:
        parameters, tables, units = (_named(key, getattr(self, key)) for key in ("parameters", "tables", "units"))
        parameters = {name: finite(f"parameter {name}", value) for name, value in parameters.items()}
        for name in (*parameters, *tables):
            if name in _RESERVED or (name in parameters and name in tables):
                raise ValueError(f"the name '{name}' is taken: rename that parameter or table")
        for name, unit in units.items():
            if name not in ("t", "x") or not isinstance(unit, str):
                raise ValueError(f"units takes text for 't' and for 'x', not {name}: {unit!r}")
        x0, t_span = finite("x0", self.x0), _span(self.t_span)
        program = Program(self.drift, self.forcing, list(parameters), [_table(*item) for item in tables.items()])
        checked = {
            "parameters": MappingProxyType(parameters),
            "x0": x0,
            "t_span": t_span,
            "tables": MappingProxyType(tables),
            "units": MappingProxyType(units),
            "_system": System(program, parameters, x0, t_span, bool(self.settle)),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def with_parameters(self, /, **changes: float) -> "Model":
        """The same model with other values for some parameters."""
        for name in changes:
            if name not in self.parameters:
                raise ValueError(f"unknown parameter '{name}'; {suggestion(name, self.parameters)}")
        return replace(self, parameters={**self.parameters, **changes})

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = {name: value for name, value in vars(self).items() if name != "_system"}
        return _rebuild, ({k: dict(v) if isinstance(v, Mapping) else v for k, v in arguments.items()},)


def _rebuild(arguments: dict[str, Any]) -> Model:
    return Model(**arguments)


def system_of(model: Model) -> System:
    """The form of `model` that solvers take."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a ratetip.Model, not {type(model).__name__}")
    return model._system


def _named(key: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(f"{key} must map names to values, not be {type(given).__name__}")
    for name in given:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"{key}: {name!r} is no name; use letters, digits and _, starting with a letter")
    # The parser reads look-alike letters, such as the two mus, as one.
    return {unicodedata.normalize("NFKC", name): value for name, value in given.items()}


def _span(t_span: Any) -> tuple[float, float]:
    if isinstance(t_span, str) or not hasattr(t_span, "__len__") or len(t_span) != 2:
        raise ValueError(f"t_span must be a first and a last time, not {t_span!r}")
    t0, t1 = (finite("t_span", t) for t in t_span)
    if not t1 - t0 > 1e-9 * max(abs(t0), abs(t1)):
        raise ValueError(f"t_span must end after it starts, not run from {t0:g} to {t1:g}")
    return t0, t1


def _table(name: str, data: Any) -> Table:
    if getattr(data, "ndim", None) != 1 or not hasattr(data, "coords") or data.dims[0] not in data.coords:
        raise ValueError(f"table '{name}' must be a DataArray on the one coordinate t, as read_table returns")
    t, values = np.asarray(data[data.dims[0]]), np.asarray(data)
    if not 2 <= len(t) <= MAX_TABLE_ROWS:
        raise ValueError(f"table '{name}' has {len(t):,} rows; it needs from 2 to {MAX_TABLE_ROWS:,}")
    if not all(column.dtype.kind in "fiu" and np.isfinite(column).all() for column in (t, values)):
        raise ValueError(f"table '{name}' must hold finite numbers only, in its times too; read_table gives that")
    order = np.argsort(t)
    t, values = t[order].astype(float), values[order].astype(float)
    if (np.diff(t) == 0).any():
        raise ValueError(f"table '{name}' has the time {t[np.argmin(np.diff(t))]:g} twice; keep one row")
    return Table(name, str(data.attrs.get("source", "")), t, values)
