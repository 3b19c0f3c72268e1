"""When `tipped` first holds along an orbit, and how near it comes to holding.

An orbit that only tends to the boundary of `tipped` is carried across it by rounding or underflow. So an entry
counts only if it goes deeper, or faster, than the integrator's error can make it.
"""

import numpy as np

from ratetip._brackets import first_change, highest
from ratetip._model.system import System
from ratetip._solvers.orbits.orbit import Orbit
from ratetip._solvers.orbits.sliding import LAYER, has_jumps
from ratetip._solvers.orbits.stepping import TOLERANCE, resolution
from ratetip._types import Floats

_ON_WALL = 1e-300  # the margin of a state on a wall that is the boundary of `tipped`
_UNDEFINED = -1e300
_PEAK_HALVINGS, _ENTRY_HALVINGS = 30, 36  # of the time between nodes: to beyond the integrator's tolerance


def margin_at(system: System, orbit: Orbit, t: Floats) -> Floats:
    """Positive where `tipped` holds, as it does on a wall that is its boundary. Very low where it is undefined."""
    x = orbit.states(t)
    margin = np.nan_to_num(system.values("margin", x, t), nan=_UNDEFINED)
    on_wall = (np.moveaxis(x, 0, -1)[..., None] == system.bounds).any(axis=(-1, -2))
    return np.where(on_wall & (margin == 0), _ON_WALL, margin)


def _with_peaks(system: System, orbit: Orbit) -> tuple[Floats, Floats]:
    """Times and margins: those of the nodes, and of every peak between them that could be the highest or reach 0."""
    t, margin = orbit.t, margin_at(system, orbit, orbit.t)
    index = np.arange(len(t))
    before, after = np.maximum(index - 1, 0), np.minimum(index + 1, len(t) - 1)
    # A peak rises above its highest node by less than the steeper flank would, if it went straight on. To locate
    # the others too, such as those of rounding, would nearly double the time of a search for critical values.
    with np.errstate(all="ignore"):
        flanks = np.fmax(*((margin - margin[side]) / np.abs(t - t[side]) for side in (before, after)))
        reach = margin + 2 * flanks * (t[after] - t[before])
    peaks = (margin >= margin[before]) & (margin >= margin[after]) & (margin <= 0) & (reach > min(margin.max(), 0))
    if not peaks.any():
        return t, margin
    times, tops = highest(lambda t: margin_at(system, orbit, t), t[before[peaks]], t[after[peaks]], _PEAK_HALVINGS)
    t, margin = np.append(t, times), np.append(margin, tops)
    order = np.argsort(t)
    return t[order], margin[order]


def first_crossing(system: System, orbit: Orbit, tol: float = TOLERANCE) -> tuple[float, float]:
    """The first time at which `tipped` holds, or NaN; and the highest margin, which is positive only if it does."""
    t, margin = _with_peaks(system, orbit)
    time, depth = _entry(system, orbit, t, margin, tol, float(margin.max()))
    arrival = _onto_a_jump(system, orbit, tol) if has_jumps(system) else np.nan
    return (time, depth) if np.isnan(arrival) or time < arrival else (arrival, max(depth, _ON_WALL))


def _onto_a_jump(system: System, orbit: Orbit, tol: float) -> float:
    """When the orbit runs at speed into the layer that stands for a jump on the boundary, where it may stay; or NaN."""
    x, t = np.atleast_2d(orbit.x), orbit.t
    layer = np.broadcast_to(LAYER * tol * system.scales[:, None], x.shape)
    is_near = np.abs(system.values("margin", x, t)) < np.sum(np.abs(_normal(system, x, t)) * layer, axis=0)
    x, t, layer = x[:, is_near], t[is_near], layer[:, is_near]
    return float(np.append(t[_is_transversal(system, x, t, LAYER * layer)], np.nan)[0])


def last_crossing(system: System, orbit: Orbit, tol: float = TOLERANCE) -> tuple[float, float]:
    """The time from which `tipped` holds to the end, or NaN; and the margin at the end, likewise."""
    margin = margin_at(system, orbit, orbit.t)
    since = np.flatnonzero(~(margin > 0)).max(initial=0)
    return _entry(system, orbit, orbit.t[since:], margin[since:], tol, float(margin[-1]))


@np.errstate(all="ignore")
def _entry(system: System, orbit: Orbit, t: Floats, margin: Floats, tol: float, depth: float) -> tuple[float, float]:
    """When the margin first turns positive beyond doubt, and `depth`; or else NaN, and a negative depth."""
    (inside,) = np.nonzero(margin > 0)
    x = orbit.states(t[inside])
    doubt = np.sum(np.abs(_normal(system, x, t[inside])) * resolution(system, x, tol)[0], axis=0)
    deep = inside[margin[inside] > doubt][:1]
    entries = inside[np.diff(inside, prepend=-2) > 1]
    k = np.append(entries[entries < deep.min(initial=len(t))], deep)
    when = first_change(lambda t: margin_at(system, orbit, t) > 0, t[np.maximum(k - 1, 0)], t[k], _ENTRY_HALVINGS)[1]
    counts = np.isin(k, deep)
    if not counts.all():
        x = orbit.states(when)
        counts |= _is_transversal(system, x, when, resolution(system, x, tol)[1])
    return (float(when[counts][0]), depth) if counts.any() else (np.nan, -abs(depth))


def _normal(system: System, x: Floats, t: Floats) -> Floats:
    return np.nan_to_num(system.values("margin_x", x, t), posinf=0, neginf=0)


def _is_transversal(system: System, x: Floats, t: Floats, error: Floats) -> np.ndarray:
    """Whether the drift carries states on the boundary across it, faster than their `error` could make it seem.

    A drift that vanishes there infinitely steeply, as -sqrt(x) does, also arrives in a finite time.
    """
    normal, slopes = _normal(system, x, t), system.values("drift_x", x, t)
    speed = np.sum(normal * system.values("drift", x, t), axis=0) + system.values("margin_t", x, t)
    errors = np.nan_to_num(np.abs(slopes), posinf=0) * error
    is_steep = (~np.isfinite(np.diagonal(slopes).T) & (normal != 0)).any(axis=0)
    return (speed > np.sum(np.abs(normal) * errors.sum(axis=1), axis=0)) | is_steep
