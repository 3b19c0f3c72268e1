"""How the mesh moves: with the noise-free orbit, and stretching with the width of the density about it.

The solver's coordinate is z = direction * (x - centre(t)), so that escape is always towards larger z. A vertex
with the label q lies at 1 / z = 1 / B(t) + q / width(t), where B is the boundary on its side. Near the centre
the mesh scales with the width, and the vertices with q = 0 stay on the boundaries. In this frame a narrow
peak is almost at rest, and time steps can be long. The frame bears only on the cost: any smooth one is exact.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ratetip._jit import lean
from ratetip._model.system import System
from ratetip._solvers.fokker_planck.element import ANTIDERIVATIVE, NODES, WEIGHTS
from ratetip._solvers.orbits import Orbit, hermite, noise_free
from ratetip._types import Floats

_WIDEST = 0.1  # the width levels off at this fraction of the system's length, where linearising fails
_MAX_GAIN = 1.5  # of 2 |f_x| dt between the nodes of the frame's path
_WALL = 50.0  # a rise of the potential by this many D is never climbed: exp(-50) = 2e-22


class Frame(NamedTuple):
    path: Floats  # (5, nodes) rows t, centre, its slope, log(width), its slope
    direction: float
    lower: float  # the boundaries lie at z = lower - pinned * direction * centre, and likewise for upper
    upper: float
    pinned: float  # 1 if they are fixed in x, and 0 if they move with the centre


class Pose(NamedTuple):
    """The frame at one time."""

    centre: float
    speed: float
    width: float
    stretch: float  # d log(width) / dt
    lower: float
    upper: float
    boundary_speed: float


@lean
def pose_at(frame: Frame, t: float) -> Pose:
    path = frame.path
    x, speed = hermite(path[0], path[1], path[2], t)
    log_width, stretch = hermite(path[0], path[3], path[4], t)
    shift = -frame.pinned * frame.direction
    lower, upper = frame.lower + shift * x, frame.upper + shift * x
    return Pose(x, speed, np.exp(log_width), stretch, lower, upper, shift * speed)


@lean
def place(pose: Pose, label: float, is_upper: bool) -> tuple[float, float]:
    """The position and the velocity of a vertex."""
    boundary = pose.upper if is_upper else pose.lower
    part = 1 / (1 + label * boundary / pose.width)
    return part * boundary, part * (part * pose.boundary_speed + (1 - part) * boundary * pose.stretch)


@lean
def label_of(pose: Pose, z: float) -> float:
    return pose.width * (1 / z - 1 / (pose.upper if z >= 0 else pose.lower))


def centre(frame: Frame, t: Floats) -> Floats:
    return Orbit(*frame.path[:3])(t)


@lru_cache(maxsize=8)
def _linearisation(system: System) -> Floats:
    """Rows t, x^u, its slope, log V and its slope. D V is the linearised variance: V' = 2 f_x V + 2.

    Values and slopes must agree closely, or the mesh would shiver between the stages of a step.
    """
    orbit = noise_free(system)
    rate = np.nan_to_num(np.abs(system.f(orbit.x, orbit.t, 1)), posinf=0.0)
    pieces = np.clip(np.ceil(np.diff(orbit.t) * (rate[1:] + rate[:-1]) / _MAX_GAIN), 1, 1000)
    count = np.append(0, np.cumsum(pieces))
    t = np.unique(np.interp(np.arange(count[-1] + 1), count, orbit.t))
    h, x = np.diff(t)[:, None], orbit(t)

    def growth(t: Floats) -> Floats:
        return np.nan_to_num(2 * system.f(orbit(t), t, 1), posinf=0.0, neginf=0.0)

    inside = h * growth(t[:-1, None] + h * NODES)
    total = np.append(0, np.cumsum(inside @ WEIGHTS))
    added = np.log(2 * h * np.exp(np.clip(-inside @ ANTIDERIVATIVE.T, -100, 100)) @ WEIGHTS) - total[:-1]
    log_v = total + np.logaddexp.accumulate(np.append(-np.log(system.well.decay_rate), added))
    return np.array([t, x, system.f(x, t), log_v, growth(t) + 2 * np.exp(-log_v)])


def _path(system: System, D: float) -> Floats:
    t, x, speed, log_v, slope = _linearisation(system)
    log_variance = -np.logaddexp(-np.log(D) - log_v, -2 * np.log(_WIDEST * system.length))
    path = np.array([t, x, speed, log_variance / 2, slope * np.exp(log_variance - np.log(D) - log_v) / 2])
    if t[-1] < system.t1:  # x^u has blown up, and the frame rests from then on
        path[[2, 4], -1] = 0
        path = np.column_stack([path, [system.t1, *path[1:, -1]]])
    return path


def threshold_frame(system: System, D: float, y: float) -> Frame:
    direction = float(np.sign(y))
    return Frame(_path(system, D), direction, -far_reach(system, D, -direction, abs(y)), abs(y), 0.0)


def domain_frame(system: System, D: float, x_start: float, x_end: float) -> Frame:
    """The centre follows x^u over three quarters of the way to a boundary, and then eases to a halt."""
    path, direction = _path(system, D), float(np.sign(x_end - x_start))
    room = np.where(path[1] > system.x0, max(x_start, x_end), min(x_start, x_end)) - system.x0
    eased = np.tanh(np.maximum((path[1] - system.x0) / room - 0.75, 0) / 0.15)
    path[1] = np.where(eased > 0, system.x0 + room * (0.75 + 0.15 * eased), path[1])
    path[2] *= 1 - eased**2
    return Frame(path, direction, direction * x_start, direction * x_end, 1.0)


def far_reach(system: System, D: float, side: float, y: float) -> float:
    """How far from x^u to put the far boundary, which a first passage does not have, for it not to matter.

    That is where the potential seen from x^u has risen by _WALL * D at all times; or, if it never does, far
    beyond any other length. It stays short of where the drift is undefined.
    """
    orbit = noise_free(system)
    t = np.concatenate([orbit.t[:: len(orbit.t) // 40 + 1], system.landmarks[:: len(system.landmarks) // 40 + 1]])
    t = t[abs(orbit(t) - system.x0) < 100 * system.length]  # before any blow-up
    x, width = orbit(t)[:, None], np.sqrt(D / system.well.decay_rate)
    offset = abs(system.x0 - system.well.bottom)
    farthest = 10 * (y + system.length + offset + np.sqrt(2 * D * (system.t1 - system.t0)))
    z = np.concatenate([[0.0], np.geomspace(min(width, system.length) / 4, farthest, 80)])
    with np.errstate(all="ignore"):
        f = system.f(x + side * z, t[:, None])
        pull = side * (f[:, :1] - f)
        rise = np.cumsum(np.diff(z) * (pull[:, 1:] + pull[:, :-1]) / 2, axis=1) / D
    walled = np.logical_or.accumulate(rise > _WALL, axis=1).all(axis=0)
    wanted = z[1:][np.argmax(walled)] + offset if walled.any() else farthest
    defined = np.logical_and.accumulate(np.isfinite(f).all(axis=0))
    return float(min(wanted, max(z[defined].max(initial=0.0), z[1])))
