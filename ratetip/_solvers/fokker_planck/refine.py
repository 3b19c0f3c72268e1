"""Passes of growing accuracy, from which a run takes the first two that agree to its tolerance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.initial import initial_density
from ratetip._solvers.fokker_planck.march import Record, Schedule, march
from ratetip._solvers.fokker_planck.accuracy import TAIL_DEPTH
from ratetip._solvers.fokker_planck.series import Pass
from ratetip._solvers.fokker_planck.state import (
    STATUS_SIZE,
    Accuracy,
    Density,
    Problem,
    new_density,
    new_workspace,
)
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

RAREST = 1e-30  # a smaller escape probability is not resolved
FEWEST_SURVIVORS = 1e-9  # a domain run ends when fewer are left
SMALL_FAR_LOSS = 1e-4  # a smaller loss through the far boundary is held to an absolute accuracy only

# In element-steps, over all passes of one point: a few seconds. Each stop that the forcing asks for adds to it.
WORK_CAP = 6e6
_WORK_PER_STOP = 3e3

_TIGHTENING = 10.0  # from one pass to the next
_LOOSEST = 1e-2
_TIGHTEST = 1e-12
_SPACE_ALLOWANCE = 3.0  # errors in space mostly cancel in what is reported, so they may be larger
_FIRST_GUESS = 0.3  # at the escape probability
_TRUSTED = 1e-8  # a pass tells the size of a probability down to this fraction of the guess it was made for


def _stops(system: System, lag: float, snapshot_times: Floats) -> Floats:
    """The landmarks of the forcing, and the times from which a long lag ends on one."""
    marks = system.landmarks
    spacing = np.minimum(np.diff(marks, prepend=-np.inf), np.diff(marks, append=np.inf))
    exact = np.append(snapshot_times, [system.t0, system.t1 - lag, system.t1])
    others = np.append(marks, marks[lag > spacing / 4] - lag)
    # Two stops a rounding error apart would make a step too short to interpolate across.
    stops = np.unique(np.append(exact, others[others > system.t0]))
    close = np.diff(stops) < 1e-9 * (system.t1 - system.t0)
    crowded = np.append(False, close) | (np.append(close, False) & np.append(np.isin(stops[1:], exact), False))
    return stops[~crowded | np.isin(stops, exact)][1:]


def _one_pass(system: System, problem: Problem, start: Density, accuracy: Accuracy, schedule: Schedule) -> Pass:
    most_steps = int(schedule.work_cap) // 8 + 1  # pages that stay untouched cost nothing
    shape = len(schedule.snapshot_times), len(schedule.positions)
    record = Record(np.empty((most_steps, STATUS_SIZE)), np.empty((most_steps, 2)), np.zeros(shape))
    density, work = Density(*(part.copy() for part in start)), new_workspace(problem.field)
    outcome, steps, lags = march(problem, accuracy, schedule, density, new_density(), work, record)
    if outcome != Status.ok:
        raise Unsolved(Status(outcome))
    noise = accuracy.in_space * accuracy.escape * TAIL_DEPTH ** (2 / 3) * system.well.decay_rate
    series = record.steps[:steps].T.copy(), record.lags[:lags].T.copy()
    return Pass(problem, accuracy, schedule.lag, noise, *series, record.snapshots)


def pairs_of_passes(
    system: System, problem: Problem, tol: float, lag: float, snapshot_times: Floats, positions: Floats
) -> Iterator[tuple[Pass, Pass]]:
    """Yield (coarse, fine), each pair finer than the last, until the cap on work raises `Unsolved`.

    How far out the tails must be resolved depends on the probabilities sought, so the first passes find their
    size. If that of escape is below RAREST, a threshold run gives up, and a domain run leaves the tail alone.
    """
    in_domain, start = bool(problem.frame.pinned), initial_density(system, problem.D, problem.frame)
    stops, span = _stops(system, lag, snapshot_times), np.array([system.t0, system.t1])
    cap = WORK_CAP + _WORK_PER_STOP * len(stops)
    least = float(np.log(FEWEST_SURVIVORS)) if in_domain else -np.inf
    schedule = Schedule(stops, span, lag, least, cap, snapshot_times, positions)
    level, escape, far_side = min(_LOOSEST, 2 * tol), _FIRST_GUESS, 1.0
    coarse, negligible = None, False
    while level >= _TIGHTEST and schedule.work_cap > 0:
        accuracy = Accuracy(level, _SPACE_ALLOWANCE * level, 1.0 if negligible else escape, far_side)
        fine = _one_pass(system, problem, start, accuracy, schedule)
        schedule = schedule._replace(work_cap=schedule.work_cap - fine.work)
        if not negligible:
            escape = max(abs(fine.escaped), _TRUSTED * escape, RAREST / 10)
        if in_domain:
            far_side = max(fine.survivors, FEWEST_SURVIVORS)
        if fine.far_loss > SMALL_FAR_LOSS:
            far_side = min(far_side, fine.far_loss)

        if not negligible and escape < RAREST and accuracy.escape < 30 * RAREST:
            if not in_domain:
                raise Unsolved(Status.too_rare)
            coarse, negligible = None, True
        elif (escape < accuracy.escape / 30 and not negligible) or far_side < accuracy.far_side / 30:
            coarse = None
        else:
            if coarse is not None:
                yield coarse, replace(fine, negligible=negligible)
            coarse, level = fine, level / _TIGHTENING
        schedule = schedule._replace(previous=span if coarse is None else coarse.times)
    raise Unsolved(Status.tolerance_not_reached)
