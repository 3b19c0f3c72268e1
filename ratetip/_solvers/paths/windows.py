"""Windows of escape: the separate peaks in the flux of realisations that first reach x_T."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.estimates import loss
from ratetip._solvers.fokker_planck.interpolation import interpolate
from ratetip._solvers.fokker_planck.runs import arrivals
from ratetip._solvers.fokker_planck.state import LOST
from ratetip._solvers.orbits import noise_free, separatrix, tips_without_noise
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

_TOL = 2e-4
_PROMINENCE = np.log(1.5)  # a peak stands this far above the valleys on both sides
_FAINTEST = 1e-8  # of the highest flux; fainter peaks are not resolved


class Window(NamedTuple):
    start: float
    peak: float
    end: float
    probability: float
    probability_error: float


def peaks(level: Floats, prominence: float) -> list[int]:
    """The maxima of `level` that it rises to, and then falls from, by `prominence`."""
    found, low, top = [], np.inf, None
    for i, value in enumerate(level.tolist()):
        if top is None:
            low = min(low, value)
            top = i if value > low + prominence else None
        elif value > level[top]:
            top = i
        elif value < level[top] - prominence:
            found.append(top)
            low, top = value, None
    return found


@lru_cache(maxsize=8)
def single_encounter(system: System, direction: int) -> float | None:
    """When x^u comes closest to the separatrix, if it does so just once and its well softens only once.

    There is then one window at any D, and no Fokker-Planck run is needed to find it.
    """
    orbit, boundary = noise_free(system), separatrix(system, direction)
    if tips_without_noise(system) or boundary is None or boundary.t[0] > system.t0:
        return None
    t = np.union1d(orbit.t[::4], system.landmarks)
    x = orbit(t)
    closeness = -np.log(np.abs(boundary(t) - x) + 1e-300)
    softness = system.f(x, t, 1) / system.well.decay_rate
    encounters = peaks(closeness, 0.01)
    return float(t[encounters[0]]) if len(encounters) == 1 and len(peaks(softness, 0.01)) <= 1 else None


def windows(system: System, D: float, x_T: float) -> list[Window]:
    """Each window, in order. They meet where the flux is least, and together cover t_span."""
    coarse, fine = arrivals(system, D, x_T, _TOL)
    if fine.negligible:
        raise Unsolved(Status.too_rare)
    t = np.concatenate([[system.t0], fine.probes, fine.times[fine.times > fine.latest]])
    flux = fine.rate(t) * fine.survival(t)
    level = np.log(np.maximum(flux, _FAINTEST * flux.max()))
    level[0] = level[1]  # an outflow from the very start is no window
    tops = peaks(level, _PROMINENCE)
    valleys = []
    for left, right in zip(tops[:-1], tops[1:], strict=True):
        (lowest,) = np.nonzero(level[left:right] == level[left:right].min())
        valleys.append((t[left + lowest[0]] + t[left + lowest[-1]]) / 2)
    edges = np.array([system.t0, *valleys, system.t1])
    rough, escaped = (
        np.diff(interpolate(run.times, run.steps[LOST], np.minimum(edges, run.times[-1])))
        for run in (coarse, fine)
    )
    error = np.abs(escaped - rough) + escaped * np.divide(*loss(LOST, coarse, fine)[::-1])
    return [Window(edges[k], t[top], edges[k + 1], escaped[k], error[k]) for k, top in enumerate(tops)]
