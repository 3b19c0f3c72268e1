"""A minimum to full precision: on finer meshes, and in the limit of hard walls, sharp jumps and vanishing noise."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ratetip._solvers.instanton.boundary import at_boundary
from ratetip._solvers.instanton.descent import Tolerances, minimised, tracking
from ratetip._solvers.instanton.end_time import at_best_end, ending_at, probed, with_best_wait
from ratetip._solvers.instanton.path import Path
from ratetip._solvers.instanton.pushes import just_tipping
from ratetip._solvers.instanton.seeds import TO_FOLLOW
from ratetip._status import Status, Unsolved

TOLERANCE = 3e-6  # of the action
_FINAL = Tolerances(descent=1e-8, mesh=1e-5)
_TIGHTER, _TIGHTENINGS = 20.0, 4  # of the mesh, while the error is too large
_UNFINISHED = 100.0  # descents' tolerances: what the last steps along a flat valley may leave
_HARDER, _HARDENINGS = 4.0, 7  # from one softness to the next
_SOFT_TOLERANCE, _SOFT_AT_WORST = 3e-5, 1e-2  # of the action: the error of the limit that is sought, and that is given


class Minimum(NamedTuple):
    path: Path
    action: float
    action_error: float
    T_end_error: float


def _tracked(reference: Path) -> Path:
    if (path := tracking(reference)) is None:
        raise Unsolved(Status.minimum_not_found)
    return path


def _polished(path: Path, is_free: bool) -> Minimum:
    """With errors from a second solve on a mesh twice as fine."""
    tol = _FINAL
    for _ in range(_TIGHTENINGS):
        path, lateness, excess = minimised(path, tol), 0.0, 0.0
        if is_free:
            path, lateness, excess = at_best_end(path, tol)
        else:
            path = with_best_wait(path, tol)
        halved = path.on(np.union1d(path.t, (path.t[1:] + path.t[:-1]) / 2))
        finer = minimised(_tracked(halved), tol._replace(mesh=None))
        error = 2 * abs(finer.action - path.action) + excess + _UNFINISHED * tol.descent * finer.action
        if is_free:
            probe = probed(path, tol)
            rise, step = probe.action - path.action, abs(probe.T_end - path.T_end)
            if rise > error:
                lateness += min(abs(finer.slope - path.slope) * step**2 / rise, step)
            else:  # past a saddle, ending later gains next to nothing
                lateness, error = max(path.system.t1 - path.T_end, step), error + 2 * max(-rise, 0)
                path = probe if rise < 0 else path
        if error <= TOLERANCE * finer.action:
            return Minimum(path if path.is_soft else finer, finer.action, error, lateness)
        tol = tol._replace(mesh=(tol.mesh or 0.0) / _TIGHTER)
    raise Unsolved(Status.minimum_not_found)


def _hardened(path: Path, is_free: bool) -> Minimum:
    """The minimum at the next softness.

    One that lingers on a repelling jump cannot be tracked onto a steeper one, so its noise then serves as a new seed.
    """
    reference = path.softened(1 / _HARDER)
    with suppress(Unsolved):
        return _polished(_tracked(reference), is_free)
    orbit = just_tipping(reference, path.T_end, TO_FOLLOW)
    if not (orbit and (seed := at_boundary(orbit, path.vanishing.gap if path.vanishing else path.reach))):
        raise Unsolved(Status.minimum_not_found)
    found = minimised(_tracked(seed), _FINAL)
    return _polished(found if is_free else ending_at(found, path.T_end, _FINAL), is_free)


def _extrapolated(solved: list[Minimum]) -> Minimum:
    """To no softness, by Richardson's method: a polynomial through all, checked by one without the first."""
    softness = np.array([one.path.dynamics.softness / solved[0].path.dynamics.softness for one in solved])
    actions, last = np.array([one.action for one in solved]), solved[-1]
    action, rough = (polynomial.polyfit(softness[k:], actions[k:], len(solved) - 1 - k)[0] for k in (0, 1))
    error = 2 * abs(action - rough) + 2 * max(one.action_error for one in solved)
    lateness = last.T_end_error + abs(last.path.T_end - solved[-2].path.T_end)
    return Minimum(last.path, float(action), error, lateness)


def in_the_limit(path: Path, is_free: bool) -> Minimum:
    """The minimum near `path`. With `is_free` its end time moves too."""
    solved, best = [_polished(path, is_free)], None
    for _ in range(_HARDENINGS):
        if not solved[-1].path.is_soft:
            return solved[-1]
        try:
            solved.append(_hardened(solved[-1].path, is_free))
        except Unsolved:
            break
        best = _extrapolated(solved[-3:])
        if best and best.action_error <= _SOFT_TOLERANCE * best.action:
            break
    if best is None or not best.action_error <= _SOFT_AT_WORST * best.action:
        where = (
            "ends where the noise vanishes" if path.vanishing else "meets a wall or a jump of the drift or the noise"
        )
        raise Unsolved(Status.minimum_not_found, f"the path {where}")
    return best
