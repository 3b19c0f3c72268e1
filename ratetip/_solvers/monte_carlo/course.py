"""Where the realisations start, and the time steps that they take."""

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.frame import far_reach
from ratetip._solvers.monte_carlo.walk import Course
from ratetip._solvers.orbits import noise_free
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

STEP = 0.05  # in units of the shortest time scale; the bias goes as its square
MAX_STEPS = 5_000_000
_DEPTH = 40.0  # no realisation starts where U has risen by this many D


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
    orbit, direction, tiny = noise_free(system), float(np.sign(y)), 1e-9 * (system.t1 - system.t0)
    far = far_reach(system, D, -direction, abs(y))
    marks = system.landmarks
    starts = outputs[outputs - lag > system.t0 - tiny] - lag
    stops = np.unique(np.concatenate([outputs, starts, marks, (marks[1:] + marks[:-1]) / 2]))
    stops = stops[np.append(True, np.diff(stops) > tiny)].clip(system.t0, system.t1)

    # The fastest rate between the threshold and the near flank of the density, and that of diffusing to it.
    near = min(far, 4 * np.sqrt(D / system.well.decay_rate))
    x = orbit(stops)[:, None] + direction * np.linspace(-near, abs(y), 9)
    rate = np.maximum(np.abs(system.f(x, stops[:, None], 1)).max(axis=1), 4 * D / y**2)
    if not np.isfinite(rate).all():
        raise Unsolved(Status.drift_not_finite)
    count = np.append(0, np.cumsum(np.ceil(np.diff(stops) * np.maximum(rate[1:], rate[:-1]) / step)))
    if count[-1] > MAX_STEPS:
        raise Unsolved(Status.tolerance_not_reached)
    t = np.interp(np.arange(count[-1] + 1), count, stops)

    output, lag_start = np.full((2, len(t)), -1)
    output[np.searchsorted(t, outputs - 2 * tiny)] = np.arange(len(outputs))
    lag_start[np.searchsorted(t, starts - 2 * tiny)] = np.arange(len(outputs) - len(starts), len(outputs))
    lags_open = len(outputs) - len(starts) + 1
    return Course(system.field, D, direction, abs(y), -far, t, orbit(t), output, lag_start, lags_open)
