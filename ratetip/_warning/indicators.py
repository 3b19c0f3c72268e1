"""The indicators in sliding windows, from sums over each window. Arrays are (times, records)."""

from typing import NamedTuple

import numpy as np

from ratetip._jit import kernel, lean
from ratetip._types import Floats, Ints
from ratetip._warning.spacing import Frames, Sampling

_CANCELLED = 1e-12  # of a window's sum of squares: if its line leaves less, that is rounding
_CANCELLED_CUBES = 1e-8  # the same for the skewness, which cancels in the third power
_ROUNDING = 1e-30  # of the square of a sample: smaller squares are the rounding of the samples themselves

# The sums over a window. x and d are a sample's time and value less the anchor's; c and h are the change of value and
# of time over one step, and c2 and h2 over two. Variance and autocorrelation need only those before _C2C2.
_D, _XD, _DD, _CC, _CH, _C2C2, _C2H2, _DDD, _XDD, _XXD, _SUMS = range(11)


class _Window(NamedTuple):
    number: int
    start: int
    end: int
    anchor: int
    sums: Floats  # (sums, records)
    clock: Floats  # (sums, 1): those of the times, taken as a record
    steps: Floats  # as in `Frames`, of all windows
    centre: float  # the mean of x
    per_spread: float  # 1 over the sum of the squares of x about that; 0 if no line is taken off


def windowed(y: Floats, sampling: Sampling, frames: Frames, less_line: bool, every: bool) -> Floats:
    """(indicators, windows, records): variance and autocorrelation; with `every`, restoring rate and skewness too.

    They are NaN where the window holds a NaN or does not vary. The lag and the rate are in units of dt.
    """
    found = _moments(y, sampling.places, sampling.linked, *frames, less_line, every)
    count, total, squares = np.moveaxis(frames.steps, -1, 0)[..., None]  # each (lag, windows, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        if sampling.has_unit_steps:
            step = np.ones(1)
        else:
            means = total / count
            step, spreads = means[0], squares / count / means**2 - 1
            found[1] = _at_lag(found[1], 1 / step, spreads[0])
            if every:
                found[2] = _at_lag(found[2], 1.0, spreads[0])
                found[4] = _at_lag(found[4], 2 * step / means[1], spreads[1])
        if every:
            found[2] = -np.log(_slower_root(found[2], found[4])) / step
    return found[:4]


def _at_lag(correlation: Floats, lag: Floats | float, spread: Floats) -> Floats:
    """From the correlation over uneven steps, that at `lag` times their mean, if it decays exponentially.

    `spread` is the steps' variance over their squared mean. Taking them as gamma distributed makes the mean of
    exp(-rate step) equal to (1 + spread rate mean)^(-1 / spread), which is exact for even and for Poisson sampling.
    """
    spread = np.maximum(spread, 1e-12)  # whose limit at 0 is then reached to rounding
    decay = np.expm1(-spread * np.log(np.abs(correlation))) / spread
    return np.copysign(np.exp(-lag * decay), correlation)


def _slower_root(one: Floats, two: Floats) -> Floats:
    """The larger modulus of the roots of the second-order autoregression with these correlations (Yule-Walker)."""
    second = (two - one**2) / (1 - one**2)
    half = np.abs(one * (1 - second)) / 2
    discriminant = half**2 + second
    root = np.where(discriminant < 0, np.sqrt(np.abs(second)), half + np.sqrt(np.abs(discriminant)))
    return np.maximum(root, np.finfo(float).eps)


@kernel
def _moments(
    y: Floats, places: Floats, linked: Floats, starts: Ints, ends: Ints, steps: Floats, less_line: bool, every: bool
) -> Floats:
    """Variance, Pearson's correlation over a step, and with `every` that from the variogram, skewness, and that over
    two steps.

    Windows that overlap share an anchor, and are summed outwards from it. So nothing is ever taken off a running
    sum, and neither an offset nor a spike elsewhere costs digits.
    """
    found = np.empty((5 if every else 2, len(ends), y.shape[1]))
    first = 0
    while first < len(ends):
        anchor, after = ends[first] - 1, first + 1
        while after < len(ends) and starts[after] <= anchor:
            after += 1
        group = starts[first:after], ends[first:after], anchor, every
        sums, clock = _sums(y, places, linked, *group), _sums(places.reshape(-1, 1), places, linked, *group)
        for k in range(first, after):
            times = clock[k - first]
            centre = times[_D, 0] / (ends[k] - starts[k] + 1)
            per_spread = 1 / (times[_DD, 0] - times[_D, 0] * centre) if less_line else 0.0
            window = _Window(k, starts[k], ends[k], anchor, sums[k - first], times, steps, centre, per_spread)
            _variance_and_pearson(found, window, y, places)
            if every:
                _variograms_and_skewness(found, window)
        first = after
    return found


@kernel
def _sums(y: Floats, places: Floats, linked: Floats, starts: Ints, ends: Ints, anchor: int, every: bool) -> Floats:
    """(windows, sums, records), for windows that all hold the anchor and the sample after it."""
    sums = np.zeros((len(ends), _SUMS if every else _C2C2, y.shape[1]))
    for direction in (-1, 1):
        running, reached = np.zeros(sums.shape[1:]), anchor
        for k in range(len(ends)):
            window = k if direction > 0 else len(ends) - 1 - k
            target = ends[window] if direction > 0 else starts[window]
            for i in range(reached + direction, target + direction, direction):
                _add(running, y, places, linked, anchor, i, direction)
            reached = target
            for part in range(len(running)):
                into, source = sums[window, part], running[part]
                for j in range(len(source)):
                    into[j] += source[j]
    return sums


@lean
def _add(sums: Floats, y: Floats, places: Floats, linked: Floats, anchor: int, i: int, direction: int) -> None:
    """Add sample i, with its steps from the samples on the anchor's side."""
    now, origin, inner = y[i], y[anchor], y[i - direction]
    x, h, link = places[i] - places[anchor], places[i] - places[i - direction], linked[0, max(i, i - direction)]
    ds, xd, dd, cc, ch = sums[_D], sums[_XD], sums[_DD], sums[_CC], sums[_CH]
    for j in range(len(now)):
        d, c = now[j] - origin[j], link * (now[j] - inner[j])
        ds[j] += d
        xd[j] += x * d
        dd[j] += d * d
        cc[j] += c * c
        ch[j] += c * h
    if len(sums) < _SUMS:
        return
    far = max(i - 2 * direction, anchor) if direction > 0 else i + 2
    link = linked[1, max(i, far)] if abs(i - far) == 2 else 0.0  # the other direction has the steps across the anchor
    inner, h = y[far], places[i] - places[far]
    cc, ch, ddd, xdd, xxd = sums[_C2C2], sums[_C2H2], sums[_DDD], sums[_XDD], sums[_XXD]
    for j in range(len(now)):
        d, c = now[j] - origin[j], link * (now[j] - inner[j])
        cc[j] += c * c
        ch[j] += c * h
        ddd[j] += d * d * d
        xdd[j] += x * d * d
        xxd[j] += x * x * d


@lean
def _variance_and_pearson(found: Floats, window: _Window, y: Floats, places: Floats) -> None:
    """Fill the first two indicators of `found`, about the window's line, level + slope x.

    The sums of products follow from those of the changes, in which a step over a gap counts as an average one.
    """
    k, start, end, anchor, sums, _, steps, centre, per_spread = window
    n = end - start + 1.0
    per_sample, per_pair = 1 / n, 1 / (n - 1)
    origin, oldest, newest = y[anchor], y[start], y[end]
    x_first, x_last = places[start] - places[anchor], places[end] - places[anchor]
    ds, xd, dd, cc, ch = sums[_D], sums[_XD], sums[_DD], sums[_CC], sums[_CH]
    per_step, hh = 1 / steps[0, k, 0], steps[0, k, 2]
    variance, pearson = found[0, k], found[1, k]
    for j in range(len(origin)):
        tilt = xd[j] - centre * ds[j]
        mean, slope = ds[j] * per_sample, tilt * per_spread
        level, squares = mean - slope * centre, dd[j] - ds[j] * mean - slope * tilt
        first, last = oldest[j] - origin[j] - level - slope * x_first, newest[j] - origin[j] - level - slope * x_last
        changes = (cc[j] - slope * (2 * ch[j] - slope * hh)) * per_step * (n - 1)
        products = squares - (first * first + last * last + changes) / 2 - first * last * per_pair
        early, late = squares - last * last * (1 + per_pair), squares - first * first * (1 + per_pair)
        floor = _CANCELLED * dd[j] + _ROUNDING * n * origin[j] * origin[j]
        variance[j] = squares * per_pair if squares > floor else np.nan
        pearson[j] = max(products / np.sqrt(early) / np.sqrt(late), -1.0) if min(early, late) > floor else np.nan


@lean
def _variograms_and_skewness(found: Floats, window: _Window) -> None:
    """Fill the other three, about the same line, a + b x."""
    k, start, end, _, sums, clock, steps, centre, per_spread = window
    n, x, xx, variance = end - start + 1.0, clock[_D, 0], clock[_DD, 0], found[0, k]
    per_sample, per_pair, per_step, hh = 1 / n, 1 / (n - 1), 1 / steps[0, k, 0], steps[0, k, 2]
    ds, xd, dd, cc, ch = sums[_D], sums[_XD], sums[_DD], sums[_CC], sums[_CH]
    cc2, ch2, ddd, xdd, xxd = sums[_C2C2], sums[_C2H2], sums[_DDD], sums[_XDD], sums[_XXD]
    per_step2, hh2, xxx, unbiased = 1 / steps[1, k, 0], steps[1, k, 2], clock[_DDD, 0], n / ((n - 1) * (n - 2))
    one, skewness, two = found[2, k], found[3, k], found[4, k]
    for j in range(len(ds)):
        b = (xd[j] - centre * ds[j]) * per_spread
        a, per_variance = ds[j] * per_sample - b * centre, 1 / variance[j]
        per_sill = per_variance * n * per_pair / 2
        one[j] = 1 - (cc[j] - b * (2 * ch[j] - b * hh)) * per_step * per_sill
        two[j] = 1 - (cc2[j] - b * (2 * ch2[j] - b * hh2)) * per_step2 * per_sill
        cubes = ddd[j] - 3 * (a * dd[j] + b * xdd[j]) + 3 * (a * a * ds[j] + 2 * a * b * xd[j] + b * b * xxd[j])
        cubes -= a * a * (a * n + 3 * b * x) + b * b * (3 * a * xx + b * xxx)
        is_resolved = variance[j] * n > _CANCELLED_CUBES * dd[j] and abs(cubes) < np.inf
        skewness[j] = unbiased * cubes * per_variance * np.sqrt(per_variance) if is_resolved else np.nan
