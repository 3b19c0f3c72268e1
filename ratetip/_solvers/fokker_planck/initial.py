"""The initial density: exp(-U / D) on the well that holds x0, cut at its barrier tops and at the boundaries."""

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.element import ANTIDERIVATIVE, NODES, WEIGHTS, N
from ratetip._solvers.fokker_planck.frame import Frame, Pose, pose_at
from ratetip._solvers.fokker_planck.lanes import LANES
from ratetip._solvers.fokker_planck.state import MEAN, STEP, TIME, VARIANCE, Density, new_density
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

_DEPTH = 100.0  # the density is taken as zero where U has risen by this many D
_CORE = 20.0  # standard deviations; where a soft well lets the density reach further, the elements widen
_FIRST_STEP = 1e-2  # of the well's relaxation time


def _rise(system: System, frame: Frame, pose: Pose, vertices: Floats) -> tuple[Floats, Floats]:
    """U less its value at the first of `vertices`: at the nodes (elements, N), and at the later vertices."""
    h = np.diff(vertices)[:, None]
    x = pose.centre + frame.direction * (vertices[:-1, None] + h * NODES)
    slope = -frame.direction * h * system.f(x, system.t0)
    if not np.isfinite(slope).all():
        raise Unsolved(Status.drift_not_finite)
    each = slope @ WEIGHTS
    total = np.cumsum(each)
    return (total - each)[:, None] + slope @ ANTIDERIVATIVE.T, total


def _half(system: System, D: float, frame: Frame, pose: Pose, boundary: float, count: int) -> tuple[Floats, Floats]:
    """The vertices from the bottom of the well out to `boundary`, and the density times each element's width."""
    side = np.sign(boundary)
    bottom, barrier = (
        frame.direction * (x - pose.centre) for x in (system.well.bottom, system.well.barrier(side * frame.direction))
    )
    whole = abs(boundary - bottom)
    reach = min(whole, abs(barrier - bottom))
    width = np.sqrt(D / system.well.decay_rate)
    probes = np.append(0, np.geomspace(min(reach / 2, width), reach, 64))
    too_high = _rise(system, frame, pose, bottom + side * probes)[1] > _DEPTH * D
    if too_high.any():
        reach = probes[1 + np.argmax(too_high)]
    reach = whole if reach > whole * (1 - 1e-9) else reach
    distances = np.linspace(0, reach, count + 1)
    if reach > 1.1 * _CORE * width:
        tail = np.geomspace(_CORE * width, reach, 2 + int(count / 3 * np.log(reach / (_CORE * width))))
        distances = np.append(np.linspace(0, tail[0], count + 1), tail[1:])
    h = np.diff(distances)
    u = h[:, None] * np.exp(-_rise(system, frame, pose, bottom + side * distances)[0] / D)
    empty = int(np.ceil(np.log2(1 + (whole - reach) / h[-1])))  # each twice as wide as the last
    outer = reach + (whole - reach) * (2.0 ** np.arange(1, empty + 1) - 1) / max(2.0**empty - 1, 1)
    return bottom + side * np.append(distances, outer), np.vstack([u, np.zeros((empty, N))])


def initial_density(system: System, D: float, frame: Frame, count: int) -> Density:
    """On `count` elements either side of the bottom. Thirty are ample, and the first steps thin them out."""
    pose = pose_at(frame, system.t0)
    (below, u_below), (above, u_above) = (_half(system, D, frame, pose, end, count) for end in (pose.lower, pose.upper))
    z, u = np.append(below[:0:-1], above), np.vstack([u_below[::-1, ::-1], u_above])
    u /= np.sum(u @ WEIGHTS)
    nodes = z[:-1, None] + np.diff(z)[:, None] * NODES

    density = new_density()
    density.elements[0] = len(u)
    groups = np.vstack([u, np.zeros((-len(u) % LANES, N))]).reshape(-1, LANES, N).transpose(0, 2, 1)
    density.u[0, : groups.size] = groups.ravel()
    inner = z[1:-1] + 0.0
    with np.errstate(divide="ignore"):
        density.labels[1 : len(u)] = pose.width * (1 / inner - 1 / np.where(inner >= 0, pose.upper, pose.lower))
    mean = np.sum(u * nodes @ WEIGHTS)
    density.status[[TIME, STEP, MEAN]] = system.t0, _FIRST_STEP / system.well.decay_rate, mean
    density.status[VARIANCE] = np.sum(u * (nodes - mean) ** 2 @ WEIGHTS)
    return density
