"""What a rule runs: `python -m ratetip._study.jobs.main compile SOLVER | solve ANALYSIS BATCH | task NAME`."""

import gc
import os
import resource
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ratetip._analyses._base import resolve
from ratetip._fingerprint import source_hash
from ratetip._study.jobs.parallel import GC_THRESHOLD
from ratetip._study.jobs.solve import solve
from ratetip._study.planning.batches import solver_hash
from ratetip._study.planning.plan import Plan
from ratetip._study.store.batch import series_path, write_batch
from ratetip._study.store.receipts import move, publish
from ratetip._study.terminal.outcome import DONE
from ratetip._types import Result


def _check_unchanged(what: str, now: str, planned: str) -> None:
    if now != planned:
        sys.exit(f"the code of {what} has changed since this run began; run again")


def _compile(plan: Plan, into: Path, solver: str) -> None:
    from ratetip._jit import note_of

    for analysis in plan.analyses.values():
        if analysis.kernels == solver:
            analysis.warm_up()
            with suppress(OSError):
                note_of(analysis.solver_module).touch()


def _solve(plan: Plan, into: Path, name: str, batch: str) -> None:
    solves = plan.solves[name]
    part = plan.part(solves.batches[batch].part)
    analysis = part.analyses[name]
    analysis.scratch = plan.scratch
    _check_unchanged(analysis.solver, solver_hash(analysis), solves.code)
    points = analysis.grid.points(solves.batches[batch].numbers)

    def counted() -> Iterator[Result]:
        with plan.tally(batch).open("wb", buffering=0) as tally:
            for result in solve(analysis, part.system, points):
                yield result
                tally.write(b".")

    draft, target = into / "batch.npz", solves.path(batch)
    write_batch(draft, points, counted())
    move(series_path(draft), series_path(target))
    move(draft, target)


def _task(plan: Plan, into: Path, name: str) -> None:
    call = plan.calls[name]
    _check_unchanged(call.entry, source_hash(*call.modules), call.code)
    resolve(call.entry)(plan, into, **call.arguments)
    publish(into, plan.output, call.receipt)
    plan.tally(name).write_bytes(b".")


_KINDS: dict[str, Callable[..., None]] = {"compile": _compile, "solve": _solve, "task": _task}


def main(kind: str, *arguments: str) -> None:
    plan = Plan.announced()
    with tempfile.TemporaryDirectory(dir=plan.scratch) as into:
        _KINDS[kind](plan, Path(into), *arguments)
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    seconds = sum(usage.ru_utime + usage.ru_stime for usage in used)
    peak = max(usage.ru_maxrss for usage in used) / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{DONE} {seconds:.1f} s of processor time, {peak:.0f} MB at most", flush=True)


if __name__ == "__main__":
    # Ctrl-C ends the job on the spot. As an exception, compiled code could turn it into another, or drop it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(GC_THRESHOLD)
    main(*sys.argv[1:])
    os._exit(0)  # all is on the disk, and taking the libraries down takes as long again
