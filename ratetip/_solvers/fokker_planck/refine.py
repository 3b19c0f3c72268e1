"""Passes of growing accuracy, from which a run takes the first two that agree to its tolerance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.accuracy import TAIL_DEPTH
from ratetip._solvers.fokker_planck.initial import initial_density
from ratetip._solvers.fokker_planck.march import Record, Schedule, march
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
SMALL_FAR_LOSS = 1e-3  # a smaller loss through the far boundary is held to an absolute accuracy only

# In element-steps, over all passes of one point: a few seconds. Each stop that the forcing asks for adds to it.
WORK_CAP = 6e6
_WORK_PER_STOP = 3e3

_TIGHTENING = 10.0  # from one pass to the next
# Each pass takes shorter steps than the last everywhere. Where both took the same, their errors would cancel.
_REFINEMENT = 0.7
_LOOSEST = 1e-2
_PILOT = 2e-3  # enough to find the size of the probabilities
_TIGHTEST = 1e-12
_SPACE_ALLOWANCE = 2.0  # errors in space mostly cancel in what is reported, so they may be larger
_GRADING = 1.3
_FIRST_GUESS = 0.3  # at the escape probability
_TRUSTED = 1e-8  # a pass tells the size of a probability down to this fraction of the guess it was made for


class _Sizes(NamedTuple):
    """The probabilities that errors in each tail are relative to; see `Accuracy`."""

    escape: float
    far_side: float


def _stops(system: System, lag: float, snapshot_times: Floats) -> Floats:
    """The landmarks of the forcing, and the times from which a long lag ends on one."""
    marks = system.landmarks
    spacing = np.minimum(np.diff(marks, prepend=-np.inf), np.diff(marks, append=np.inf))
    exact = np.append(snapshot_times, [system.t0, system.t1 - lag, system.t1])
    others = np.append(marks, marks[lag > spacing / 4] - lag)
    # Two stops a rounding error apart would make a step too short to interpolate across.
    stops = np.unique(np.append(exact, others[others > system.t0]))
    close = np.diff(stops) < 1e-9 * (system.t1 - system.t0)
    crowded = np.append(False, close) | (
        np.append(close, False) & np.append(np.isin(stops[1:], exact), False)
    )
    return stops[~crowded | np.isin(stops, exact)][1:]


def _graded(system: System) -> Floats:
    """The landmarks, with more times in long gaps so that the steps shorten gradually before the forcing acts."""
    marks = system.landmarks
    gaps = np.diff(marks)
    following = np.maximum(np.append(gaps[1:], np.inf), 0.2 / system.well.decay_rate)
    long = gaps > 3 * following
    before = following[long, None] * np.cumsum(_GRADING ** np.arange(1, 50))
    added = (marks[1:][long, None] - before)[before < 0.8 * gaps[long, None]]
    return np.unique(np.concatenate([marks, added]))


def _one_pass(
    system: System, problem: Problem, start: Density, accuracy: Accuracy, schedule: Schedule, earliest: float
) -> Pass:
    most_steps = max(int(schedule.work_cap), 0) // 4 + 1  # pages that stay untouched cost nothing
    shape = len(schedule.snapshot_times), len(schedule.positions)
    record = Record(np.empty((most_steps, STATUS_SIZE)), np.empty((most_steps, 3)), np.zeros(shape))
    density, work = Density(*(part.copy() for part in start)), new_workspace(problem.field)
    outcome, steps, lags = march(problem, accuracy, schedule, density, new_density(), work, record)
    if outcome != Status.ok:
        raise Unsolved(Status(outcome))
    noise = accuracy.in_space * min(accuracy.escape, 1.0) * TAIL_DEPTH ** (2 / 3) * system.well.decay_rate
    series = record.steps[:steps].T.copy(), record.lags[:lags].T.copy()
    return Pass(problem, accuracy, earliest, noise, *series, record.snapshots)


def pairs_of_passes(
    system: System, problem: Problem, tol: float, lag: float, t: Floats, positions: Floats
) -> Iterator[tuple[Pass, Pass]]:
    """Yield (coarse, fine), each pair finer than the last, until the cap on work raises `Unsolved`.

    How far out the tails must be resolved depends on the probabilities sought, so the first passes find their
    size. If that of escape is below RAREST, a threshold run gives up, and a domain run leaves the tail alone.
    """
    in_domain, start = bool(problem.frame.pinned), initial_density(system, problem.D, problem.frame)
    snapshot_times = t if len(positions) else t[:0]
    earliest = t[0] + min((t[1] - t[0]) / 2, 0.01 / system.well.decay_rate)
    stops, graded = _stops(system, lag, snapshot_times), _graded(system)
    work_left = WORK_CAP + _WORK_PER_STOP * len(stops)
    least = float(np.log(FEWEST_SURVIVORS)) if in_domain else -np.inf

    def run(level: float, sizes: _Sizes, last: Pass | None = None) -> Pass:
        nonlocal work_left
        previous, refinement = (last.times, _REFINEMENT) if last else (graded, (level / _LOOSEST) ** (1 / 6))
        schedule = Schedule(stops, previous, refinement, lag, least, work_left, snapshot_times, positions)
        accuracy = Accuracy(level, _SPACE_ALLOWANCE * level, *sizes, problem.D if lag else np.inf, lag)
        result = _one_pass(system, problem, start, accuracy, schedule, earliest)
        work_left -= result.work
        return result

    level = min(_LOOSEST, 2 * tol)
    sizes, last = _Sizes(_FIRST_GUESS, 1.0), None
    rough = max(level, _PILOT)
    while rough >= _TIGHTEST:
        fine = run(rough, sizes, last)
        found = _sizes(fine, sizes, in_domain)
        if found.escape == np.inf and not in_domain:
            raise Unsolved(Status.too_rare)
        if (
            found.escape < sizes.escape / 30
            or found.far_side < sizes.far_side / 30
            or (found.escape == np.inf > sizes.escape)
        ):
            last = None
            if found.escape > 30 * _TRUSTED * sizes.escape:
                rough = min(rough, level / _rarity(found))
        elif last is None and rough > 3 * level / _rarity(found):
            rough = level / _rarity(found)
        else:
            if last is not None:
                yield last, fine
            last, rough = fine, rough / _TIGHTENING
        sizes = found
    raise Unsolved(Status.tolerance_not_reached)


def _rarity(sizes: _Sizes) -> float:
    """About how many times its errors grow on the way down a tail to a small probability."""
    return 1 + (np.log(min(sizes.escape, 1.0)) / 7) ** 2


def _sizes(run: Pass, guess: _Sizes, in_domain: bool) -> _Sizes:
    escape = max(abs(run.escaped), _TRUSTED * guess.escape, RAREST / 10)
    if escape < RAREST and guess.escape < 30 * RAREST:
        escape = np.inf
    far_side = max(run.survivors, FEWEST_SURVIVORS) if in_domain else 1.0
    return _Sizes(escape, min(far_side, run.far_loss) if run.far_loss > SMALL_FAR_LOSS else far_side)
