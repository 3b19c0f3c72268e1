"""Minima of the action as the end time moves: to one that is asked for, or to the best one nearby."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ratetip._solvers.instanton.descent import Tolerances, best_tracking, minimised, tracking
from ratetip._solvers.instanton.mesh import APART, SLIVER, through_landmarks
from ratetip._solvers.instanton.path import Path
from ratetip._solvers.instanton.pushes import just_tipping
from ratetip._status import Status, Unsolved

_MAX_STEPS = 150
_LONGER = 2.5  # from one step to the next
_SHARES = 0.3 ** np.arange(7)  # of a step, which are tried in turn
_MOST_ADDED = 200  # intervals for the time that a path gains
_FEWEST_PIECES = 0.3  # that an interval becomes where it loses time
_SLIGHT = 0.01  # of the action: a step that should change it by less is along a plateau
_HALVINGS = 36  # about the strength of a weakened noise, on which the time of arrival depends as a logarithm
_INNER = 0.02, 0.7  # the shares of a bracket between which the next end time is taken
_TAIL = 100.0  # tolerances of the descent: what may be left of an action that falls ever more slowly


class BestEnd(NamedTuple):
    path: Path
    lateness: float  # how far its end time may be from the true one
    excess: float  # and what that costs


def _stretched(path: Path, T_end: float, at: float) -> Path:
    """A reference that ends at `T_end`, having gained or lost the time about `at`."""
    t0, change, h = path.t[0], T_end - path.T_end, np.diff(path.t)
    # A short stretch is slowed almost to a halt, or one a little longer than the loss is hurried through.
    width = min(max(change / 20, -1.1 * change, SLIVER * (T_end - t0)), path.T_end - t0)
    first = min(max(at - width / 2, t0), path.T_end - width)
    old = np.array([t0, first, first + width, path.T_end])
    new = old + np.array([0, 0, change, change])
    t = np.append(np.interp(path.t[:-1], old, new), T_end)
    typical = max(h[min(np.searchsorted(path.t, first), len(h) - 1)], change / _MOST_ADDED)
    pieces = np.maximum(np.diff(t) / np.maximum(h, typical), np.clip(np.diff(t) / h, _FEWEST_PIECES, 1))
    mesh = through_landmarks(path.system, t, np.append(0, np.cumsum(pieces)))
    return path.on(mesh, lambda times: np.interp(times, new, old))


def _slowest(path: Path) -> int:
    """The interval in which a path is slowest after its push, as on a saddle."""
    speed = np.linalg.norm(np.diff(path.x, axis=0) / path.dynamics.scales, axis=1) / np.diff(path.t)
    pushed = min(int(np.searchsorted(path.spent, 0.9)), len(speed) - 1)
    return pushed + int(np.argmin(speed[pushed:]))


def _weakened(path: Path, T_end: float) -> list[Path]:
    """The orbit under the same noise, so much weaker that it arrives at the later `T_end`, if there is one.

    It lingers by itself on the edge of the basin. Where that is a cycle, a path cannot simply be made to wait.
    """
    orbit = just_tipping(path, T_end, _HALVINGS)
    return [replace(orbit, multiplier=path.multiplier)] if orbit and orbit.T_end == T_end else []


def _towards(path: Path, T_end: float, tol: Tolerances) -> Path:
    """The minimum at `T_end`, or as far towards it as one step can go."""
    pauses = sorted({path.t[0], path.t[_slowest(path)], path.T_end})  # where it could as well wait
    for share in _SHARES:
        end = T_end if share == 1 else path.T_end + share * (T_end - path.T_end)
        references = [_stretched(path, end, at) for at in pauses]
        start, slight = best_tracking(references), _SLIGHT * path.cost
        is_plateau = end > path.T_end and abs(path.slope) * (end - path.T_end) < slight and not path.vanishing
        if is_plateau and not (start and start.cost < path.cost + slight):
            start = best_tracking(references + _weakened(path, end))
        with suppress(Unsolved):
            if start:
                return minimised(start, tol)
    raise Unsolved(Status.minimum_not_found)


def _first_step(path: Path) -> float:
    """Short beside the relaxation time, the path, and its push, which may use a short pulse.

    Also beside the time in which it leaves a saddle, as on a steep one a long wait cannot be followed.
    """
    step = min(1 / path.system.rate, (path.T_end - path.t[0]) / 10)
    if not path.cost:
        return step
    push = np.ptp(np.interp([0.25, 0.75], path.spent, path.t[1:]))
    slopes = path.dynamics.values("driven_x", path.inputs()[:, (k := _slowest(path)), :1], path.t[k : k + 1])[..., 0]
    growth = np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0)).real.max()
    step = min(step, 1 / growth) if growth > 0 else step
    return min(step, push / 2)


def ending_at(path: Path, T_end: float, tol: Tolerances) -> Path:
    step = _first_step(path)
    for _ in range(_MAX_STEPS):
        if path.T_end == T_end:
            return path
        last, path = path, _towards(path, np.clip(T_end, path.T_end - step, path.T_end + step), tol)
        step = _LONGER * abs(path.T_end - last.T_end)
    raise Unsolved(Status.minimum_not_found)


def at_best_end(path: Path, tol: Tolerances) -> BestEnd:
    """The minimum over nearby end times: downhill in growing steps, until one has passed it."""
    t0, t1, step = path.system.t0, path.system.t1, _first_step(path)
    for _ in range(_MAX_STEPS):
        here, is_later = path.T_end, path.slope < 0
        room = t1 - here if is_later else (here - t0) / 2
        if abs(path.slope) * room <= tol.descent * path.cost or room < SLIVER * (t1 - t0):
            return BestEnd(path, room, abs(path.slope) * room)
        new = _towards(path, min(here + step, t1) if is_later else here - min(step, room), tol)
        if _is_higher(new, path, tol):
            return _between(path, new, tol)
        if new.slope * path.slope < 0:
            return _between(new, path, tol)
        if _is_level(new, path, tol):
            return BestEnd(new, abs(new.T_end - here), abs(new.action - path.action))
        # Past a saddle the slope dies away exponentially, and what is still to gain is known.
        moved, decay = abs(new.T_end - here), np.log(path.slope / new.slope)
        if is_later and decay > 1 and (left := abs(new.slope) * moved / decay) < _TAIL * tol.descent * new.cost:
            return BestEnd(new, moved, 2 * left)
        step, path = _LONGER * moved, new
    raise Unsolved(Status.minimum_not_found)


def _is_higher(new: Path, path: Path, tol: Tolerances) -> bool:
    """A difference within the tolerance of the meshes may be theirs."""
    return new.action > path.action * (1 + (tol.mesh or 0))


def _is_level(new: Path, path: Path, tol: Tolerances) -> bool:
    """Whether the action has stayed as it was, where both slopes said that it would fall. They are then mere error."""
    change, expected = abs(new.action - path.action), min(abs(new.slope), abs(path.slope)) * abs(new.T_end - path.T_end)
    return new.slope * path.slope > 0 and change < min(_TAIL * tol.descent * path.cost, expected / 10)


def _between(path: Path, other: Path, tol: Tolerances) -> BestEnd:
    """By regula falsi on the slope, in the Illinois form. `other` has the opposite slope, or a higher action."""
    system, weight = path.system, 1.0
    for _ in range(_MAX_STEPS):
        width, small = other.T_end - path.T_end, tol.descent * path.cost
        turns = path.slope * other.slope < 0
        share = path.slope / (path.slope - weight * other.slope) if turns else _SHARES[1]
        if turns and abs(share * width * path.slope) < small / 10:
            return BestEnd(path, 2 * abs(share * width), abs(share * width * path.slope))
        if abs(path.slope * width) <= small or abs(width) < APART * max(abs(system.t0), abs(path.T_end)):
            is_steep = abs(path.slope) > _SLIGHT / 10 * path.cost * system.rate
            if is_steep and not turns and np.abs(system.landmarks - path.T_end).min() > 2 * abs(width):
                break  # the action falls on, at no corner of the forcing, and the descents do not follow it
            return BestEnd(path, abs(width), abs(path.slope * width))
        new = _towards(path, path.T_end + np.clip(share, *_INNER) * width, tol)
        if _is_level(new, path, tol):
            return BestEnd(new, abs(width), abs(new.action - path.action))
        if _is_higher(new, path, tol):
            other, weight = new, 1.0
        else:
            path, other, weight = (new, path, 1.0) if new.slope * path.slope < 0 else (new, other, weight / 2)
    raise Unsolved(Status.minimum_not_found)


def with_best_wait(path: Path, tol: Tolerances) -> Path:
    """The minimum at the same end time, after moving time from its start to its saddle for as long as that gains.

    The action is so flat along such a shift that a descent stops short. The slope shows that, as it is then negative.
    """
    step, t0, T_end = _first_step(path), path.t[0], path.T_end
    while -path.slope * step > _TAIL * tol.descent * path.cost and step < (T_end - t0) / 2:
        hurried = _stretched(path, T_end - step, t0)
        try:
            start = tracking(_stretched(hurried, T_end, hurried.t[_slowest(hurried)]))
            new = minimised(start, tol) if start and start.cost < (1 + _SLIGHT) * path.cost else path
        except Unsolved:
            break
        if not new.action < (1 - tol.descent) * path.action:
            break
        path, step = new, _LONGER * step
    return path


def probed(path: Path, tol: Tolerances) -> Path:
    """The minimum a step later, or else earlier, which shows how much the end time matters."""
    step = _first_step(path)
    return _towards(path, path.T_end + (step if path.T_end + step < path.system.t1 else -step), tol)
