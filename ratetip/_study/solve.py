"""Solve the points of a batch, so that one whose solver raises an error costs no other."""

import sys
import traceback
from collections.abc import Iterator
from functools import lru_cache
from importlib import import_module
from typing import Any

from ratetip._api.prototype import prototype
from ratetip._model.model import system_of
from ratetip._model.system import System
from ratetip._status import Status
from ratetip._study.analyses import SOLVERS, Analysis
from ratetip._study.config import SETTING_AXES
from ratetip._types import Floats, Result

Point = tuple[System, dict[str, float]]  # with its values on the axes D, y and x_end

_PATHS_AT_ONCE = 500  # bounds the memory of a batch of any size


def solve(analysis: Analysis, system: System, points: Floats) -> Iterator[Any]:
    """The result at each row of `points`, in order."""

    @lru_cache(maxsize=1)  # neighbours share a system, and with it the solvers' caches of its orbits
    def system_at(*parameters: tuple[str, float]) -> System:
        return system.with_parameters(dict(parameters))

    def point(row: Floats) -> Point:
        values = dict(zip(analysis.grid.columns, row.tolist(), strict=True))
        own = {name: values.pop(name) for name in SETTING_AXES if name in analysis.grid.axes}
        return system_at(*values.items()), own

    step = _PATHS_AT_ONCE if analysis.name == "paths" else 1
    for start in range(0, len(points), step):
        yield from _guarded(analysis, [point(row) for row in points[start : start + step]])


def warm_up(solver: str) -> None:
    """Compile a solver. Kernels serve every model, so an easy point of any model will do."""
    module, system = import_module(SOLVERS[solver]), system_of(prototype())
    if solver == "fokker_planck":
        module.domain_run(system, 0.05, -6.0, 2.0, None, 1e-2)
    elif solver == "paths":
        module.likeliest_paths([(system, 0.05)], 4.0)
    else:
        module.ensemble(system, 0.05, 1.5, 10, 0)


def _guarded(analysis: Analysis, points: list[Point]) -> list[Any]:
    function = getattr(import_module(SOLVERS[analysis.solver]), analysis.function)
    try:
        if analysis.name == "paths":  # each is continued from its neighbour
            return function([(system, own["D"]) for system, own in points], **analysis.settings)
        return [function(system, **own, **analysis.settings) for system, own in points]
    except Exception:
        if len(points) > 1:
            half = len(points) // 2
            return _guarded(analysis, points[:half]) + _guarded(analysis, points[half:])
        system, own = points[0]
        print(f"crashed at {system.parameters | own}:\n{traceback.format_exc()}", file=sys.stderr)
        crashed: Result = {"status": Status.crashed}
        return [[crashed] if analysis.name == "all_paths" else crashed]
