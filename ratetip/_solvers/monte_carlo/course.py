"""Where the realisations start, and the time steps that they take."""

from itertools import pairwise

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.frame import far_reach
from ratetip._solvers.monte_carlo.walk import Course
from ratetip._solvers.orbits import noise_free
from ratetip._solvers.spacing import spaced
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

STEP = 0.025  # in units of the shortest time scale; the bias goes as its square
MAX_STEPS = 5_000_000
_DEPTH = 40.0  # no realisation starts where U has risen by this many D
_SELDOM = 8.0  # where U has risen by this many D on the far side, too few go to set the step
_SURVEY = 257  # even times at which the time scale is found, besides the landmarks
_PROBES = 48  # distances from x^u at which it is found, on each side


def starting_points(system: System, D: float, y: float) -> tuple[Floats, Floats]:
    """Probabilities and their quantiles in z, of exp(-U / D) on the well, cut at its barriers and the threshold."""
    well, direction = system.well, np.sign(y)

    def rise(x: Floats) -> Floats:
        f = system.f(x, system.t0)
        return np.append(0, -np.cumsum(np.diff(x) * (f[1:] + f[:-1]) / 2)) / D

    ends = []
    for side in (-direction, direction):
        limit = abs(system.x0 + y - well.bottom) if side == direction else 1e6 * np.sqrt(D / well.decay_rate)
        limit = min(limit, abs(well.barrier(side) - well.bottom))
        x = well.bottom + side * np.append(0, np.geomspace(1e-9 * limit, limit, 2000))
        with np.errstate(all="ignore"):
            ends.append(x[np.logical_and.accumulate(rise(x) < _DEPTH)][-1])
    x = np.linspace(ends[0], ends[1], 20_001)
    density = np.exp(rise(x).min() - rise(x))
    mass = np.append(0, np.cumsum(density[1:] + density[:-1]))
    return mass / mass[-1], direction * (x - system.x0)


def plan_course(system: System, D: float, y: float, outputs: Floats, lag: float, step: float) -> Course:
    """Steps land on the outputs, on the start of each lag and on the forcing's landmarks."""
    starts = _lag_starts(outputs, lag)
    marks = system.landmarks
    stops = np.unique(np.concatenate([outputs, starts, marks, (marks[1:] + marks[:-1]) / 2]))
    direction = float(np.sign(y))
    far = far_reach(system, D, -direction, abs(y))
    survey = np.union1d(marks, np.linspace(system.t0, system.t1, _SURVEY))
    t = _steps(stops, survey, _fastest_rate(system, D, y, far, survey) / step)

    orbit = noise_free(system)
    with np.errstate(all="ignore"):
        if not np.isfinite(system.f(orbit(survey) - 2 * direction * far, survey)).all():
            far = np.inf  # the boundary would hide that realisations reach where the drift is undefined
    output, lag_start = np.full((2, len(t)), -1)
    output[np.searchsorted(t, outputs)] = np.arange(len(outputs))
    lag_start[np.searchsorted(t, starts)] = np.arange(len(outputs) - len(starts), len(outputs))
    lags_open = len(outputs) - len(starts) + 1
    return Course(system.field, D, direction, abs(y), -far, t, orbit(t), output, lag_start, lags_open)


def _lag_starts(outputs: Floats, lag: float) -> Floats:
    """The times one lag before the outputs, from t0 on. Those that are outputs but for rounding become so."""
    spacing = (outputs[-1] - outputs[0]) / (len(outputs) - 1)
    whole = round(lag / spacing)
    if abs(lag - whole * spacing) < 1e-9 * lag:
        return outputs[:-whole]
    return outputs[outputs - lag >= outputs[0]] - lag


@np.errstate(all="ignore")
def _fastest_rate(system: System, D: float, y: float, far: float, t: Floats) -> Floats:
    """At each time, the steepest slope of the drift where realisations go, or the rate of diffusing to y.

    The slopes are secants, so that a jump in the drift counts too.
    """
    centre, direction = noise_free(system)(t), np.sign(y)
    rate = np.full(len(t), 4 * D / y**2)
    last = at_centre = system.f(centre, t)
    for z in np.linspace(0, y, _PROBES + 1)[1:]:
        f = system.f(centre + z, t)
        rate, last = np.maximum(rate, np.abs((f - last) * _PROBES / y)), f
    if not np.isfinite(rate).all():
        raise Unsolved(Status.drift_not_finite)

    # On the far side only restoring slopes count: a realisation that runs away there needs no accuracy.
    nearest = min(far, abs(y), np.sqrt(D / system.well.decay_rate)) / 4
    last, rise, reached = at_centre, np.zeros(len(t)), np.ones(len(t), dtype=bool)
    for inner, outer in pairwise(-direction * np.append(0, np.geomspace(nearest, far, _PROBES))):
        f = system.f(centre + outer, t)
        rise += (at_centre - (f + last) / 2) * (outer - inner) / D
        reached &= rise < _SELDOM
        rate, last = np.where(reached, np.maximum(rate, (last - f) / (outer - inner)), rate), f
    return rate


def _steps(stops: Floats, survey: Floats, frequency: Floats) -> Floats:
    """Times that include `stops`, with at least `frequency` steps in unit time, as given at `survey`."""
    needed = np.append(0, np.cumsum(np.diff(survey) * np.maximum(frequency[1:], frequency[:-1])))
    return np.unique(spaced(stops, survey, needed, MAX_STEPS))
