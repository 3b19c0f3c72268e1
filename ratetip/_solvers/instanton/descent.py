"""Down to a local minimum of the action at one end time, by differential dynamic programming.

Every iterate is an orbit. Only its end is held to the boundary, by an augmented Lagrangian. The method is that of
Jacobson & Mayne (1970), with the damping of Levenberg and Marquardt.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ratetip._solvers.instanton.collocation import follow
from ratetip._solvers.instanton.mesh import adapted, refined, roughness
from ratetip._solvers.instanton.path import Path
from ratetip._solvers.instanton.riccati import Policy, curvature, policy
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

_STIFFNESS = 1e3  # of the penalty, in actions for each squared `reach`
_MAX_ITERATIONS = 400
_LEAST_DAMPING, _MOST_DAMPING = 1e-7, 3.0  # beside the action's own curvature of 1
_FLAT = 1e-3  # a curvature this small is that of a shift in time, which gains nothing
_SHARES = 0.4 ** np.arange(14)  # of a step, which the line search tries
_ARMIJO = 0.1  # of the promised gain, which a step must make
_CORRECTIONS, _CORRECTION_DAMPING, _CORRECTED_RISE = 3, 0.02, 0.01  # steps back into a valley; the rise is in actions
_STUCK = 100.0  # tolerances: a descent that can take no step while so much is promised is at no minimum
_KICK, _MAX_KICKS = 0.1, 3  # of the noise, to leave a saddle
_BETWEEN_MESHES = 12  # iterations
_ROUGH, _WASTEFUL = 8.0, 0.6  # a mesh is renewed at this many tolerances, or if this share of its intervals would do
_RENEWALS = 3  # after so many meshes, the nodes stay and more are added


class Tolerances(NamedTuple):
    descent: float  # of the action
    mesh: float | None  # of each interval's `roughness`; None keeps the mesh as it is


def _penalty(path: Path) -> float:
    g = path.system.values("noise", path.x[-1], path.T_end)
    size = path.cost or path.system.rate * path.reach**2 / np.sum((path.normal @ g) ** 2)
    return float(_STIFFNESS * size / path.reach**2)


def _merit(path: Path, penalty: float) -> float:
    """The augmented Lagrangian."""
    return path.cost + path.multiplier * path.miss + penalty * path.miss**2 / 2


def _end_model(path: Path, penalty: float, force: float, is_bent: bool = False) -> Floats:
    """The Hessian and the gradient of the merit in the last state, where `force` is its derivative in the miss."""
    bend = penalty * np.outer(path.normal, path.normal) + (force * path.bend if is_bent else 0.0)
    return np.column_stack([bend, force * path.normal])


def _orbit(path: Path, gains: Floats, change: Floats | float) -> Path | None:
    x, stages, u = path.x.copy(), path.stages.copy(), np.ascontiguousarray(path.u + change)
    x[0] = path.system.origin
    found = follow(path.dynamics, path.t, x, stages, u, gains)
    new = replace(path, x=x, stages=stages, u=u)
    return new if found and np.isfinite(new.miss) else None


def _holding(path: Path) -> Policy | None:
    """The feedback that holds the end where it is. Its gradient is the costate."""
    return policy(path, _end_model(path, _penalty(path), path.multiplier))


def tracking(reference: Path) -> Path | None:
    """An orbit near `reference`, which need not be one, that ends where it does."""
    plan = _holding(reference)
    return plan and _orbit(reference, plan.gains, 0.0)


def best_tracking(references: list[Path]) -> Path | None:
    orbits = [orbit for orbit in map(tracking, references) if orbit]
    penalty = _penalty(references[0])
    return min(orbits, key=lambda orbit: _merit(orbit, penalty), default=None)


def _newton(path: Path, penalty: float, damping: float) -> tuple[Policy, Policy, float]:
    """Newton's policy with the least damping from `damping` up that makes it convex, and Gauss and Newton's."""
    force = path.multiplier + penalty * path.miss
    if (plain := policy(path, _end_model(path, penalty, force))) is None:
        raise Unsolved(Status.minimum_not_found)
    last, bends = _end_model(path, penalty, force, is_bent=True), curvature(path, plain.gradient)
    while (plan := policy(path, last, bends, damping)) is None and damping < _MOST_DAMPING:
        damping = max(4 * damping, _LEAST_DAMPING)
    return plan or plain, plain, damping


def _line_search(path: Path, plan: Policy, penalty: float, is_flat: bool) -> tuple[Path | None, float]:
    """A shift in time is a flat and curved valley, so there a long step is judged after some more have led it back."""
    merit = _merit(path, penalty)
    for share in _SHARES:
        new = _orbit(path, plan.gains, share * plan.step)
        for corrections in range(_CORRECTIONS if is_flat and share >= _SHARES[2] else 0, -1, -1):
            rise = np.inf if new is None else _merit(new, penalty) - merit
            if rise < -_ARMIJO * share * plan.gain:
                return new, share
            if new is None or not corrections or rise > _CORRECTED_RISE * path.cost:
                break
            back = _newton(new, penalty, _CORRECTION_DAMPING)[0]
            new = _orbit(new, back.gains, back.step)
    return None, 0.0


class _Step(NamedTuple):
    path: Path
    damping: float  # for the next
    gain: float  # that was promised
    is_still: bool  # whether the merit is stationary
    is_stuck: bool  # whether it only seems so


def _step(path: Path, penalty: float, damping: float, small: float) -> _Step:
    """One iteration. A gain of less than `small` is not worth making."""
    plan, plain, damping = _newton(path, penalty, damping)
    if plan.gain > _FLAT * small:
        new, share = _line_search(path, plan, penalty, damping < _FLAT)
    else:  # too slight to show in the merit, but the multiplier needs it
        new, share = _orbit(path, plan.gains, plan.step), 1.0
    # A damped model promises too little along a flat valley, so it is believed only at small damping.
    is_still = new is None or plan.gain < small * (1 if damping < _FLAT else _FLAT)
    damping = damping / 8 if share == 1 else min(3 * damping, _MOST_DAMPING) if share < _SHARES[1] else damping
    return _Step(new or path, damping, plan.gain, is_still, new is None and plain.gain > _STUCK * small)


def _remeshed(path: Path, tol: float, may_move_nodes: bool) -> tuple[Path | None, bool]:
    """The path on a better mesh, if it needs one and can be followed there; and whether its own is too rough."""
    plan = _holding(path)
    excess = roughness(path, plan.gradient if plan else 0 * path.x[1:]) / tol
    # A kink would move away from each new mesh that is made for it, so in the end the old nodes stay.
    mesh = (adapted if may_move_nodes else refined)(path, excess)
    is_rough = bool(excess.max() > _ROUGH)
    return tracking(path.on(mesh)) if is_rough or len(mesh) < _WASTEFUL * len(path.t) else None, is_rough


def _kicked(path: Path, random: np.random.Generator) -> Path:
    """With a push in a random direction wherever there is noise already, which breaks any symmetry."""
    push = _KICK * np.linalg.norm(path.u, axis=2, keepdims=True) * random.standard_normal(path.system.noises)
    plan = _holding(path)
    return (plan and _orbit(path, plan.gains, push)) or path


def minimised(path: Path, tol: Tolerances) -> Path:
    """The minimum downhill of `path`."""
    random, penalty, damping, last_miss = np.random.default_rng(0), _penalty(path), 1.0, np.inf
    age = renewals = kicks = 0
    for _ in range(_MAX_ITERATIONS):
        small = tol.descent * path.cost
        step = _step(path, penalty, damping, small)
        path, damping, age, stake = step.path, step.damping, age + 1, penalty * step.path.miss**2
        # The multiplier is updated once the miss is the larger part of what is left.
        if step.is_still or step.gain < stake / 100:
            path = replace(path, multiplier=path.multiplier + penalty * path.miss)
            penalty *= 10 if stake > small and abs(path.miss) > last_miss / 4 else 1
            last_miss = abs(path.miss)
        is_done, is_rough = step.is_still and stake <= small, False
        if tol.mesh and (is_done or age >= _BETWEEN_MESHES):
            (moved, is_rough), age = _remeshed(path, tol.mesh, renewals < _RENEWALS), 0
            if moved:
                path, last_miss, penalty, renewals = moved, np.inf, _penalty(moved), renewals + 1
                continue
        if is_done and (is_rough or step.is_stuck):
            break
        if is_done and (kicks == _MAX_KICKS or _newton(path, penalty, _FLAT)[2] == _FLAT):
            return path
        if is_done:
            path, kicks, damping, last_miss = _kicked(path, random), kicks + 1, 1.0, np.inf
    raise Unsolved(Status.minimum_not_found)
