"""Times that are as dense as asked, and pass through given ones."""

import numpy as np

from ratetip._status import Status, Unsolved
from ratetip._types import Floats


def spaced(fixed: Floats, t: Floats, count: Floats, most: int) -> Floats:
    """Times that include `fixed`, where `count` is how many intervals are needed up to each of `t`.

    Raises `Unsolved` if that takes more than `most` intervals.
    """
    at_fixed = np.interp(fixed, t, count)
    index = np.append(0, np.cumsum(np.maximum(np.ceil(at_fixed[1:] - at_fixed[:-1]), 1))).astype(int)
    if not 0 < index[-1] <= most:
        raise Unsolved(Status.tolerance_not_reached)
    times = np.interp(np.interp(np.arange(index[-1] + 1), index, at_fixed), count, t)
    times[index] = fixed
    return times
