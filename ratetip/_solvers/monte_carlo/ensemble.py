"""An ensemble of realisations, and its statistics with their standard errors."""

import operator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ratetip._checks import positive
from ratetip._model import settings
from ratetip._model.system import System
from ratetip._solvers.monte_carlo.course import STEP, plan_course, starting_points
from ratetip._solvers.monte_carlo.walk import SUMS, Course, walk
from ratetip._solvers.orbits import noise_free, tips_without_noise
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

MAX_REALISATIONS = 10_000_000
MAX_SHOWN_VALUES = 25_000_000
# Each group has a random stream of its own, so the threads that share them out cannot change the result.
# The spread between groups gives the standard errors of the series.
_GROUPS = 64
_BLOCK = 256  # realisations that walk together; their registers fit in the processor's cache
_SERIES = ("survival", "mean", "variance", "autocorrelation", "decay_rate")


def whole(name: str, value: Any, low: int, high: float) -> int:
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(number, bool) or not hasattr(number, "__index__") or not low <= number <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return operator.index(number)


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
    n, seed, t = whole("n", n, 1, MAX_REALISATIONS), whole("seed", seed, 0, 2**128), system.output_times(dt)
    shown = np.full((whole("paths", paths, 0, min(n, MAX_SHOWN_VALUES // len(t))), len(t)), np.nan)
    escapes = np.full(n, np.nan)
    result: Result = {"t": t, "escape_time": escapes, **({"sample_paths": shown} if paths else {})}
    try:
        if tips_without_noise(system):
            raise Unsolved(Status.tips_without_noise)
        course = plan_course(system, D, y, t, lag, step)
        sums = _run(course, starting_points(system, D, y), seed, escapes, shown, threads)
    except Unsolved as failure:
        escapes[:] = shown[:] = np.nan
        result |= {name + suffix: t * np.nan for name in _SERIES for suffix in ("", "_error")}
        result |= {
            "escape_density": t * np.nan,
            "escape_probability": np.nan,
            "escape_probability_error": np.nan,
        }
        return result | {"status": failure.status}
    result |= _series(sums, lag, np.sign(y), t < t[0] + lag * (1 - 1e-9))
    result["mean"] += noise_free(system)(t)
    return result | _escapes(escapes, t) | {"status": Status.ok}


def _run(
    course: Course, quantiles: tuple[Floats, Floats], seed: int, escapes: Floats, shown: Floats, threads: int
) -> Floats:
    """The SUMS of each group at each output time."""
    groups = min(_GROUPS, len(escapes))
    bounds, sums = (
        np.linspace(0, len(escapes), groups + 1).astype(int),
        np.zeros((groups, shown.shape[1], SUMS)),
    )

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


@np.errstate(divide="ignore", invalid="ignore")
def _series(sums: Floats, lag: float, direction: float, too_early: np.ndarray) -> Result:
    """The survivors' statistics, with jackknife errors from leaving out one group at a time."""
    total, groups = sums.sum(axis=0), len(sums)
    count, *others = np.moveaxis(np.concatenate([total[None], total - sums]), -1, 0)
    mean, square, earlier, earlier_square, cross = (values / count for values in others)
    variance = square - mean**2
    correlation = (cross - mean * earlier) / np.sqrt(variance * (earlier_square - earlier**2))
    correlation[:, too_early] = np.nan
    estimates = (
        count / count[:, :1],
        direction * mean,
        variance * count / (count - 1),
        correlation,
        (1 - correlation) / lag,
    )
    result = {}
    for name, values in zip(_SERIES, estimates, strict=True):
        result[name], result[f"{name}_error"] = values[0].copy(), values[1:].std(axis=0) * np.sqrt(groups - 1)
    return result


def _escapes(escapes: Floats, t: Floats) -> Result:
    times, n = escapes[~np.isnan(escapes)], len(escapes)
    edges = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
    cautious = (len(times) + 1) / (n + 2)  # so that no escape, or no survivor, is not taken for certainty
    return {
        "escape_density": np.histogram(times, edges)[0] / (n * np.diff(edges)),
        "escape_probability": len(times) / n,
        "escape_probability_error": float(np.sqrt(cautious * (1 - cautious) / n)),
    }
