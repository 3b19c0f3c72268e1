"""A path between its collocation points, and meshes that spread its error evenly."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from ratetip._jit import kernel, lean
from ratetip._model.system import System
from ratetip._solvers.paths.collocation import POINTS, K
from ratetip._solvers.spacing import spaced
from ratetip._types import Floats

MAX_INTERVALS = 20_000
_TO_POWERS = np.linalg.inv(np.vander(2 * POINTS - 1))
_LAST_MODE = np.linalg.inv(legendre.legvander(2 * POINTS - 1, K))[-1]
_STRETCHED = 10.0  # relaxation times at the end of the mesh, which stretch when T_end moves; the rest stays fitted
_SHARP = 0.05  # landmarks closer than this many relaxation times stay on the mesh, as at a box pulse
_APART = 1e-9  # of the time span; nearer anchors count as one
_COARSER, _FINER = 0.4, 4.0  # bounds on the intervals that one becomes at once


def point_times(t: Floats) -> Floats:
    """The times of all points of a path on the mesh `t`. Those of the last row are all T_end."""
    return t[:, None] + np.append(t[1:] - t[:-1], 0.0)[:, None] * POINTS


@lean
def value_at(t: Floats, u: Floats, i: int, component: int, time: float) -> float:
    """x or p by the polynomial of interval `i`."""
    s, value = 2 * (time - t[i]) / (t[i + 1] - t[i]) - 1, 0.0
    for power in range(K + 1):
        coefficient = 0.0
        for k in range(K + 1):
            coefficient += _TO_POWERS[power, k] * (u[i, k, component] - u[i, 0, component])
        value = value * s + coefficient
    return u[i, 0, component] + value


@kernel
def sample(t: Floats, u: Floats, times: Floats) -> Floats:
    """(x, p) at ascending `times`."""
    result, powers = np.empty((len(times), 2)), np.empty((K + 1, 2))
    i, known = 0, -1
    for j in range(len(times)):
        while i < len(t) - 2 and times[j] >= t[i + 1]:
            i += 1
        if i != known:
            known = i
            for power in range(K + 1):
                for c in range(2):
                    powers[power, c] = 0.0
                    for k in range(K + 1):
                        powers[power, c] += _TO_POWERS[power, k] * (u[i, k, c] - u[i, 0, c])
        s, x, p = 2 * (times[j] - t[i]) / (t[i + 1] - t[i]) - 1, 0.0, 0.0
        for power in range(K + 1):
            x, p = x * s + powers[power, 0], p * s + powers[power, 1]
        result[j, 0], result[j, 1] = u[i, 0, 0] + x, u[i, 0, 1] + p
    return result


def transfer(t: Floats, u: Floats, new_t: Floats) -> Floats:
    return sample(t, u, point_times(new_t).ravel()).reshape(len(new_t), K + 1, 2)


@lru_cache(maxsize=8)
def _anchors(system: System) -> tuple[Floats, Floats]:
    """The times that must be on the mesh, as the forcing may have a kink there; and the sharp landmarks."""
    marks = system.landmarks
    short = np.diff(marks) * system.well.decay_rate < _SHARP
    sharp = marks[np.append(short, False) | np.append(False, short)]
    anchors = marks if system.program.forcing_tables else sharp
    for corner in system.corners:
        if np.abs(anchors - corner).min(initial=np.inf) > _APART * (system.t1 - system.t0):
            anchors = np.append(anchors, corner)
    return anchors, sharp


def stretch(system: System, t: Floats) -> Floats:
    """How far each mesh time moves with T_end: only the last ones do, and none on a short pulse."""
    relaxation, sharp = 1 / system.well.decay_rate, _anchors(system)[1]
    passed = np.searchsorted(sharp, t[-1] - _SHARP * relaxation)
    fixed = max(t[0], t[-1] - _STRETCHED * relaxation, sharp[passed - 1] if passed else -np.inf)
    return np.maximum(t - fixed, 0) / (t[-1] - fixed)


def demand(system: System, D: float, u: Floats, tolerance: float) -> Floats:
    """Into how many intervals each should be cut for the last Legendre mode to be `tolerance`, relatively.

    H depends on p / D, so p is measured against its local size, down to the D / length that it has at rest.
    """
    modes = np.abs(_LAST_MODE @ (u[:-1] - u[:-1, :1]))
    momentum = np.abs(u[:-1, 0, 1]) + np.abs(u[1:, 0, 1]) + D / system.length
    error = np.maximum(modes[:, 0] / system.length, modes[:, 1] / momentum)
    return np.minimum(np.maximum((error / tolerance) ** (1 / K), _COARSER), _FINER)


def new_mesh(system: System, t: Floats, shares: Floats, jump_time: float = np.inf) -> Floats:
    """The mesh that cuts each interval of `t` into `shares`, and holds the anchors."""
    anchors, count = np.append(_anchors(system)[0], jump_time), np.append(0, np.cumsum(shares))
    margin = _APART * (t[-1] - t[0])
    fixed = np.concatenate([t[:1], np.unique(anchors[(anchors > t[0] + margin) & (anchors < t[-1] - margin)]), t[-1:]])
    return spaced(fixed, t, count, MAX_INTERVALS)
