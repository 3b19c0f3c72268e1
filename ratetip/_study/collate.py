"""Gather the stored points of one analysis into its dataset. Only the scalars are ever in memory together."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ratetip._study.netcdf import ABSENT, Writer
from ratetip._study.plan import Plan
from ratetip._study.store import Records, read_points, read_results
from ratetip._types import Result
from ratetip._variables import describe

# From a point's index on the grid and its stored result: further scalars, each with a value for every y.
AlongY = Callable[[tuple[int, ...], Result], Result]


def collate(plan: Plan, into: Path, name: str, along_y: AlongY | None = None) -> None:
    analysis = plan.analyses[name]
    with Writer(into / f"{name}.nc", plan.config, analysis.title) as writer:
        dims = writer.axes(analysis.grid.axes)
        settings = {"x_start": plan.config.x_start, "x_T": plan.config.x_T, "lag": plan.lag}
        writer.settings(**{key: value for key, value in settings.items() if key in analysis.settings})
        if analysis.settings.get("positions"):
            writer.coordinate("position", analysis.settings["positions"])
        if along_y:
            writer.axes({"y": plan.config.grid["y"]})
        has_modes = name == "all_paths"
        if has_modes:
            writer.coordinate("mode", np.arange(max([1, *(len(modes) for _, modes in _stored(plan, name))])))
        table = _Table(writer, (*dims, "mode") if has_modes else dims)
        for index, records in _stored(plan, name):
            for mode in np.ndindex(records.shape):
                result = {key: records[mode][key] for key in records.dtype.names or ()}
                table.put((*index, *mode), result | (along_y(index, result) if along_y else {}))
        table.finish(gaps=has_modes)


def _stored(plan: Plan, name: str) -> Iterator[tuple[tuple[Any, ...], Records]]:
    """Each point of the grid once, as its index and its result."""
    grid, solves = plan.analyses[name].grid, plan.solves[name]
    for batch_name, batch in sorted(solves.batches.items(), key=lambda item: item[1].numbers[0]):
        path = solves.path(batch_name)
        points = read_points(path)
        row_of = {} if points is None else {number: row for row, number in enumerate(grid.numbers(points))}
        if not row_of.keys() >= set(batch.numbers):
            raise OSError(f"{path} is damaged; delete it and run again")
        results = read_results(path, [row_of[number] for number in batch.numbers])
        for number, records in zip(batch.numbers, results, strict=True):
            yield np.unravel_index(number, grid.shape), records


class _Table:
    """The variables of a dataset, each made when a result first has it. What no result fills stays NaN."""

    def __init__(self, writer: Writer, dims: tuple[str, ...]) -> None:
        self._writer, self._dims = writer, dims
        self._shape = tuple(len(writer.file.dimensions[dim]) for dim in dims)
        self._series: dict[str, Any] = {}
        self._scalars: dict[str, Any] = {}
        self._seen: set[str] = set()

    def put(self, index: tuple[Any, ...], record: Result) -> None:
        names = [name for name in record if not name.startswith("_")]
        new = [name for name in names if name not in self._seen]
        for name in sorted(new, key=lambda name: describe(name).dims != (name,)):  # coordinates first
            self._add(name, np.asarray(record[name]))
        for name in names:
            target = self._scalars.get(name, self._series.get(name))
            if target is not None:
                target[index] = record[name]

    def _add(self, name: str, value: Any) -> None:
        self._seen.add(name)
        own, writer = describe(name).dims, self._writer
        if own == (name,):
            if name not in writer.file.dimensions:
                writer.coordinate(name, value)
        elif not own:
            self._scalars[name] = np.full((*self._shape, *value.shape), np.nan if value.dtype.kind == "f" else ABSENT)
        elif value.size:
            for dim, length in zip(own, value.shape, strict=True):
                if dim not in writer.file.dimensions:
                    writer.file.createDimension(dim, length)
            self._series[name] = writer.variable(name, (*self._dims, *own), value.dtype, by_point=len(self._dims))

    def finish(self, gaps: bool) -> None:
        for name, values in self._scalars.items():
            self._writer.whole(name, (*self._dims, "y")[: values.ndim], values, gaps=gaps or name != "status")
