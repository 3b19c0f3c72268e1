"""Orbits, and x^u among them."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ratetip._model.equilibria import well_at
from ratetip._model.system import System
from ratetip._solvers.orbits.orbit import Orbit
from ratetip._solvers.orbits.stepping import TOLERANCE, joined, stretches
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

_SENSITIVE = 1e-2  # of a variable's scale and distance from the start
_NEIGHBOURS = 4  # on each side, over which an error is spread, as the difference of two runs passes through zero
_SPIKE = 30.0  # how far an orbit may overshoot the range of its equilibria
_LAGGING = 1e3  # and how far its range may differ from a scale that is still useful
_UNBOUNDED = 1e6  # scales; growth by more than this, from no stable state, sets no scale of its own


class TooManySteps(Unsolved):
    def __init__(self, so_far: Orbit) -> None:
        super().__init__(Status.orbit_not_resolved)
        self.so_far = so_far


def integrate(
    system: System,
    x: Any,
    start: float,
    end: float,
    tol: float = TOLERANCE,
    until: Callable[[Orbit], bool] | None = None,
) -> Orbit:
    """The orbit through `x` at the time `start`, forwards or backwards until `end`, or `TooManySteps`.

    It ends early where it blows up or the drift is undefined, or soon after `until` holds for a stretch of it.
    """
    origin = np.array(x, dtype=float).reshape(system.size)
    parts = [Orbit(np.array([start]), origin[:, None], np.zeros((system.size, 1)))]
    try:
        for part in stretches(system, origin, start, end, tol):
            parts.append(part)
            if until is not None and until(joined([part], system, tol)):
                break
    except Unsolved:
        raise TooManySteps(joined(parts, system, tol)) from None
    return joined(parts, system, tol)


@lru_cache(maxsize=8)
def noise_free(system: System, tol: float = TOLERANCE) -> Orbit:
    """x^u, the orbit from the origin at t0."""
    return integrate(system, system.origin, system.t0, system.t1, tol)


@lru_cache(maxsize=2)
def as_far_as_resolved(system: System, tol: float = TOLERANCE) -> tuple[Orbit, Status]:
    """x^u, or as much of it as the cap on steps allows."""
    try:
        return noise_free(system, tol), Status.ok
    except TooManySteps as failure:
        return failure.so_far, failure.status


def with_error(system: System, fine: Orbit, rough: Orbit, t: Floats) -> tuple[Floats, Floats]:
    """The states (n, times) of an orbit, and their errors from a run at the tolerance ROUGH."""
    x = fine.states(t)
    size = system.scales[:, None] + np.abs(x - system.origin[:, None])
    padded = np.pad(np.nan_to_num(np.abs(x - rough.states(t)) / size), ((0, 0), (_NEIGHBOURS, _NEIGHBOURS)))
    difference = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=1).max(axis=2)
    return x, difference * size + 10 * TOLERANCE * (system.scales[:, None] + np.abs(x))


def is_sensitive(system: System, x: Floats, error: Floats) -> bool:
    """Whether two runs of an orbit differ at the states `x` (n, times) by rounding that it has magnified."""
    return bool((_SENSITIVE * (system.scales + np.abs(x.T - system.origin)) < error.T).any())


@lru_cache(maxsize=8)
def extents(system: System) -> Floats:
    """How far each variable moves. The system's scales are guessed at the start, and can be out by many decades."""
    orbit, scales = as_far_as_resolved(system)[0], system.scales
    moved = np.ptp(np.atleast_2d(orbit.x), axis=1)
    if orbit.t[-1] < system.t1 or (system.rest is None and (moved > _UNBOUNDED * scales).any()):
        return scales
    if system.size > 1 or system.rest is None:
        return np.maximum(scales, moved / _SPIKE)
    if np.isfinite([system.well.lower, system.well.upper]).any():  # the basin stays that wide, however far it travels
        return np.maximum(scales, moved / _LAGGING)
    return moved if moved > scales / _LAGGING else np.maximum(scales / _LAGGING, _to_new_wells(system))


def _to_new_wells(system: System) -> float:
    """An orbit may rest where it is while its well splits in two. How far those wells then go, or else 0."""
    bottom, slopes = system.well.bottom, system.f(system.well.bottom, system.landmarks, 1)
    if not slopes.max() > 0:
        return 0.0
    lam = float(system.lam(system.landmarks[slopes.argmax()]))
    top = well_at(lambda x, lam, order: -system.frozen(x, lam, order), lam, bottom)
    return float(np.nan_to_num(min(bottom - top.lower, top.upper - bottom), posinf=0))
