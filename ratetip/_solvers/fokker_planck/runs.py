"""The threshold run and the domain run: what each reports, and when that is accurate enough."""

from collections.abc import Callable

import numpy as np

from ratetip._checks import positive
from ratetip._model import settings
from ratetip._model.system import System
from ratetip._solvers.fokker_planck.estimates import UNSEEN, loss, onset, peak, relative_error, settled
from ratetip._solvers.fokker_planck.frame import Frame, domain_frame, far_reach, threshold_frame
from ratetip._solvers.fokker_planck.indicator_errors import indicator_errors, within_lags
from ratetip._solvers.fokker_planck.refine import RAREST, pairs_of_passes
from ratetip._solvers.fokker_planck.series import Pass
from ratetip._solvers.fokker_planck.state import LOST, LOST_FAR, Problem
from ratetip._solvers.orbits import noise_free, tips_without_noise
from ratetip._solvers.well import kramers, ornstein_uhlenbeck
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

_MAX_DENSITY_VALUES = 25_000_000  # 200 MB
_NOISE_PEAKS = 30.0  # how far ripples in an unresolved tail may rise above `Pass.noise`
_FAR_LOSS_SCALE = 0.03  # tol is relative to this if the far loss is smaller
_MASS_BALANCE = 0.01  # of tol: what survives and what has left must add up to one within this

_SERIES = ("survival", "escape_density", "escape_rate", "escape_rate_error")
_SCALARS = ("escape_probability", "far_loss")
_INDICATORS = ("mean", "variance", "autocorrelation", "decay_rate")

# From a coarse pass and a fine one: the results at the times given, or None if they miss the tolerance.
Report = Callable[[Pass, Pass, Floats, float], Result | None]


def threshold_run(
    system: System, D: float, y: float, tol: float, dt: float | None = None, positions: Floats | None = None
) -> Result:
    """First passage through x^u(t) + y."""
    D, y = positive("D", D), settings.threshold(system, y)

    def frame() -> Frame:
        if tips_without_noise(system):
            raise Unsolved(Status.tips_without_noise)
        return threshold_frame(system, D, y)

    blank = _blank(system.output_times(dt), positions, _SERIES, (*_SCALARS, "t_peak", "peak_escape_rate"))
    return _solve(system, D, frame, 0.0, tol, blank | kramers(system, D, y), positions, _first_passage)


def domain_run(
    system: System,
    D: float,
    x_start: float,
    x_end: float,
    lag: float | None,
    tol: float,
    dt: float | None = None,
    positions: Floats | None = None,
) -> Result:
    """The survivors between fixed boundaries, and their early-warning indicators."""
    D, (x_start, x_end) = positive("D", D), settings.domain(system, x_start, x_end)
    lag = settings.lag_time(system, lag, dt)
    series = (*_SERIES, *_INDICATORS, *(f"{name}_error" for name in _INDICATORS))
    blank = _blank(system.output_times(dt), positions, series, (*_SCALARS, "t_variance_onset", "t_decay_onset"))
    blank |= kramers(system, D, x_end - x_start) | ornstein_uhlenbeck(system, D, lag)
    return _solve(system, D, lambda: domain_frame(system, D, x_start, x_end), lag, tol, blank, positions, _survivors)


def arrivals(system: System, D: float, x_end: float, tol: float) -> tuple[Pass, Pass]:
    """Two passes that agree on the flux into `x_end`, with the other boundary out of reach; or `Unsolved`."""
    side, orbit, well = np.sign(system.x0 - x_end), noise_free(system), system.final_well
    visited = np.append(orbit.x[abs(orbit.x - system.x0) < 100 * system.length], well.bottom if well else [])
    x_start = side * (np.max(side * visited) + far_reach(system, D, side, abs(x_end - system.x0)))
    problem = Problem(system.field, domain_frame(system, D, x_start, x_end), D)
    return next(
        (coarse, fine)
        for coarse, fine in pairs_of_passes(system, problem, tol, 0.0, system.output_times(), np.empty(0))
        if _losses(coarse, fine, tol)
    )


def _blank(t: Floats, positions: Floats | None, series: tuple[str, ...], scalars: tuple[str, ...]) -> Result:
    result: Result = {"t": t, **{name: np.full(len(t), np.nan) for name in series}}
    result |= {name + suffix: np.nan for name in scalars for suffix in ("", "_error")}
    if positions is not None:
        if len(t) * len(positions) > _MAX_DENSITY_VALUES:
            raise ValueError(
                f"the density at {len(t)} times and {len(positions)} positions exceeds the limit of "
                f"{_MAX_DENSITY_VALUES:,} values; raise dt or ask for fewer positions"
            )
        result["density"] = np.full((len(t), len(positions)), np.nan)
    return result


def _solve(
    system: System,
    D: float,
    frame: Callable[[], Frame],
    lag: float,
    tol: float,
    blank: Result,
    positions: Floats | None,
    report: Report,
) -> Result:
    tol, t = settings.tolerance(tol), blank["t"]
    sampled = np.array([] if positions is None else positions, dtype=float)
    try:
        passes = pairs_of_passes(system, Problem(system.field, frame(), D), tol, lag, t, sampled)
        while True:
            coarse, fine = next(passes)
            result = report(coarse, fine, t, tol)
            if result is not None and _density_holds(coarse, fine, tol):
                density = {} if positions is None else {"density": fine.snapshots}
                return blank | result | density | {"status": Status.ok}
    except Unsolved as failure:
        return {name: value if name == "t" else value * np.nan for name, value in blank.items()} | {
            "status": failure.status
        }


def _density_holds(coarse: Pass, fine: Pass, tol: float) -> bool:
    """Whether no mass is missing, and the stored density is within `tol` of its largest value."""
    balanced = fine.imbalance <= _MASS_BALANCE * tol
    difference = np.abs(fine.snapshots - coarse.snapshots).max(initial=0.0)
    return bool(balanced and difference <= 2 * tol * max(fine.snapshots.max(initial=0.0), 0.0))


def _losses(coarse: Pass, fine: Pass, tol: float) -> Result | None:
    (escaped, error), (far, far_error) = loss(LOST, coarse, fine), loss(LOST_FAR, coarse, fine)
    undecided = fine.survivors if fine.ended_early else 0.0
    escaped, error = (0.0, RAREST) if fine.negligible else (escaped, error + undecided)
    far_error += UNSEEN * fine.accuracy.in_time
    if not ((fine.negligible or error <= tol * escaped) and far_error <= tol * max(far, _FAR_LOSS_SCALE)):
        return None
    return {
        "escape_probability": escaped,
        "escape_probability_error": error,
        "far_loss": far,
        "far_loss_error": far_error + undecided,
    }


def _rate_error(coarse: Pass, fine: Pass, weighted: bool) -> tuple[Floats, float]:
    """The escape rate's relative error at `fine.probes`; and the worst error in it relative to its peak.

    If `weighted`, the latter is that of the flux, which leaves out the times when hardly anyone survives.
    """
    t = fine.probes
    rate = fine.rate(t) + fine.noise
    size = rate * fine.survival(t) if weighted else rate
    later = t >= min(fine.times[settled(fine)], t[-1])
    # On the steep flanks, one step's relative error says little of the next one's, but its absolute error does.
    error = np.minimum(
        relative_error(Pass.rate, coarse, fine, rate),
        relative_error(Pass.rate, coarse, fine, rate.max()) * rate.max() / rate,
    )
    return error, float(np.max(error * size / np.maximum(size, size[later].max())))


def _outflow(fine: Pass, t: Floats, rate_error: Floats) -> Result:
    """The series of the escape. A rate that is smaller than its error is given as zero."""
    survival, rate = fine.survival(t), fine.rate(t)
    error = np.interp(t, fine.probes, rate_error) * (rate + fine.noise) + _NOISE_PEAKS * fine.noise
    if fine.negligible:
        rate, error = rate * 0, rate * 0 + RAREST / (t[1] - t[0])
    rate, error = np.where(rate < error, 0.0, rate), np.where(rate < error, rate + error, error)
    density = np.where(survival > 0, rate * survival, 0.0)
    return {"survival": survival, "escape_density": density, "escape_rate": rate, "escape_rate_error": error}


def _first_passage(coarse: Pass, fine: Pass, t: Floats, tol: float) -> Result | None:
    losses, (rate_error, worst) = _losses(coarse, fine, tol), _rate_error(coarse, fine, weighted=False)
    if losses is None or not worst <= tol:
        return None
    names = "t_peak", "t_peak_error", "peak_escape_rate", "peak_escape_rate_error"
    summit = dict(zip(names, peak(coarse, fine, rate_error), strict=True))
    if summit["peak_escape_rate_error"] > tol * summit["peak_escape_rate"]:
        return None
    return losses | summit | _outflow(fine, t, rate_error)


def _survivors(coarse: Pass, fine: Pass, t: Floats, tol: float) -> Result | None:
    losses, (rate_error, worst) = _losses(coarse, fine, tol), _rate_error(coarse, fine, weighted=True)
    if losses is None or not (fine.negligible or worst <= tol):
        return None
    errors = indicator_errors(coarse, fine)
    if not all(error.max() <= tol for error in errors.values()):
        return None
    result = losses | _outflow(fine, t, rate_error)
    result |= {"mean": fine.mean(t), "variance": fine.variance(t), "decay_rate": fine.decay_rate(t)}
    for name, error in errors.items():
        scale = np.sqrt(result["variance"]) if name == "mean" else result[name]
        result[f"{name}_error"] = np.interp(t, fine.probes, error) * scale
    result["autocorrelation"] = 1 - fine.lag * result["decay_rate"]
    result["autocorrelation_error"] = fine.lag * result["decay_rate_error"]
    for name, series, start, factor, unseen in (
        ("t_variance_onset", Pass.variance, t[0], 2.0, np.zeros(1)),
        ("t_decay_onset", Pass.decay_rate, t[0] + fine.lag, 0.5, within_lags(fine)),
    ):
        result[name], result[f"{name}_error"] = onset(series, coarse, fine, start, factor, unseen)
    for name in (*_INDICATORS, "escape_rate"):
        result[name][t > fine.latest] = result[f"{name}_error"][t > fine.latest] = np.nan
    return result
