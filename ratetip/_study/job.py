"""What a rule runs: `python -m ratetip._study.job compile SOLVER | solve ANALYSIS BATCH | task NAME`."""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from ratetip._fingerprint import source_hash
from ratetip._study.analyses import SOLVERS
from ratetip._study.outcome import DONE
from ratetip._study.plan import Plan
from ratetip._study.receipts import move, publish


def _check_unchanged(module: str, code: str) -> None:
    if source_hash(module) != code:
        sys.exit(f"the code of {module} has changed since this run began; run again")


def _compile(plan: Plan, into: Path, solver: str) -> None:
    from ratetip._study.solve import warm_up

    warm_up(solver)


def _solve(plan: Plan, into: Path, name: str, batch: str) -> None:
    from ratetip._study.solve import solve
    from ratetip._study.store import write_batch

    analysis, solves = plan.analyses[name], plan.solves[name]
    _check_unchanged(SOLVERS[analysis.solver], solves.code)
    points = analysis.grid.points(solves.batches[batch].numbers)
    write_batch(into / batch, points, solve(analysis, plan.system(), points))
    move(into / batch, solves.path(batch))


def _task(plan: Plan, into: Path, name: str) -> None:
    call = plan.calls[name]
    module, function = call.entry.split(":")
    _check_unchanged(module, call.code)
    getattr(import_module(module), function)(plan, into, **call.arguments)
    publish(into, plan.output, call.receipt)


_KINDS: dict[str, Callable[..., None]] = {"compile": _compile, "solve": _solve, "task": _task}


def main(kind: str, *arguments: str) -> None:
    plan = Plan.announced()
    with tempfile.TemporaryDirectory(dir=plan.scratch) as into:
        _KINDS[kind](plan, Path(into), *arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{DONE} {time.process_time():.1f} s of processor time, {peak:.0f} MB at most")


if __name__ == "__main__":
    main(*sys.argv[1:])
