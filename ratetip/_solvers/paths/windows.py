"""Windows of escape: the separate peaks in the flux of realisations that first reach x_T."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ratetip._cautions import Caution
from ratetip._model.system import System
from ratetip._solvers.fokker_planck.passes.interpolation import interpolate
from ratetip._solvers.fokker_planck.passes.series import RAREST, Pass
from ratetip._solvers.fokker_planck.results.estimates import loss
from ratetip._solvers.fokker_planck.runs import arrivals
from ratetip._solvers.orbits import noise_free, separatrix, tips_without_noise
from ratetip._solvers.orbits.wells import follow
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

_TOL = 2e-4
_PROMINENCE = np.log(1.5)  # a peak stands this far above the valleys on both sides
_SLIGHT = 0.01  # a smaller relative change without noise is no encounter
_TAIL = 0.05  # of the arrivals on either side of the central 90%
_FAINTEST = 1e-6  # of the highest flux; fainter peaks are not resolved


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
    encounters = peaks(closeness, _SLIGHT)
    if len(encounters) != 1 or len(peaks(softness, _SLIGHT)) > 1:
        return None
    # A start near the separatrix is a window of its own.
    starts_close = closeness[0] > closeness[: encounters[0]].min() + _SLIGHT
    return None if starts_close else float(t[encounters[0]])


def windows(system: System, D: float, x_T: float) -> list[Window]:
    """Each window, in order. They meet where the flux is least, and together cover t_span.

    A flux without a peak, as under a constant forcing, makes one window whose `peak` is NaN.
    """
    coarse, fine = _arrivals(system, D, x_T)
    if fine.negligible:
        encounter = single_encounter(system, int(np.sign(x_T - system.x0)))
        if encounter is None:
            raise Unsolved(Status.too_rare)
        return [Window(system.t0, encounter, system.t1, 0.0, RAREST)]
    tops, valleys = _outline(fine)
    edges = np.array([system.t0, *valleys, system.t1])
    rough, escaped = (np.diff(_arrived(run, edges)) for run in (coarse, fine))
    total, total_error = loss("lost", coarse, fine)
    error = np.abs(escaped - rough) + escaped * total_error / total
    return [Window(edges[k], top, edges[k + 1], escaped[k], error[k]) for k, top in enumerate(tops or [np.nan])]


def end_time_caution(system: System, D: float, x_T: float, T_end: float, start: float, end: float) -> Caution:
    """Whether T_end is unusually early or late among the arrivals from `start` to `end`.

    It can be where the well ends in a fold: M then grows for as long as the path waits in what is left of it.
    """
    if np.isnan(T_end) or not _meets_a_fold(system):
        return Caution(0)
    try:
        fine = _arrivals(system, D, x_T)[1]
    except Unsolved:
        return Caution(0)
    earlier, later = np.diff(_arrived(fine, np.array([start, T_end, end])))
    is_typical = fine.negligible or min(earlier, later) >= _TAIL * (earlier + later)
    return Caution(0) if is_typical else Caution.end_time_not_typical


@lru_cache(maxsize=8)
def _meets_a_fold(system: System) -> bool:
    return bool(follow(system, system.well.bottom, system.landmarks).folds)


@lru_cache(maxsize=2)
def _arrivals(system: System, D: float, x_T: float) -> tuple[Pass, Pass]:
    return arrivals(system, D, x_T, _TOL)


def _arrived(run: Pass, t: Floats) -> Floats:
    return interpolate(run.times, run.steps["lost"], np.minimum(t, run.times[-1]))


def _outline(fine: Pass) -> tuple[list[float], list[float]]:
    """The times of the peaks of the flux, and of the valleys between them."""
    t = np.append(fine.probes, fine.times[fine.times > fine.latest])
    rate = fine.rate(t)
    flux = rate * fine.survival(t)
    level = np.log(np.maximum(flux, _FAINTEST * flux.max()))
    found, tops, valleys = peaks(level, _PROMINENCE), [], []
    for left, right in pairwise(found):
        lowest = left + np.flatnonzero(level[left:right] == level[left:right].min())
        # A flux that falls only because the survivors dwindle, at a steady rate, marks no window.
        if rate[left] > np.exp(_PROMINENCE) * rate[lowest[0]]:
            tops.append(t[left])
            valleys.append((t[lowest[0]] + t[lowest[-1]]) / 2)
    return tops + [t[top] for top in found[-1:]], valleys
