"""Where `tipped` begins to hold, on either side of the realisations that have not tipped, as time goes on.

The states between those two thresholds are the safe interval. It is kept as rows: t, the lower end, its slope, the
upper end and its slope.
"""

from collections.abc import Callable

import numpy as np

from ratetip._brackets import first_change
from ratetip._model.machine import sample
from ratetip._model.operations import T
from ratetip._model.system import System
from ratetip._solvers.fokker_planck.problem.equation import Equation
from ratetip._solvers.fokker_planck.space.moving_mesh import resampled
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

Orbit = Callable[[Floats], Floats]  # of time: a state that the realisations are near, until they tip

# Distances scanned, in the system's length: 10% apart at many times, and 0.4% at one.
_FAR = np.geomspace(1e3, 1e12, 19)[1:]
_COARSE, _FINE = (np.concatenate([[0], np.geomspace(1e-4, 1e3, count), _FAR]) for count in (160, 4000))
_FOLLOWED = 1e-9  # of the system's length: the error of the cubics through a threshold that moves
_CLOSED = 1e-7  # likewise: the room that is left where `tipped` holds everywhere
_FIRST_NODES, _MOST_NODES = 65, 200_000
_ENDS, _SLOPES = [1, 3], [2, 4]


def _holds(system: System, x: Floats, t: Floats) -> np.ndarray:
    return system.values("margin", [x], t) >= 0


def _scan(system: System, near: Floats, limits: Floats) -> Floats:
    """(times, points) Ascending states about each of `near`. Zero is one, which no halving would reach."""
    distances = _FINE if len(near) == 1 else _COARSE
    x = near[:, None] + system.length * np.append(-distances[:0:-1], distances)
    return np.sort(np.clip(np.column_stack([x, 0 * near]), *limits), axis=1)


def _has_parts(system: System) -> bool:
    """Whether `tipped` is more than one operation on the state, as it must be to hold on a narrow set."""
    field = system.field_of("margin")
    return len(field.code) - field.drift_start > 1


def _with_narrow_features(system: System, t: Floats, x: Floats, searched: np.ndarray) -> Floats:
    """The scan `x` with more states in the `searched` gaps, so that it misses no set however narrow.

    An expression can change over so short a way only where its slope or some part of it passes zero, as x - c does
    in abs(x - c) < w. The states on both sides of each such zero are added.
    """
    field = system.field_of("margin", "margin_x")
    parts = np.setdiff1d(np.arange(field.drift_start, len(field.code)), field.outputs[:1])

    def positive(x: Floats, t: Floats) -> np.ndarray:
        """(parts, *x.shape)"""
        inputs = np.array(np.broadcast_arrays(t, x), dtype=float).reshape(2, -1)
        return sample(field, T, inputs, parts).reshape(len(parts), *x.shape) > 0

    signs = positive(x, t[:, None])
    row, gap, part = np.nonzero(np.moveaxis((signs[..., 1:] != signs[..., :-1]) & searched, 0, -1))
    before, each = signs[part, row, gap], np.arange(len(row))
    zeros = first_change(lambda x: before != positive(x, t[row])[part, :, each].T, x[row, gap], x[row, gap + 1])
    place = each - np.searchsorted(row, row)  # among those of its row
    added = np.repeat(x[:, :1], 2 * (place.max(initial=-1) + 1), axis=1)
    added[row, 2 * place], added[row, 2 * place + 1] = zeros
    return np.sort(np.hstack([x, added]), axis=1)


def _nearest_safe(system: System, t: Floats, x: Floats, near: Floats) -> tuple[np.ndarray, np.ndarray]:
    """(2, times) The points of a scan where `tipped` holds next to the safe ones nearest `near`, or one beyond its
    ends; and whether it holds at all of them.
    """
    holds, index = _holds(system, x, t[:, None]), np.arange(x.shape[1])
    safe = np.argmin(np.where(holds, np.inf, np.abs(x - near[:, None])), axis=1)[:, None]
    below = np.where(holds & (index < safe), index, -1).max(axis=1)
    above = np.where(holds & (index > safe), index, len(index)).min(axis=1)
    return np.array([below, above]), np.asarray(holds.all(axis=1))


def _safe_interval(system: System, t: Floats, near: Floats, limits: Floats) -> Floats:
    """The one nearest to `near`. An end is infinite if none is within `limits`. If none is safe, both are `near`."""
    x = _scan(system, near, limits)
    beyond, is_closed = _nearest_safe(system, t, x, near)
    if _has_parts(system):
        extent = np.abs(x[np.arange(len(t)), np.clip(beyond, 0, x.shape[1] - 1)] - near)
        offset = x - near[:, None]
        is_near = (offset[:, 1:] >= -extent[0, :, None]) & (offset[:, :-1] <= extent[1, :, None])
        is_unsure = is_closed | _holds(system, near, t)
        x = _with_narrow_features(system, t, x, is_near | is_unsure[:, None])
        beyond, is_closed = _nearest_safe(system, t, x, near)
    side, row = np.nonzero((beyond >= 0) & (beyond < x.shape[1]) & ~is_closed)
    k, ends = beyond[side, row], np.where(is_closed, near, np.array([[-np.inf], [np.inf]]))
    ends[side, row] = first_change(lambda x: _holds(system, x, t[row]), x[row, k + 1 - 2 * side], x[row, k])[0]
    slopes = np.zeros_like(ends)
    if system.varies("margin")[1]:
        with np.errstate(all="ignore"):
            slopes = -system.values("margin_t", [ends], t) / system.values("margin_x", [ends], t)[0]
        slopes[~np.isfinite(slopes) | np.isinf(ends) | is_closed] = 0.0
    return np.array([t, ends[0], slopes[0], ends[1], slopes[1]])


def _continued(equation: Equation, earlier: Floats, t: Floats, orbit: Orbit) -> Floats:
    """For each of the `earlier` intervals, a state well inside what it will be at `t`, and near the orbit."""
    low, high = earlier[_ENDS] + earlier[_SLOPES] * (t - earlier[0])
    clearance = np.minimum((high - low) / 2, equation.length)
    return np.clip(orbit(t), low + clearance, high - clearance)


def safe_intervals(equation: Equation, t: Floats, orbit: Orbit, limits: Floats) -> Floats:
    """The one that holds the start, continued through the times `t`.

    Where `tipped` is a band, the orbit can pass through it into other safe states, which no realisation reaches.
    """
    system = equation.system
    found, k = _safe_interval(system, t, orbit(t), limits), 1
    while k < len(t):
        near = _continued(equation, found[:, k - 1 : -1], t[k:], orbit)
        ends, checked = found[_ENDS, k:], _safe_interval(system, t[k:], near, limits)
        agree = np.isclose(checked[_ENDS], ends, rtol=_CLOSED, atol=_CLOSED * system.length).all(axis=0)
        agree |= (checked[1] == checked[3]) & (ends[0] == ends[1])
        if agree.all():
            break
        first = int(np.argmin(agree))
        k += first
        found[:, k:] = _safe_interval(system, t[k:], np.full(len(t) - k, near[first]), limits)
        k += 1
    return found


def cuts(system: System, t: float, near: float, limits: Floats) -> tuple[Floats, np.ndarray]:
    """Every x at which `tipped` changes at one time, ascending; and whether it holds below the first, and so on."""
    at = np.array([t])
    x = _scan(system, np.array([near]), limits)
    (x,) = _with_narrow_features(system, at, x, np.array(True)) if _has_parts(system) else x
    holds = _holds(system, x, at)
    (i,) = np.nonzero(holds[1:] != holds[:-1])
    found = first_change(lambda x: _holds(system, x, at) != holds[i], x[i], x[i + 1])[0]
    return found, np.append(holds[0], holds[i + 1])


def _within(intervals: Floats, stand_ins: Floats, room: float) -> tuple[Floats, np.ndarray]:
    """The intervals cut at the `stand_ins`, and at least `room` wide; and which of them are closed but for that."""
    path = intervals.copy()
    path[_ENDS] = np.clip(intervals[_ENDS], *stand_ins)
    if np.isinf(path).any():
        raise Unsolved(Status.threshold_not_followed)
    is_closed = path[3] - path[1] < room
    path[_SLOPES] *= (path[_ENDS] == intervals[_ENDS]) & ~is_closed
    # It stays where it closed. If it was open on one side, the threshold has swept through to the boundary there.
    index = np.arange(len(is_closed))
    last = np.maximum.accumulate(np.where(is_closed, 0, index))
    swept = [np.isinf(intervals[row, last]) for row in _ENDS]
    low = np.minimum(np.select(swept, list(stand_ins), path[1, np.minimum(last + 1, index)]), stand_ins[1] - room)
    path[1], path[3] = np.where(is_closed, low, path[1]), np.where(is_closed, low + room, path[3])
    return path, is_closed


def followed(equation: Equation, orbit: Orbit, limits: Floats, stand_ins: Floats) -> tuple[Floats, Floats]:
    """The safe interval at enough times for cubics to follow it, and the times at which it jumps.

    Thresholds are sought within the `limits`. Those of the `stand_ins` that are finite replace any further away.
    """
    system, instant, room = equation.system, equation.instant, _CLOSED * equation.length
    t, corners = np.union1d(equation.even_times(_FIRST_NODES), equation.landmarks), equation.corners
    t = t[np.searchsorted(corners, t - 2 * instant) == np.searchsorted(corners, t + 2 * instant)]
    t = np.concatenate([t, corners - instant, corners + instant])
    t = np.unique(t[(t > equation.span[0] + 2 * instant) & (t < equation.span[1] - 2 * instant)])
    found = safe_intervals(equation, np.concatenate([equation.span[:1], t, equation.span[1:]]), orbit, limits)
    (path, is_closed), is_new = _within(found, stand_ins, room), np.ones(found.shape[1], dtype=bool)
    while True:
        h = np.diff(path[0])
        (i,) = np.nonzero((is_new[1:] | is_new[:-1]) & (h > 3 * instant) & ~(is_closed[1:] & is_closed[:-1]))
        if not len(i):
            return _with_jumps(equation, path)
        if path.shape[1] > _MOST_NODES:
            raise Unsolved(Status.threshold_not_followed)
        t = path[0, i] + h[i] / 2
        guess, near = resampled(path, t), _continued(equation, found[:, i], t, orbit)
        found = np.insert(found, i + 1, _safe_interval(system, t, near, limits), axis=1)
        (path, is_closed), added = _within(found, stand_ins, room), i + 1 + np.arange(len(i))
        error = np.abs(path[:, added] - guess)
        allowed = _FOLLOWED * system.length + 1e-13 * np.abs(guess[_ENDS])
        is_new = np.zeros(path.shape[1], dtype=bool)
        is_new[added] = np.any(np.maximum(error[_ENDS], error[_SLOPES] * h[i] / 8) > allowed, axis=0)


def threshold_error(equation: Equation, x: Floats) -> Floats:
    share = _CLOSED if equation.system.varies("margin")[1] else 1e-15
    return share * equation.length + 1e-13 * np.abs(x)


def _with_jumps(equation: Equation, path: Floats) -> tuple[Floats, Floats]:
    """The path with each jump within an instant of its time, and those times. All that one passes must be tipped."""
    system, h, room = equation.system, np.diff(path[0]), _CLOSED * equation.length
    moved = np.abs(np.diff(path[_ENDS])) - 2 * h * np.minimum(np.abs(path[_SLOPES, 1:]), np.abs(path[_SLOPES, :-1]))
    (i,) = np.nonzero((h <= 3 * equation.instant) & (moved.max(axis=0) > room))
    for row, side in ((1, -1), (3, 1)):
        j = i[side * (path[row, i] - path[row, i + 1]) > 2 * room]
        passed = np.linspace(path[row, j + 1], path[row, j], 200)[1:-1]
        if not _holds(system, passed, path[0, j + 1]).all():
            raise Unsolved(Status.threshold_not_followed)
    jumps = (path[0, i] + path[0, i + 1]) / 2
    path[0, i], path[0, i + 1] = jumps - h[i] / 4, jumps + h[i] / 4
    return path, jumps
