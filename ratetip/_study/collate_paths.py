"""Gather paths into their dataset, with the time at which each crosses each threshold of the grid."""

from functools import lru_cache
from pathlib import Path

from ratetip._model.system import System
from ratetip._solvers.paths.measures import threshold_times
from ratetip._study.collate import collate
from ratetip._study.plan import Plan
from ratetip._types import Result


def collate_paths(plan: Plan, into: Path, name: str) -> None:
    swept, first = plan.config.swept, plan.system()

    @lru_cache(maxsize=1)
    def system_at(*index: int) -> System:
        return first.with_parameters({axis: swept[axis][i] for axis, i in zip(swept, index, strict=True)})

    def along_y(index: tuple[int, ...], result: Result) -> Result:
        return threshold_times(system_at(*index[: len(swept)]), result, plan.config.grid["y"])

    collate(plan, into, name, along_y)
