"""The time at which the forcing changes fastest, from which delays are measured."""

import math

import numpy as np

from ratetip._model.forcing import SCAN_POINTS
from ratetip._model.system import System
from ratetip._types import Floats

_TIE = 1e-3  # speeds this near the greatest count as equal to it, as in two pulses of one shape
_FLAT = 1e-7  # a speed that varies less is constant; rounding alone gives about 1e-11
_RESOLVED = 0.99  # a smooth peak keeps this much of its height two samples away


def fastest_forcing(system: System) -> tuple[float, float]:
    """When lam first moves away from lam(t0) at its greatest speed, and the error; on a straight ramp, its middle.

    The way back does not count, or the delays of a pulse would leap with whichever flank is a little steeper.
    """
    edges, h = np.linspace(system.t0, system.t1, SCAN_POINTS, retstep=True)
    lam = system.lam(edges)
    t, speed = edges[:-1] + h / 2, np.maximum(np.diff(np.abs(lam - lam[0])), 0)
    if not speed.max() > 0:
        return math.nan, math.nan
    fast = np.append(speed >= (1 - _TIE) * speed.max(), False)
    first = int(np.argmax(fast))
    end = first + int(np.argmin(fast[first:]))
    inner = speed[first + 1 : end - 1]
    if len(inner) > 2 and np.ptp(inner) <= _FLAT * speed.max():
        return float(t[first] + t[end - 1]) / 2, float(h)
    i = first + int(np.argmax(speed[first:end]))
    if not 2 <= i < len(t) - 2 or speed[i - 2 : i + 3].min() < _RESOLVED * speed[i]:
        return float(t[i]), float(h)
    fine, coarse = _vertex(speed[i - 1 : i + 2]), 2 * _vertex(speed[i - 2 : i + 3 : 2])
    return float(t[i] + h * fine), float(h * max(abs(fine - coarse), _TIE))


def _vertex(three: Floats) -> float:
    """Where the parabola through values at -1, 0 and 1 is highest."""
    left, middle, right = three
    bend = 2 * middle - left - right
    return float((right - left) / (2 * bend)) if bend > 0 else 0.0
