"""The plane of optimal paths by AUTO-07p, whose executable is driven directly, without its Python layer."""

import shutil
import subprocess
from pathlib import Path

import numpy as np

_OBJECTS = sorted(Path("/usr/lib/auto-07p/lib").glob("*.o"))
AVAILABLE = bool(_OBJECTS and shutil.which("gfortran"))
_USER_POINT = -4  # the type of a row at a value that was asked for
_SHARED = (
    "NDIM=3, IPS=4, ILP=0, ISP=0, ISW=1, NBC=4, NINT=1, IAD=3, IPLT=0, NMX=500, NPR=5000, MXBF=0, IID=0, ITMX=12, "
    "ITNW=8, NWTN=3, JAC=1, NPAR=12, EPSL=1e-7, EPSU=1e-7, EPSS=1e-8, DSMIN=1e-8, IADS=1, THL={6: 0, 7: 0}"
)


def build(folder):
    command = ["gfortran", "-O2", "-fopenmp", Path(__file__).with_name("path.f90"), *_OBJECTS, "-o", "auto"]
    subprocess.run(command, cwd=folder, check=True)


def _run(folder, mesh, start, free, step, values, stop):
    """Continue in free[0] from `start`, a solution file and a label. The rows at `values`, and that file."""
    solutions, label = start
    (folder / "fort.3").write_bytes(solutions)
    (folder / "fort.2").write_text(
        f"{_SHARED}\nNTST={mesh[0]}, NCOL={mesh[1]}, IRS={label}, ICP={free}, DS={step / 4}, DSMAX={abs(step)}\n"
        f"UZR={{{free[0]}: {list(values)}}}\nUZSTOP={stop}\n"
    )
    printed = subprocess.run(["./auto"], cwd=folder, check=True, capture_output=True, text=True).stdout
    rows = [line.split() for line in (folder / "fort.7").read_text().splitlines()]
    rows = np.array([row for row in rows if row[0] != "0" and int(row[2]) % -10 == _USER_POINT], dtype=float)
    if not len(rows):
        raise RuntimeError(printed)
    return rows, (folder / "fort.8").read_bytes()


def plane(folder, mesh, epsilons, noises):
    """T_end and M, shaped (epsilon, D, 2), from nothing. The steps start just above both axes."""
    start, logs = (b"", 0), np.log(noises).tolist()
    for free, step, stop in (
        ([3, 6, 7], 0.5, {3: 1.0}),
        ([4, 6, 7], 2.0, {4: 4.0}),
        ([5, 6, 7], 1.0, {6: 0.0}),
    ):
        rows, solutions = _run(folder, mesh, start, free, step, [99.0], stop)
        start = solutions, int(rows[-1, 3])
    rows, solutions = _run(folder, mesh, start, [1, 5, 7], -0.05, epsilons.tolist(), {1: float(epsilons[0]) - 0.005})
    runs = (
        _run(folder, mesh, (solutions, int(label)), [2, 5, 7], -0.2, logs, {2: logs[0] - 0.02})[0]
        for label in rows[: len(epsilons), 3][::-1]
    )
    return np.array([rows[: len(noises), -2:][::-1] for rows in runs])
