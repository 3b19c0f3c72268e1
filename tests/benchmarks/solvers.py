"""Error against time on one core, beside the peers that are installed."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ratetip
from benchmarks import auto, peers
from ratetip._model.model import system_of
from ratetip._solvers.paths import measures
from ratetip._solvers.paths.optimum import likeliest_paths

EPSILONS, NOISES = np.linspace(1.05, 1.25, 11), np.geomspace(0.0006, 0.02, 40)
_PATIENCE = 3.0  # seconds of repeats, of which the fastest counts


class Row(NamedTuple):
    work: str
    solver: str
    settings: str
    error: float
    warm: float
    first: float = np.nan


def timed(function):
    """The result, the seconds of the fastest later call, and those of the first."""
    times = []
    while len(times) < 2 or (sum(times[1:]) < _PATIENCE and len(times) < 30):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return result, min(times[1:]), times[0]


def first_calls(call):
    """Seconds from starting Python to the result: with nothing compiled, and then from the cache."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", f"import ratetip as r; r.{call}"]
        _, cached, cold = timed(
            lambda: subprocess.run(command, env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=True)
        )
    return cold, cached


def _probability(call, epsilon, arguments, tol):
    """Each call builds its model anew, so that nothing is reused."""
    return float(getattr(ratetip, call)(ratetip.prototype(epsilon), *arguments, tol=tol).escape_probability)


def fokker_planck():
    work, ours = "indicators, 1.25, 0.008", partial(_probability, "indicators", 1.25, (0.008, -6, 2))
    exact = ours(2e-7)
    for tol in (1e-2, 1e-3, 1e-4, 1e-5):
        found, warm, _ = timed(partial(ours, tol))
        yield Row(work, "ratetip", f"tol = {tol:.0e}", abs(found / exact - 1), warm)
    for dx, dt in ((0.004, 0.002), (0.002, 0.001), (0.001, 0.0005)) if find_spec("pyddm") else ():
        found, *seconds = timed(partial(peers.by_pyddm, dx, dt))
        yield Row(work, "PyDDM", f"dx = {dx}, dt = {dt}", abs(found / exact - 1), *seconds)
    for cells in (500, 1000, 2000) if find_spec("pde") else ():
        found, *seconds = timed(peers.py_pde(cells))
        yield Row(work, "py-pde", f"{cells} cells", abs(found / exact - 1), *seconds)
    for epsilon, D in ((1.25, 0.008), (1.05, 0.0006)):
        ours = partial(_probability, "escape", epsilon, (D, 1.5))
        found, warm, _ = timed(partial(ours, 1e-3))
        yield Row(f"escape, {epsilon}, {D}", "ratetip", "tol = 1e-03", abs(found / ours(1e-6) - 1), warm)


def _plane():
    systems = [system_of(ratetip.prototype(epsilon)) for epsilon in EPSILONS]
    results = likeliest_paths([(system, D) for system in systems for D in NOISES], 4.0)
    return np.reshape([[result["T_end"], result["M"]] for result in results], (len(EPSILONS), len(NOISES), 2))


def paths():
    found, warm, _ = timed(_plane)
    measures.MESH_TOLERANCE *= 1e-3
    exact = _plane()
    measures.MESH_TOLERANCE /= 1e-3
    yield Row("440 paths", "ratetip", "", np.abs(found - exact).max(), warm)
    if not auto.AVAILABLE:
        return
    with tempfile.TemporaryDirectory() as folder:
        _, _, compiling = timed(partial(auto.build, folder))
        for mesh in ((10, 7), (15, 5), (20, 5), (20, 4), (25, 4), (30, 4), (40, 4)):
            found, warm, first = timed(partial(auto.plane, Path(folder), mesh, EPSILONS, NOISES))
            settings = f"{mesh[0]} intervals of {mesh[1]} points"
            yield Row("440 paths", "AUTO-07p", settings, np.abs(found - exact).max(), warm, compiling + first)


def table(rows):
    yield "| work | solver | settings | error | warm, s | first call, s |"
    yield "| --- | --- | --- | --- | --- | --- |"
    for row in rows:
        first = "" if np.isnan(row.first) else f"{row.first:.3g}"
        yield f"| {row.work} | {row.solver} | {row.settings} | {row.error:.0e} | {row.warm:.3g} | {first} |"


def plot(rows, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    works = {
        "indicators, 1.25, 0.008": (r"indicators at $\epsilon$ = 1.25, D = 0.008", "relative error of the probability"),
        "440 paths": ("440 optimal paths", "largest error of T_end and M"),
    }
    for panel, (work, (title, error)) in zip(figure.subplots(1, 2), works.items(), strict=True):
        for solver in dict.fromkeys(row.solver for row in rows if row.work == work):
            own = [(row.warm, row.error) for row in rows if (row.work, row.solver) == (work, solver)]
            panel.loglog(*zip(*own, strict=True), "s" if solver == "AUTO-07p" else "o-", label=solver)
        panel.set(title=title, xlim=(0.01, 20), xlabel="warm time, s", ylabel=error)
        panel.legend()
    figure.savefig(path, dpi=110)
