"""The time at which the escape rate peaks, from a sample.

A histogram with equal shares finds the highest hump, and a polynomial is fitted to the logarithm of the rate over
it. Smoothing would move the peak, which is usually skewed.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from ratetip._solvers.replicas import standard_error
from ratetip._types import Floats

_FEWEST = 100  # realisations' worth, that must survive for the rate to count, and that a bin should hold
_BINS = (6, 64)
_HUMP = 0.35  # it reaches as far as the rate is this share of the highest
_SKEW = 5.0  # the most that one side is stretched against the other; beyond, the pieces would hold too few
_CREST = 0.75  # and its middle is that of the bins that are this high
# Of the hump, and of the polynomial. One degree less and one more show the error of its shape.
_PIECES, _DEGREE = 16, 4
_DOUBT, _PROMINENCE = 2.0, 4.0  # standard errors
_LEAST_ONE = 1e-9  # of the probability; a steady rate is not made of single realisations
_ZOOM = np.linspace(-1, 1, 1001)


def peak_time(edges: Floats, tipped: Floats, one: float) -> tuple[float, float]:
    """With its error. NaN unless the rate is clearly lower on both sides.

    `tipped` has the probability of having tipped by each edge: the estimate first, and then its perturbations.
    `one` is the weight of a typical realisation.
    """
    one = max(one, _LEAST_ONE * tipped[0, -1])
    last = np.count_nonzero(1 - tipped[0] > _FEWEST * one) - 1
    if last < 2 or tipped[0, last] < _FEWEST * one:
        return np.nan, np.nan
    hazard = -np.log1p(-np.minimum(tipped, 1 - one))

    def rates(ends: Floats) -> Floats:
        return np.diff([np.interp(ends, edges, row) for row in hazard]) / np.diff(ends)

    bins = int(np.clip(tipped[0, last] / one / _FEWEST, *_BINS))
    inner = np.interp(np.linspace(0, tipped[0, last], bins + 1)[1:-1], tipped[0], edges)
    ends = np.unique([edges[0], *inner, edges[last]])
    rate = rates(ends)
    top = int(np.argmax(rate[0] - _DOUBT * standard_error(rate)))  # one heavy weight makes a spike, but no sure one
    drop = rate[:, top, None] - rate
    doubt = standard_error(drop)
    is_lower = drop[0] > _PROMINENCE * doubt
    if not (is_lower[:top].any() and is_lower[top:].any()):
        return np.nan, np.nan

    (low,) = np.nonzero(is_lower & (rate[0] < _HUMP * rate[0, top]))
    first, stop = low[low < top].max(initial=-1) + 1, low[low > top].min(initial=len(doubt))
    is_high = np.flatnonzero(rate[0, first:stop] > _CREST * rate[0, top]) + first
    crest, widths = float(np.median(ends[[*is_high, is_high[-1] + 1]])), np.diff(ends)
    # A steep flank lies within the low bin beside the hump.
    clock = _symmetrising(ends[first] - widths[max(first - 1, 0) : first + 1].min() * (first > 0), crest, ends[stop])
    pieces = clock(np.linspace(-1, 1, _PIECES + 1))
    is_instant = not np.all(np.diff(pieces) > 0)  # as when the threshold jumps
    time, error = (crest, ends[stop] - ends[first]) if is_instant else _summit(clock, rates(pieces))
    error = max(error, abs(time - crest) / _DOUBT)
    # Another hump may be the higher one, so the error reaches halfway to it.
    is_rival = (drop[0] < _DOUBT * doubt) & (doubt < _HUMP * rate[0, top])
    is_rival[first:stop] = False
    return time, max(error, np.abs(ends[:-1][is_rival] - time).max(initial=0) / 2)


def _symmetrising(left: float, middle: float, right: float) -> Callable[[Floats], Floats]:
    """The exponential map that takes -1, 0 and 1 to three times. A skewed hump is near a parabola in its argument."""
    skew = np.log(np.clip((right - middle) / (middle - left), 1 / _SKEW, _SKEW)) or 1e-9
    return lambda u: left + (right - left) * np.expm1(skew * (u + 1)) / np.expm1(2 * skew)


def _summit(clock: Callable[[Floats], Floats], rate: Floats) -> tuple[float, float]:
    """From the mean rate in each of the pieces that are even on the `clock`, and its perturbations."""
    level, ends = np.log(np.maximum(rate, 1e-3 * rate[0].max())), np.linspace(-1, 1, _PIECES + 1)
    weights = np.sqrt(np.minimum(rate[0], np.median(rate[0, rate[0] > 0])) * np.diff(clock(ends)))
    fits = (
        polynomial.polyfit((ends[1:] + ends[:-1]) / 2, level.T, degree, w=weights / weights.max() + 1e-9)
        for degree in (_DEGREE, _DEGREE - 1, _DEGREE + 1)
    )
    best, *others = (clock(_ZOOM[polynomial.polyval(_ZOOM, fit).argmax(axis=1)]) for fit in fits)
    return best[0], float(np.hypot(standard_error(best), max(abs(best[0] - other[0]) for other in others)))
