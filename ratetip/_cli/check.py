"""`ratetip check`: say what a run would do, and change nothing."""

from collections.abc import Sequence
from pathlib import Path

from ratetip._study.analyses import dimension
from ratetip._study.study import Study

_ASKED_BY = {"escape": "grid.y", "indicators": "grid.x_end", "paths": "x_T"}


def check(files: Sequence[Path]) -> None:
    study = Study.load(files, {}, look_only=True)
    plan = study.plan
    print(f"{files[0] if files else 'The default config'} is valid. Results go to {study.output}.")
    points = jobs = 0
    for name, analysis in plan.analyses.items():
        left = [len(batch.numbers) for batch in plan.solves[name].batches.values() if not batch.stored]
        axes = " x ".join(f"{len(values)} {axis}" for axis, values in analysis.grid.axes.items())
        print(f"  {name}: {_count(analysis.grid.size, 'point')} ({axes}), {_work(sum(left), len(left))}")
        points, jobs = points + sum(left), jobs + len(left)
    for name, key in _ASKED_BY.items():
        if name not in plan.analyses:
            print(f"  {name}: skipped, since {key} is not given")
    total = sum(analysis.grid.size for analysis in plan.analyses.values())
    print(f"In all: {_count(total, 'point')}, {_work(points, jobs)}; datasets and figures follow.")
    for name in plan.config.swept:
        if dimension(name) != name:
            print(f"Note: the axis {name} is called {dimension(name)} in the datasets, where its name is taken.")
    for name in plan.system().program.unused:
        print(f"Note: neither drift nor forcing reads the parameter {name}.")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _work(points: int, jobs: int) -> str:
    return f"{points} to solve in {_count(jobs, 'job')}"
