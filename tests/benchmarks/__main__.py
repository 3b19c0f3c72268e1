"""python -m benchmarks [solvers] [estimates] [bias] [study], from tests/: the tables of docs/performance.md."""

import os
import sys
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

from benchmarks import auto, estimates, solvers, step_bias, study


def _solvers():
    rows = [*solvers.fokker_planck(), *solvers.paths()]
    yield from solvers.table(rows)
    for call in ("indicators(r.prototype(), 0.008, -6, 2)", "optimal_path(r.prototype(), 0.008, 4)"):
        cold, cached = solvers.first_calls(call)
        yield f"\nFirst `{call.partition('(')[0]}` of a process: {cold:.1f} s compiling, {cached:.1f} s cached."
    if not auto.AVAILABLE:
        yield "\nAUTO-07p was skipped: install Debian's auto-07p and gfortran."
    plot = Path(__file__).parents[2] / "results" / "work-precision.png"
    solvers.plot(rows, plot)
    yield f"\nThe plot is {plot}."


PARTS = {"solvers": _solvers, "estimates": estimates.table, "bias": step_bias.table, "study": study.table}

for part in sys.argv[1:] or PARTS:
    print(f"\n## {part}\n")
    for line in PARTS[part]():
        print(line, flush=True)
