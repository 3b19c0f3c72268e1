"""The survivors' moments and when they move, from plain realisations, as guided ones are no sample of the survivors."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ratetip._cautions import Caution
from ratetip._model.system import System
from ratetip._solvers.replicas import significant
from ratetip._solvers.sampling.ensemble.ensemble import SPLIT
from ratetip._solvers.sampling.ensemble.time_grid import MAX_STEPS_IN_LAG
from ratetip._solvers.sampling.estimation.estimate import Estimate
from ratetip._solvers.sampling.estimation.outliers import has_heavy_tail, transit_errors, widened
from ratetip._solvers.sampling.estimation.refinement import FIRST, Runs
from ratetip._solvers.sampling.plain.moments import MOMENTS, lag_starts, moments
from ratetip._types import Floats, Result

_PLAIN = (1024, 1_048_576)  # realisations; between these, 1 / tol^2 or what _PLAIN_WORK allows
_PLAIN_WORK, _MOST_PLAIN_WORK = 1e-4, 30.0  # rough seconds: the first is for each that is wanted
_SETTLED = 3.0  # relaxation times after a start at x0, from when the indicators are measured
_CONFIRMED = 3.0  # standard errors by which an indicator must pass its mark, or two runs differ


def indicators(
    found: Estimate, t: Floats, lag: float, tol: float, threads: int, show: Callable[[float], None]
) -> Result:
    """Each segment gives those at its own output times. In a steady one, they are the same at all."""
    starts, parts, is_heavy = lag_starts(t, lag), [], False
    has_start = np.arange(len(t)) >= len(t) - len(starts)
    owner = np.searchsorted([runs.fine.ensemble.until for runs in found.segments], t)

    def show_part(k: int, done: float) -> None:
        show((k + done) / len(found.segments))

    for k, runs in enumerate(found.segments):
        ensemble, (mine,) = runs.fine.ensemble, np.nonzero(owner == k)
        if not len(mine):
            continue
        now, earlier = t[mine], starts[mine[has_start[mine]] - (len(t) - len(starts))]
        if ensemble.is_steady:
            now, earlier = ensemble.grid.t[-1:], ensemble.grid.t[-1:] - lag
        # Halfway through a lead the start is forgotten, and so is that time by the end of the lead.
        times = now, np.maximum(earlier, (ensemble.grid.t[0] + ensemble.since) / 2)
        part = _moments(runs, times, lag, tol, threads, partial(show_part, k))
        missed = transit_errors(runs.fine, found.law, now, part)
        is_heavy, part = is_heavy or has_heavy_tail(part, missed[1]), part | widened(part, lag, *missed)
        known = np.where(ensemble.is_known, 1.0, np.nan).reshape(-1, 1)
        part = {name: values * known for name, values in part.items() if name != "survivors"}
        part |= {name: part[name] * known[:, None] for name in ("covariance", "covariance_error")}
        parts.append({name: np.broadcast_to(values, (*values.shape[:-1], len(mine))) for name, values in part.items()})
    result = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    for name in result:
        if name.startswith(("autocorrelation", "decay_rate")):
            result[name][:, ~has_start] = np.nan
    return result | {"caution": Caution(Caution.heavy_tail * is_heavy)}


def _moments(
    runs: Runs, times: tuple[Floats, Floats], lag: float, tol: float, threads: int, show: Callable[[float], None]
) -> Result:
    """Where the bias of the step is of order one, it is measured as the probability's is, and joins the errors."""
    ensemble, split, seed = runs.fine.ensemble, runs.fine.split, runs.fine.seed
    wanted = max(1 / tol**2, FIRST[1])
    affordable = min(_PLAIN_WORK * wanted, _MOST_PLAIN_WORK) / ensemble.cost(split, np.union1d(*times), lag)
    n = _PLAIN[0] * math.ceil(np.clip(min(wanted, affordable), *_PLAIN) / _PLAIN[0])
    result = moments(ensemble, split, times, lag, n, seed, threads, lambda block: show(block.first / n))
    if runs.is_rough:
        coarse = moments(ensemble, split // SPLIT, times, lag, n // SPLIT, seed + 1, threads, lambda block: None)
        for name in (*MOMENTS, "covariance"):
            error = result[f"{name}_error"]
            change = significant(coarse[name] - result[name], _CONFIRMED * np.hypot(error, coarse[f"{name}_error"]))
            result[f"{name}_error"] = np.hypot(error, change / runs.bias_ratio)
    if ensemble.grid.steps_in(lag) > MAX_STEPS_IN_LAG:
        result |= {name: np.nan * values for name, values in result.items() if name.startswith(("autocorr", "decay"))}
    return result


def onsets(system: System, result: Result, lag: float) -> Result:
    """When each component's variance has first doubled, and its decay rate halved."""
    found, start = {}, system.t0 + (_SETTLED / system.rate if system.start == "x0" else 0)
    for name, series, since, factor in (
        ("variance", "variance", start, 2.0),
        ("decay", "decay_rate", start + lag, 0.5),
    ):
        pairs = zip(result[series], result[f"{series}_error"], strict=True)
        both = np.array([_onset(result["t"], *pair, since - 1e-6 * lag, factor) for pair in pairs])
        found[f"t_{name}_onset"], found[f"t_{name}_onset_error"] = both.T
    return found


@np.errstate(all="ignore")
def _onset(t: Floats, series: Floats, error: Floats, since: float, factor: float) -> tuple[float, float]:
    t, series, error = (values[t >= since] for values in (t, series, error))
    if len(t) < 2:
        return np.nan, np.nan
    progress = np.log(series / series[0]) / math.log(factor) - 1
    doubt = np.hypot(error / series, error[0] / series[0]) / abs(math.log(factor))
    if not (is_sure := progress > _CONFIRMED * doubt).any():
        return np.nan, np.nan
    t, progress, doubt = (values[: np.argmax(is_sure) + 1] for values in (t, progress, doubt))

    def crossing(level: Floats) -> float:
        """Noise makes the first crossing early and the last one late, so this is halfway between them."""
        (ups,) = np.nonzero((level[:-1] <= 0) & (level[1:] > 0))
        i = ups[[0, -1]] if len(ups) else ups
        return float(np.mean(t[i] + np.diff(t)[i] * level[i] / (level[i] - level[i + 1]))) if len(i) else t[0]

    time = crossing(progress)
    return time, max(crossing(progress - doubt) - time, time - crossing(progress + doubt))
