"""Whether the orbit of one variable leaves its well, which is what tipping means in a model without `tipped`."""

from enum import Enum
from functools import lru_cache

import numpy as np

from ratetip._brackets import first_change
from ratetip._cautions import Caution
from ratetip._model.system import System
from ratetip._solvers.orbits.flow import extents, noise_free
from ratetip._solvers.orbits.orbit import Orbit
from ratetip._solvers.orbits.wells import final_well, follow, walled_drift
from ratetip._types import Floats

_CLOSE = 2e-3  # lengths from the bottom of a well, within which an orbit that turns has come to it
_CLOSE_AT_JUMP = 0.1  # the same where a jump of the forcing turns it, which is never exactly at the bottom
_ON_BARRIER = 1e-9  # lengths; an orbit that rests on its barrier, as after a pitchfork, has not passed it
_HALVINGS = 24  # of the time between two nodes, to find where the orbit turns
_SLACK = 0.01  # by which a cycle may exceed the earlier ones, whose extremes lie between nodes


class Fate(Enum):
    STAYS = 0
    LEAVES = 1
    LEAVES_AND_RETURNS = 2


def _rests(system: System, orbit: Orbit) -> tuple[Floats, Floats]:
    """The times at which the orbit comes to a well, and how near. To turn back it must, however fast the forcing."""
    drift, length = walled_drift(system), extents(system).item()

    def is_near(t: Floats, distance: Floats | float) -> np.ndarray:
        x = orbit(t)
        below, above = drift(x + distance * length * np.array([[-1], [1]]), system.lam(t), 0)
        return (below > 0) & (above < 0) & ((system.f(x, t, 1) <= 0) | np.isin(x, system.bounds))

    close, sign = is_near(orbit.t, _CLOSE / 10), np.sign(system.f(orbit.x, orbit.t))
    (k,) = np.nonzero((sign[:-1] * sign[1:] < 0) & ~close[:-1] & ~close[1:])
    early = first_change(lambda t: ~(sign[k] * system.f(orbit(t), t) > 0), orbit.t[k], orbit.t[k + 1], _HALVINGS)[0]
    jumps = np.abs(system.f(orbit(early), early)) > np.abs(orbit.slope[k]) / 2
    t = np.append(early, orbit.t[close & ~np.append(False, close[:-1])])
    distance = np.append(np.where(jumps, _CLOSE_AT_JUMP, _CLOSE), np.full(len(t) - len(k), _CLOSE))
    (kept,) = np.nonzero(is_near(t, distance))
    kept = kept[np.argsort(t[kept])]
    return t[kept], distance[kept] * length


def visits(system: System, orbit: Orbit) -> tuple[Floats, np.ndarray]:
    """The times at which the orbit comes to a well, and for each whether that is its own."""
    t, distance = _rests(system, orbit)
    at_home = np.zeros(len(t), dtype=bool)
    for side in (1, -1):
        bottom = follow(system, system.well.bottom, t, side).x
        at_home |= np.abs(bottom - orbit(t)) <= 2 * distance
        if (at_home | np.isnan(bottom)).all():
            break
    return t, at_home


def _ends_in_its_basin(system: System, x: float) -> bool:
    slack = _ON_BARRIER * extents(system).item()
    for side in (1, -1):
        well = final_well(system, side)
        if well is None or well.lower - slack < x < well.upper + slack:
            return well is not None
    return False


def _has_been_there(system: System, orbit: Orbit, before: float) -> bool:
    """Whether the orbit ends as it once was before that time, so in a swing from which it has come back."""
    course = np.array([orbit.x, orbit.slope, system.f(orbit.x, orbit.t, 1)])
    earlier = course[:, orbit.t <= before]
    low, high = earlier.min(axis=1), earlier.max(axis=1)
    return bool((np.abs(course[:, -1] - (low + high) / 2) <= (0.5 + _SLACK) * (high - low)).all())


def fate(system: System, orbit: Orbit) -> Fate:
    """An orbit leaves if it blows up, comes to another well at any time, or ends outside the basin of its own."""
    if orbit.t[-1] < system.t1:
        return Fate.LEAVES
    t, at_home = visits(system, orbit)
    if not at_home.all():
        return Fate.LEAVES_AND_RETURNS if at_home[np.argmin(at_home) :].any() else Fate.LEAVES
    if _ends_in_its_basin(system, orbit.x[-1]) or (len(t) > 1 and _has_been_there(system, orbit, t[-1])):
        return Fate.STAYS
    return Fate.LEAVES


@lru_cache(maxsize=8)
def tips_without_noise(system: System) -> bool:
    """Whether x^u leaves its well. `tipped` plays no part."""
    return fate(system, noise_free(system)) is not Fate.STAYS


def cautions(system: System) -> Caution:
    """How a result that rests on x^u staying in its well could be misread: if it ends on the slope of a barrier."""
    orbit = noise_free(system)
    undecided = system.f(orbit.x[-1], orbit.t[-1], 1) > 0 and not tips_without_noise(system)
    return Caution.depends_on_t_span if undecided else Caution(0)
