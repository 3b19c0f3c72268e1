"""The errors of the mean, the variance and the decay rate at every time.

An error in these outlives its cause by about a relaxation time, so the difference between two passes counts for
that long. To it is added what two passes can have in common. The constants were fitted against much finer runs,
at random points of the paper's model, a double well and a box model.
"""

import numpy as np

from ratetip._solvers.fokker_planck.passes.interpolation import last_term
from ratetip._solvers.fokker_planck.passes.series import Pass
from ratetip._solvers.fokker_planck.passes.stops import lag_grid
from ratetip._solvers.fokker_planck.results.estimates import BETWEEN_SHARE, ROUNDING, SHARE
from ratetip._solvers.fokker_planck.space.state import LAG_END, WITHIN_LAG
from ratetip._types import Floats

_DECAY_SHARE = 0.28  # in place of SHARE: a coarse pass has fewer lags too, and its decay rate is rougher
_FADING_FORWARDS, _FADING_BACKWARDS = 0.6, 2.0  # of a difference, in one relaxation time
_LONGEST_STEP = 2.0  # relaxation times that a step counts for, as interpolation spreads errors over several steps
_STEP_SHARE = 2e-5  # of the error allowed in a step, for each step within a relaxation time
_STEP_FLOOR, _MOST_PILED = 3e-9, 0.1  # and so much outright, up to this share of that error in all
_LAG_SHARE = 0.2  # of the embedded estimate of a lag's own error. Passes that take a lag in one step share it.


def _faded(size: Floats, clock: Floats) -> Floats:
    """The largest `size` at any other reading of `clock`, faded exponentially with the distance."""
    level = np.log(np.fmax(size, 1e-300))
    forwards = np.maximum.accumulate(level + _FADING_FORWARDS * clock) - _FADING_FORWARDS * clock
    backwards = np.maximum.accumulate((level - _FADING_BACKWARDS * clock)[::-1])[::-1] + _FADING_BACKWARDS * clock
    return np.exp(np.maximum(forwards, backwards))


def _within_lags(fine: Pass) -> Floats:
    """At `fine.probes`, the decay rate's relative error from the steps over a lag, which passes can share."""
    return (
        _LAG_SHARE * np.interp(fine.probes, fine.lags[LAG_END], fine.lags[WITHIN_LAG])
        if fine.lags.size
        else 0 * fine.probes
    )


def indicator_errors(coarse: Pass, fine: Pass, weights: dict[str, Floats]) -> dict[str, Floats]:
    """At `fine.probes`. That of the mean is relative to the standard deviation, the others to their values.

    Each is as if what it is relative to were larger, by 1 / `weights`.
    """
    t, relaxation, weight = fine.probes, fine.relaxation, weights["variance"]
    ticks = np.minimum(np.diff(coarse.times) / relaxation, _LONGEST_STEP)
    clock = np.interp(t, coarse.times, np.append(0, np.cumsum(ticks)))
    steps = np.searchsorted(fine.times, t + relaxation / 2) - np.searchsorted(fine.times, t - relaxation / 2)
    level, steps = fine.accuracy.in_time, steps + 3
    shared = np.minimum((_STEP_SHARE * level + _STEP_FLOOR) * steps, _MOST_PILED * level) + ROUNDING / 3 * steps

    def seen(difference: Floats, between: Floats, scale: Floats, share: float = SHARE) -> Floats:
        """`between` is the error of interpolation, which passes share where they land on the same times."""
        return share * _faded(np.abs(difference) * scale, clock) + BETWEEN_SHARE * _faded(between * scale, clock)

    # Among short steps, lags end on a grid only, and the decay rate is not resolved between its times.
    origin, spacing = lag_grid(fine.setup.equation, fine.outputs, fine.lag)
    nearest = origin + fine.lag + spacing * np.round((t - origin - fine.lag) / spacing)
    variance, decay = fine.variance(t), coarse.decay_rate(nearest) / fine.decay_rate(nearest)
    (in_mean, in_variance), in_decay = fine.between_steps(t), last_term(*fine.lag_nodes, nearest)
    return {
        "mean": seen(fine.mean(t) - coarse.mean(t), in_mean, weights["mean"] / np.sqrt(variance)) + shared,
        "variance": seen(coarse.variance(t) / variance - 1, in_variance, weight) + shared,
        "decay_rate": seen(decay - 1, in_decay + in_variance, weights["decay_rate"], _DECAY_SHARE)
        + shared
        + weight * _within_lags(fine),
    }
