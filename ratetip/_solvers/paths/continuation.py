"""Newton's method for a path, and the pseudo-arclength continuation of Keller (1977) along a branch of paths.

The unknowns are the path, T_end and a parameter mu. Beside the collocation equations, two conditions close the
system: one that defines the branch, and one that picks a point on it. Lengths along a branch are measured in
the system's own scales.
"""

from collections import deque
from collections.abc import Callable, Iterator
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

import numpy as np

from ratetip._jit import kernel
from ratetip._model.system import System
from ratetip._solvers.paths.collocation import Equations, linearise
from ratetip._solvers.paths.mesh import demand, new_mesh, stretch, transfer
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

_NUDGE = 1e-6  # for the differences in mu, and in T_end in relaxation times
_CONVERGED = 3e-7  # the last correction; the error left is about its square
_MAX_ITERATIONS = 8
_ROUGH = 1e-5  # the mesh tolerance along the way
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.25, 1e-7, 1.5
_MAX_STEPS = 3000
_CONTRACTION = 0.6  # each correction is at most this share of the last
_LONGER = 1.6  # from one step that succeeds to the next
_LEAST_COSINE = 0.9  # between successive tangents, so that a step cannot land on another branch


class Condition(Enum):
    FIXED_END = auto()
    FIXED_MU = auto()
    OPTIMAL_END = auto()  # H = 0, the paper's equation (18)


class Branch(NamedTuple):
    system: System  # gives the scales and the landmarks
    equations: Callable[[float], Equations]  # at a value of mu
    condition: Condition


class Path(NamedTuple):
    t: Floats
    u: Floats
    mu: float = 0.0
    # What the last linearisation found
    M: float = np.nan
    H: float = np.nan
    dH_dT: float = np.nan
    conjugate_points: int = 0
    folds: int = 0  # passed on the way here

    @property
    def T_end(self) -> float:
        return float(self.t[-1])

    @property
    def is_maximum(self) -> bool:
        """Whether M, if stationary, is greatest both among nearby paths and among nearby T_end."""
        return self.conjugate_points == 0 and self.dH_dT < 0

    @property
    def comes_back(self) -> bool:
        """Whether it passes x_T before T_end. Its T_end is then the time of a return, not of an escape."""
        x, x_T = self.u[:-1, :, 0], self.u[-1, 0, 0]
        return bool((np.sign(x_T - x[0, 0]) * (x - x_T)).max() > 0)


class Direction(NamedTuple):
    u: Floats
    T: float
    mu: float


@kernel
def _mean_product(a: Floats, b: Floats, x_scale: float, p_scale: float) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i, 0, 0] * b[i, 0, 0] / x_scale**2 + a[i, 0, 1] * b[i, 0, 1] / p_scale**2
    return total / len(a)


def _dot(system: System, a: Direction, b: Direction) -> float:
    rate, length = system.well.decay_rate, system.length
    return _mean_product(a.u, b.u, length, length * rate) + a.T * b.T * rate**2 + a.mu * b.mu


def _row(condition: Condition, H: Floats) -> tuple[float, float, float]:
    """(a, b, c) such that the condition is a + b dT + c dmu = 0."""
    if condition is Condition.OPTIMAL_END:
        return H[0], H[1], H[2]
    return (0.0, 1.0, 0.0) if condition is Condition.FIXED_END else (0.0, 0.0, 1.0)


def _linearise(branch: Branch, path: Path, moving: Floats, mu_varies: bool) -> tuple[Floats, Floats, Floats, int]:
    eq, later = branch.equations(path.mu), path.t + _NUDGE / branch.system.well.decay_rate * moving
    nudged = branch.equations(path.mu + _NUDGE) if mu_varies else eq
    return linearise(eq, nudged, _NUDGE * mu_varies, path.t, later, path.u)


def _moved(path: Path, moving: Floats, by: Direction, amount: float = 1.0) -> Path:
    return path._replace(t=path.t + amount * by.T * moving, u=path.u + amount * by.u, mu=path.mu + amount * by.mu)


@np.errstate(all="ignore")
def correct(branch: Branch, path: Path, pick: Condition | Direction, radius: float = 0.5) -> Path | None:
    """The point of `branch` near `path` that meets the condition `pick`, or lies at right angles to it.

    None unless the first correction is within `radius` and each is well under the last.
    """
    system, moving = branch.system, stretch(branch.system, path.t)
    mu_varies = Condition.FIXED_MU is not branch.condition and Condition.FIXED_MU is not pick
    for _ in range(_MAX_ITERATIONS):
        change, H, M, conjugate_points = _linearise(branch, path, moving, mu_varies)
        a = _row(branch.condition, H)
        if isinstance(pick, Condition):
            b = _row(pick, H)
        else:
            b0, b1, b2 = (_dot(system, pick, Direction(change[k], k == 1, k == 2)) for k in range(3))
            b = b0, b1, b2
        determinant = np.float64(a[1] * b[2] - a[2] * b[1])
        dT, dmu = (a[2] * b[0] - a[0] * b[2]) / determinant, (a[0] * b[1] - a[1] * b[0]) / determinant
        step = Direction(change[0] + dT * change[1] + dmu * change[2], dT, dmu)
        size = np.sqrt(_dot(system, step, step))
        path = _moved(path, moving, step)
        if not (size <= max(radius, _CONVERGED) and (path.t[1:] > path.t[:-1]).all()):
            return None
        if size <= _CONVERGED:
            M_now, H_now = (float(terms[0] + dT * terms[1] + dmu * terms[2]) for terms in (M, H))
            return path._replace(M=M_now, H=H_now, dH_dT=H[1], conjugate_points=conjugate_points)
        radius = _CONTRACTION * size
    return None


def remeshed(branch: Branch, path: Path, tolerance: float) -> Path:
    eq = branch.equations(path.mu)
    t = new_mesh(branch.system, path.t, demand(branch.system, eq.D, path.u, tolerance), eq.jump_time)
    return path._replace(t=t, u=transfer(path.t, path.u, t))


@np.errstate(all="ignore")
def _tangent(branch: Branch, path: Path, near: Direction) -> Direction:
    """The unit tangent to the branch that points the way of `near`."""
    moving = stretch(branch.system, path.t)
    change, H, _, _ = _linearise(branch, path, moving, branch.condition is not Condition.FIXED_MU)
    _, dmu, minus_dT = _row(branch.condition, H)
    tangent = Direction(dmu * change[2] - minus_dT * change[1], -minus_dT, dmu)
    scale = np.sign(_dot(branch.system, tangent, near)) / np.sqrt(_dot(branch.system, tangent, tangent))
    return Direction(tangent.u * scale, tangent.T * scale, tangent.mu * scale)


def follow(branch: Branch, path: Path, target: float) -> Iterator[Path]:
    """Yield the points of `branch` after `path`, round any folds, until mu is `target`.

    On a branch of fixed mu, `target` is for T_end. Raises `Unsolved` if the branch cannot be followed.
    """
    system, in_T = branch.system, branch.condition is Condition.FIXED_MU

    def lead(T: float, mu: float) -> float:
        return T if in_T else mu

    way = np.sign(target - lead(path.T_end, path.mu))
    tangent = _tangent(branch, path, Direction(0 * path.u, way * in_T, way * (not in_T)))
    length = _FIRST_STEP
    for _ in range(_MAX_STEPS if way else 0):
        speed, left = lead(tangent.T, tangent.mu), target - lead(path.T_end, path.mu)
        lands = speed * way > 0 and abs(left) <= length * abs(speed)
        length = left / speed if lands else length
        guess = _moved(path, stretch(system, path.t), tangent, length)
        pick = (Condition.FIXED_END if in_T else Condition.FIXED_MU) if lands else tangent
        found = correct(branch, guess, pick, 0.5 * length + 100 * _ROUGH)
        turned = tangent if found is None else _tangent(branch, found, tangent)
        cosine = _dot(system, turned, tangent)
        overshot = found is not None and not lands and (lead(found.T_end, found.mu) - target) * way > 0
        if found is None or not cosine >= _LEAST_COSINE or overshot:
            length /= 2
            if length < _SHORTEST_STEP:
                break
            continue
        found = found._replace(folds=path.folds + int(lead(turned.T, turned.mu) * speed < 0))
        yield found
        if lands:
            return
        path = remeshed(branch, found, _ROUGH)
        tangent = _tangent(branch, path, turned._replace(u=transfer(found.t, turned.u, path.t)))
        length = min(length * _LONGER, _LONGEST_STEP)
    if way:
        raise Unsolved(Status.continuation_failed)


def reach(branch: Branch, path: Path, target: float) -> Path:
    """The last point that `follow` yields."""
    return deque(chain([path], follow(branch, path, target)), maxlen=1)[0]
