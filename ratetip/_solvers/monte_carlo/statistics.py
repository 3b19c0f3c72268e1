"""Estimates and their standard errors, from the sums and the escape times of an ensemble."""

from typing import Any

import numpy as np

from ratetip._types import Floats, Result

MOMENTS = ("mean", "variance", "autocorrelation", "decay_rate")
SERIES = ("survival", "escape_density", *MOMENTS)
SCALARS = ("escape_probability", "far_loss")
_TIMES_AT_ONCE = 1000  # keeps the jackknife's arrays small


def _share(name: str, count: Any, n: int, per: Any = 1.0) -> Result:
    """count / n with its binomial error, which is about 1 / n, and not zero, if none or all are counted."""
    cautious = (count + 1) / (n + 2)
    return {name: count / n / per, f"{name}_error": np.sqrt(cautious * (1 - cautious) / n) / per}


def counted(escapes: Floats, survivors: Floats, t: Floats) -> Result:
    """What follows from counting realisations. The density is a histogram with bins centred on `t`."""
    times, n = escapes[~np.isnan(escapes)], len(escapes)
    edges = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
    return {
        **_share("survival", survivors, n),
        **_share("escape_density", np.histogram(times, edges)[0], n, np.diff(edges)),
        **_share("escape_probability", len(times), n),
        **_share("far_loss", n - len(times) - survivors[-1], n),
    }


def moments(sums: Floats, lag: float) -> Result:
    """The survivors' MOMENTS in z, from the sums (groups, times, SUMS)."""
    starts = range(0, sums.shape[1], _TIMES_AT_ONCE)
    parts = [_jackknife(sums[:, first : first + _TIMES_AT_ONCE], lag) for first in starts]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


@np.errstate(divide="ignore", invalid="ignore")
def _jackknife(sums: Floats, lag: float) -> Result:
    """Each estimate from all groups, and its error from leaving out one group at a time."""
    total, groups = sums.sum(axis=0), len(sums)
    count, *others = np.moveaxis(np.concatenate([total[None], total - sums]), -1, 0)
    mean, square, earlier, earlier_square, cross = (values / count for values in others)
    variance = np.where(count > 1, square - mean**2, np.nan)
    # Before a whole lag has passed, the earlier sums are zero and this is NaN.
    correlation = (cross - mean * earlier) / np.sqrt(variance * (earlier_square - earlier**2))
    estimates = mean, variance * count / (count - 1), correlation, (1 - correlation) / lag
    result = {}
    for name, values in zip(MOMENTS, estimates, strict=True):
        result[name], result[f"{name}_error"] = values[0].copy(), values[1:].std(axis=0) * np.sqrt(groups - 1)
    return result
