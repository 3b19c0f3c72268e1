"""An ensemble of realisations, shared out among threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ratetip._checks import positive, whole
from ratetip._model import settings
from ratetip._model.system import System
from ratetip._solvers.monte_carlo.course import STEP, plan_course, starting_points
from ratetip._solvers.monte_carlo.statistics import SCALARS, SERIES, counted, moments
from ratetip._solvers.monte_carlo.walk import SUMS, Course, walk
from ratetip._solvers.orbits import noise_free, tips_without_noise
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

MAX_SHOWN_VALUES = 25_000_000
# Each group has a random stream of its own, so the threads that share them out cannot change the result.
# The spread between groups gives the standard errors of the series.
_GROUPS = 64
_BLOCK = 256  # realisations that walk together; their registers fit in the processor's cache
_STEP_SUFFICES = 1_000_000  # realisations; for more, the step shrinks so that the bias falls with the error


def ensemble(
    system: System,
    D: float,
    y: float,
    n: int,
    seed: int,
    *,
    lag: float | None = None,
    dt: float | None = None,
    paths: int = 0,
    threads: int = 1,
    step: float = STEP,
) -> Result:
    """First passage of `n` realisations through x^u(t) + y, of which the first `paths` are returned."""
    D, y, lag = positive("D", D), settings.threshold(system, y), settings.lag_time(system, lag, dt)
    n, seed, t = settings.simulation(system, n, seed, dt)
    shown = np.full((whole("paths", paths, 0, min(n, MAX_SHOWN_VALUES // len(t))), len(t)), np.nan)
    escapes = np.full(n, np.nan)
    result: Result = {"t": t, "escape_time": escapes, **({"sample_paths": shown} if paths else {})}
    try:
        if tips_without_noise(system):
            raise Unsolved(Status.tips_without_noise)
        course = plan_course(system, D, y, t, lag, step * min(1, _STEP_SUFFICES / n) ** 0.25)
        sums = _run(course, starting_points(system, D, y), seed, escapes, shown, threads)
    except Unsolved as failure:
        escapes[:] = shown[:] = np.nan
        for suffix in ("", "_error"):
            result |= {name + suffix: t * np.nan for name in SERIES}
            result |= {name + suffix: np.nan for name in SCALARS}
        return result | {"status": failure.status}
    result |= counted(escapes, sums[:, :, 0].sum(axis=0), t) | moments(sums, lag)
    result["mean"] = noise_free(system)(t) + course.direction * result["mean"]
    return result | {"status": Status.ok}


def _run(
    course: Course, quantiles: tuple[Floats, Floats], seed: int, escapes: Floats, shown: Floats, threads: int
) -> Floats:
    """The SUMS of each group at each output time."""
    groups = min(_GROUPS, len(escapes))
    bounds = np.linspace(0, len(escapes), groups + 1).astype(int)
    sums = np.zeros((groups, shown.shape[1], SUMS))

    def run_group(group: int) -> bool:
        random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(group,))))
        for first in range(bounds[group], bounds[group + 1], _BLOCK):
            block = slice(first, min(first + _BLOCK, bounds[group + 1]))
            z = np.interp(random.random(block.stop - block.start), *quantiles)
            if not walk(course, random, z, sums[group], escapes[block], shown[block]):
                return False
        return True

    with ThreadPoolExecutor(threads) as pool:
        if not all(pool.map(run_group, range(groups))):
            raise Unsolved(Status.drift_not_finite)
    return sums
