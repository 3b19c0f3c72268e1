"""Results with their errors, from the difference between a coarse pass and a fine one.

The fine pass has about a tenth of the coarse one's error. A single difference can vanish by chance, so each
estimate takes the largest over a stretch of time.
"""

from collections.abc import Callable

import numpy as np

from ratetip._brackets import first_change
from ratetip._solvers.fokker_planck.passes.series import FEWEST_SURVIVORS, RAREST, UNSEEN, Pass
from ratetip._types import Floats

Series = Callable[[Floats], Floats]

SHARE = 0.5  # of the difference, which is reported as the fine pass's error
_NEARBY = 2  # steps on either side whose differences count too
BETWEEN_SHARE = 2.5  # of the last term of an interpolant, which is reported as its error
ROUNDING = 1e-9  # relative error that no refinement removes
_UNDER_WAY = 0.1  # times a pass's level: nine in ten random models err by less in what is still flowing out
_TAIL_E_FOLDS = 6.0  # of a probability, over which what passes share doubles
_PROMINENCE = 0.01  # a peak must stand this far above the rate on both sides
_FAINT = 1e-4  # of the mean rate: where the outflow of the first density is all, a lower peak is a ripple
_STEEPEST = 6.0  # the most that a resolved rate grows in a step
_FLANK = 1e-4  # of its peak: a rate that rises to more is held by the steps
_HALVINGS = 8  # of the gap that holds an onset, after which the series is a straight line across it
_ZOOM = np.linspace(0, 1, 65)


def _envelope(coarse: Pass, t: Floats, size: Floats) -> Floats:
    """At each `t`, the largest `size` in the coarse pass's step that holds it, and in those _NEARBY."""
    step, largest = np.searchsorted(coarse.times, t), np.zeros(len(coarse.times) + 1)
    np.fmax.at(largest, step, size)
    return largest[np.clip(step + np.arange(-_NEARBY, _NEARBY + 1)[:, None], 0, len(coarse.times))].max(axis=0)


def relative_error(difference: Floats, coarse: Pass, fine: Pass) -> Floats:
    """The error of the rate at `fine.probes`, from the passes' relative `difference` there."""
    shared = shared_error(fine, under_way=_under_way(fine, "lost"))
    return SHARE * _envelope(coarse, fine.probes, np.abs(difference)) + shared


def survival_error(coarse: Pass, fine: Pass) -> Floats:
    """At the output times. It is relative to what has left, or to the survivors if they are fewer."""
    t, probes, survival = fine.outputs, fine.probes, fine.survival(fine.outputs)
    rough, found = (np.maximum(run.survival(probes), RAREST) for run in (coarse, fine))
    seen = np.interp(t, probes, _envelope(coarse, probes, np.abs(rough / found - 1)))
    seen += BETWEEN_SHARE * fine.survival_between_steps(t)
    if not fine.setup.keeps_far_loss:
        seen += np.interp(t, fine.times, np.maximum.accumulate(np.abs(fine.far_ripples)))
    error = survival * seen + (survival * shared_error(fine, 1 - survival[-1]) + fine.imbalance) * (1 - survival)
    unresolved = np.where(t > fine.latest, np.maximum(np.minimum(survival, FEWEST_SURVIVORS), fine.survivors), 0.0)
    return np.where(t > t[0], error + unresolved + np.finfo(float).eps, 0.0)


def on_flanks(run: Pass, t: Floats) -> Floats:
    """The error of the rate where it rises too steeply for the steps to follow, far below its peak.

    Both passes can have nothing but ripples there. It could be as high as the next steps' rates, shrunk by _STEEPEST.
    """
    rates = np.maximum(run.rates, 0)
    later = np.append(rates[1:], 0) / _STEEPEST
    later = np.maximum(later, np.append(later[1:], 0) / _STEEPEST)
    missed = np.where(later < _FLANK * rates.max(), np.maximum(later - rates, 0), 0)
    return missed[np.maximum(np.searchsorted(run.times, t, side="right") - 1, 0)]


def loss(name: str, coarse: Pass, fine: Pass) -> tuple[float, float]:
    """The probability absorbed at one end, and its error."""
    in_fine = np.minimum(np.searchsorted(fine.times, coarse.times), len(fine.times) - 1)
    is_shared = fine.times[in_fine] == coarse.times
    in_fine[-1], is_shared[-1] = -1, True
    differences = (coarse.steps[name] - fine.steps[name][in_fine])[is_shared]
    value = min(max(float(fine.steps[name][-1]), 0.0), 1.0)
    return value, float(np.abs(differences).max() + shared_error(fine, value, _under_way(fine, name)) * value)


def _under_way(run: Pass, name: str) -> float:
    """About the share of a loss that is still flowing out. From a point all counts, as its spreading errs alike."""
    lost, t = run.steps[name], run.times
    if run.setup.from_point or not lost[-1] > 0:
        return 1.0
    last_flux = max(lost[-1] - lost[-2], 0) / (t[-1] - t[-2])
    return float(min(last_flux * (t[-1] - t[np.argmax(lost >= lost[-1] / 2)]) / lost[-1], 1))


def shared_error(fine: Pass, probability: float = 1.0, under_way: float = 1.0) -> float:
    """The relative error that two passes can have in common in a probability. It grows on the way down a tail.

    An error in the time of escape cancels once that is over. In the share that is still `under_way`, the passes may
    agree on it by chance. And ripples at a far boundary can let mass in, in proportion to which more escapes.
    """
    depth, let_in = -np.log(max(probability, RAREST)) / _TAIL_E_FOLDS, max(-fine.far_loss, 0.0)
    unseen = fine.accuracy.in_time * (_UNDER_WAY * under_way + UNSEEN * (1 + depth**2))
    return float(unseen + ROUNDING * (1 + depth) + fine.imbalance + let_in)


def _summit(run: Pass, left: float, right: float) -> tuple[float, float, float]:
    """The time and height of the rate's maximum between two times, and its width 1 / sqrt(-(log rate)'').

    On a corner of the forcing it is a cusp, which no parabola fits.
    """
    t, equation = left + (right - left) * _ZOOM, run.setup.equation
    corners = equation.corners[(equation.corners > left) & (equation.corners < right)]
    level, cusps = np.split(np.log(run.rate(np.append(t, corners)) + run.noise), [len(t)])
    if cusps.max(initial=-np.inf) >= level.max():
        return corners[cusps.argmax()], np.exp(cusps.max()) - run.noise, t[1] - t[0]
    i = int(np.clip(np.argmax(level), 1, len(t) - 2))
    slope, bend = (level[i + 1] - level[i - 1]) / 2, max(2 * level[i] - level[i - 1] - level[i + 1], 1e-300)
    shift, h = float(np.clip(slope / bend, -1, 1)), t[1] - t[0]
    return t[i] + h * shift, np.exp(level[i] + slope * shift / 2) - run.noise, h / np.sqrt(bend)


def settled(run: Pass) -> int:
    """The first step after the burst of outflow from an initial density that does not vanish at the boundary."""
    first = min(int(np.searchsorted(run.times, run.probes[0])), len(run.times) - 1)
    rising = np.diff(run.rates[first:]) > 0
    return first + int(np.argmax(np.append(rising, True)))


def peak(coarse: Pass, fine: Pass, rate_error: Floats) -> tuple[float, float, float, float]:
    """The time of the highest rate and its error, then that rate and its error. NaN if it is at either end.

    `rate_error` is relative, at `fine.probes`.
    """
    first = settled(fine)
    last = max(int(np.searchsorted(fine.times, fine.latest, side="right")), first + 1)
    t, rate = fine.times[first:last], fine.rates[first:last]
    inner = rate[1:-1]
    tops = 1 + np.flatnonzero((inner >= rate[:-2]) & (inner > rate[2:]) & (inner > 0.7 * rate.max()))
    summits = np.array([_summit(fine, t[i - 1], t[i + 1]) for i in tops]).reshape(-1, 3)
    if not len(tops) or summits[:, 1].max() < rate.max() * (1 - 1e-9):
        return np.nan, np.nan, np.nan, np.nan
    errors = np.interp(summits[:, 0], fine.probes, rate_error)
    (rivals,) = np.nonzero(summits[:, 1] * (1 + errors) >= np.max(summits[:, 1] * (1 - errors)))
    best = rivals[0]  # which of these is highest cannot be told, so the error reaches to the others
    i, (time, height, width) = tops[best], summits[best]
    is_ripple = height < _FAINT * fine.escaped / fine.setup.equation.duration
    if is_ripple or max(rate[:i].min(), rate[i:].min()) > (1 - _PROMINENCE) * height:
        return np.nan, np.nan, np.nan, np.nan

    moved, changed, _ = np.abs(np.subtract(_summit(coarse, t[i - 1], t[i + 1]), summits[best]))
    error = max(errors[best], SHARE * changed / height)
    time_error = max(moved, 2 * error * min(width, t[-1] - t[0]), summits[rivals[-1], 0] - time)
    return time, time_error, height, error * height


def onset(series: Series, start: float, factor: float, probes: Floats, error: Floats) -> tuple[float, float]:
    """When a series first reaches `factor` times its value at `start`, and the error of that time.

    `error` is the series' relative one at `probes`.
    """
    t = np.append(start, probes[probes > start])
    values = series(t)

    def progress(series_values: Floats) -> Floats:
        return np.log(series_values / values[0]) / np.log(factor)

    i = int(np.argmax(progress(values) >= 1))
    if i == 0:
        return np.nan, np.nan
    ends = np.array(first_change(lambda t: progress(series(t[:, 0]))[:, None] >= 1, t[i - 1], t[i], _HALVINGS))
    before, after = progress(series(ends))
    slope = (after - before) / (ends[1] - ends[0])
    time = ends[1] - (after - 1) / slope
    return time, np.interp([start, time], probes, error).sum() / abs(slope * np.log(factor))


def spread_out(t: Floats, known: Floats, sizes: Floats) -> Floats:
    """At each `t`, the largest of `sizes` at the two `known` times on either side."""
    padded = np.pad(sizes, 2, mode="edge")
    return np.fmax.reduce([padded[k : k + len(sizes) + 1] for k in range(4)])[np.searchsorted(known, t)]
