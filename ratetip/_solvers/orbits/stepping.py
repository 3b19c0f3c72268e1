"""From the integrator's steps to an `Orbit`: in stretches, so that it can be ended early or interrupted."""

from collections.abc import Iterator

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.orbits.orbit import Orbit
from ratetip._solvers.orbits.radau import FULL, OWN_SIZE, STAGES, Control, Steps, march
from ratetip._solvers.orbits.sliding import continuous_field, onto_walls, pivot_of
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

TOLERANCE = 1e-11  # of the error within one step, relative to the system's scales
ROUGH = 1e-9  # that of a second run, whose difference from the first bounds its error
FAR = 100.0  # scales from its start; an orbit that ends early beyond this has blown up
_NUDGE = 1e-13  # in the second run, so that it leaves an unstable state onto which rounding has put both
_BLOWN_UP = 1e12  # scales from the start, as `tipped` may lie many decades away
_OVERFLOW = 1e150  # a state that merely grows is followed until its square would overflow
_STANDSTILL = 1e-9  # of the span: a time in which nothing else happens
_SHORTEST_STRETCH, _LONGEST_STRETCH = 256, 8192  # steps
_MAX_VALUES = 1_000_000  # steps, times the number of variables plus one
_STEPS_A_MARK = 4  # are allowed besides, as each row of a long table takes some
_INSET = 4e-15  # of the largest time: more than the error of the forcing's corners
_RESOLVED = 1e-12  # of its time: a shorter step is too short to interpolate in
_CUBIC = 5.0  # tolerances by which the cubics may depart from the quintic
_LONGEST_GROWING = 3.0  # |h eigenvalue|; in a longer step the method would damp a mode that grows
_SLIGHT_GROWTH = 0.02  # e-folds within a step, below which a fast rotation at rest need not be resolved


def _floor(tol: float) -> float:
    """The least size of a variable: 1e-275 at TOLERANCE. A second run has another, and so shows if it has mattered."""
    return tol**25


def resolution(system: System, x: Floats, tol: float) -> tuple[Floats, Floats]:
    """How far the states `x` (n, ...) of an orbit may be out: at worst, and if those near zero keep their digits."""
    worst = 2 * _CUBIC * tol * (system.scales + np.abs(x.T - system.origin) + np.abs(x.T)).T
    return worst, np.minimum(worst, OWN_SIZE * tol * np.abs(x) + _floor(tol) / tol)


def stretches(system: System, origin: Floats, start: float, end: float, tol: float) -> Iterator[Orbit]:
    """The orbit through `origin` at `start`, piece by piece towards `end`, until it blows up or is undefined."""
    pivot, way, span = pivot_of(system), np.sign(end - start), abs(end - start)
    field, control = continuous_field(system, tol, pivot), control_of(system, origin - pivot, tol)
    marks = np.union1d(system.landmarks, system.corners)
    stops = np.append(marks[(marks - start) * (end - marks) > 0][:: int(way) or 1], end)
    t, x, h, most = start, control.origin, span, _SHORTEST_STRETCH
    budget, last_pace = _MAX_VALUES // (system.size + 1) + _STEPS_A_MARK * len(marks), 0.0
    while len(stops := stops[way * (stops - t) > 0]):
        if budget < 0:
            raise Unsolved(Status.orbit_not_resolved)
        steps, outcome, h = march(field, control, np.append(t, stops), x, h, most)
        # A variable that starts at zero cannot be held to its own size until it has one. The stretch ends there.
        has_size = (np.abs(steps.x) > 10 * OWN_SIZE * tol * system.scales) & (control.floor == 0)
        if 0 < (count := int(has_size.any(axis=1).argmax())) < len(steps.h):
            steps, outcome, h, most = steps.first(count), FULL, abs(steps.h[count]), _SHORTEST_STRETCH // 2
        budget, pace, goes_on = budget - len(steps.h), abs(steps.t[-1] - t) / most, outcome == FULL
        distance = np.abs(steps.x[-1] - control.origin)
        if (damped := _damped_growth(steps)) is not None:
            count, needed = damped
            stops, h, goes_on = np.union1d(stops, needed)[:: int(way)], abs(steps.h[count]), True
            steps = steps.first(count)
        elif (distance >= control.reach).any():
            control = control._replace(reach=_further_reach(system, control, steps, pivot, span))
            goes_on = bool((distance < control.reach).all())
        elif goes_on and most == _LONGEST_STRETCH:
            # A pole of the drift stops time. So does a blow-up that oscillates ever faster, long before it is large.
            is_stalling = pace < last_pace / 2 and pace * budget < abs(end - steps.t[-1])
            goes_on = pace * most > _STANDSTILL * span and not (is_stalling and (distance > FAR * system.scales).any())
        if len(steps.h):
            part = _cubics(steps, start, control)
            yield part._replace(x=part.x + pivot)
        if not goes_on:
            return
        t, x, most, last_pace = steps.t[-1], steps.x[-1], min(2 * most, _LONGEST_STRETCH), pace
        control.floor[has_size[len(steps.h)]] = _floor(tol)


def control_of(system: System, origin: Floats, tol: float) -> Control:
    return Control(
        tol=tol,
        inset=_INSET * max(abs(system.t0), abs(system.t1)),
        nudge=_NUDGE if tol >= ROUGH else 0.0,
        origin=origin,
        scales=np.array(system.scales),
        reach=_BLOWN_UP * system.scales,
        floor=np.where(origin, _floor(tol), 0.0),
    )


def _further_reach(system: System, control: Control, steps: Steps, pivot: float, span: float) -> Floats:
    """For an orbit that has reached its limit: a wider one if it only grows exponentially.

    Such growth may yet turn. But backwards, or inside `tipped` where the first entry counts, nothing rests on that.
    """
    t, x, h = steps.t[-1], steps.x[-1] + pivot, steps.h[-1]
    if h < 0:
        return control.reach
    if system.has_tipped:
        is_settled = system.tipped_at == "first" and float(system.values("margin", x, t)) > 0
    else:
        is_settled = system.size == 1 and system.rest is not None
    if is_settled or h < _STANDSTILL * span:
        return control.reach
    return np.minimum(_BLOWN_UP * control.reach, _OVERFLOW)


def _damped_growth(steps: Steps) -> tuple[int, Floats] | None:
    """The first step that was too long for a growing mode, if any, and times to stop at from there on.

    Near an unstable state the error of such a step is tiny, but the orbit would never leave.
    """
    t, h = steps.t[:-1], steps.h
    gains = h[:, None, None] * steps.jacobian[1:]
    (long,) = np.nonzero((np.abs(gains).sum(axis=(1, 2)) > _LONGEST_GROWING) & (np.abs(h) > _RESOLVED * np.abs(t)))
    modes = gains[long, 0] if gains.shape[1] == 1 else np.linalg.eigvals(gains[long])
    sizes = np.abs(modes)
    growing = modes.real > _SLIGHT_GROWTH + 1e-12 * sizes.max(axis=1, keepdims=True)  # beyond rounding
    worst = np.where(growing, sizes, 0.0).max(axis=1)
    long, worst = long[worst > _LONGEST_GROWING], worst[worst > _LONGEST_GROWING]
    if not len(long):
        return None
    pieces = np.ceil(2 * worst / _LONGEST_GROWING)
    ends = np.cumsum(pieces)
    index = np.arange(min(ends[-1], _LONGEST_STRETCH))
    step = np.searchsorted(ends, index, side="right")
    return int(long[0]), t[long[step]] + h[long[step]] * (index - ends[step] + pieces[step]) / pieces[step]


@np.errstate(over="ignore", invalid="ignore")  # in steps that are not resolved
def _cubics(steps: Steps, start: float, control: Control) -> Orbit:
    """Nodes within each step, so close that cubics between them follow its quintic."""
    t, x, h, c = steps.t[:-1], steps.x[:-1], steps.h, steps.quintic
    allowed = _CUBIC * control.tol * (control.scales + np.abs(x - control.origin))
    # Hermite's cubic is out by the fourth derivative times the fourth power of its length, over 384.
    fourth = np.maximum(np.abs(24 * c[:, 3]), np.abs(24 * c[:, 3] + 120 * c[:, 4]))
    resolved = np.abs(h) > _RESOLVED * np.abs(t)
    pieces = np.where(resolved, np.clip(np.ceil((fourth / 384 / allowed).max(axis=1) ** 0.25), 2, 32), 1).astype(int)
    # Where the slope jumps from one step to the next, a node just inside the second carries the new one.
    end_slopes = np.arange(1, STAGES + 1) @ c / h[:, None]
    kinked = np.append(True, (np.abs(c[1:, 0] - h[1:, None] * end_slopes[:-1]) > 100 * allowed[1:]).any(axis=1))
    kinked[1:] |= ~resolved[:-1]
    kinked &= resolved
    step = np.repeat(np.arange(len(t)), pieces + kinked)
    s = 1 + (np.arange(1, len(step) + 1) - np.cumsum(pieces + kinked)[step]) / pieces[step]
    inside = np.maximum(1e-9, 1e-3 * _RESOLVED * np.abs(t) / np.where(resolved, np.abs(h), 1.0))
    s = np.where((s == 0) & (t != start)[step], inside[step], s)
    value = slope = np.zeros((x.shape[1], 1))
    for power in range(STAGES, 0, -1):
        term = c[step, power - 1].T
        value, slope = (value + term) * s, slope * s + power * term
    times = np.where(s == 1, steps.t[step + 1], t[step] + s * h[step])
    return Orbit(times, x[step].T + value, np.where(resolved[step], slope / h[step], 0.0))


def joined(parts: list[Orbit], system: System, tol: float) -> Orbit:
    """One orbit at ascending times, within the walls. Of nodes at the same time the latest stays."""
    t, x, slope = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    way = -1 if t[-1] < t[0] else 1
    (kept,) = np.nonzero(np.append(way * t[:-1] < np.minimum.accumulate(way * t[:0:-1])[::-1], True))
    t, x, slope = t[kept[::way]], x[:, kept[::way]], slope[:, kept[::way]]
    inside = onto_walls(system, t, x, tol)
    slope, rows = np.where(inside == x, slope, 0.0), 0 if system.size == 1 else slice(None)
    return Orbit(t, np.ascontiguousarray(inside[rows]), np.ascontiguousarray(slope[rows]))
