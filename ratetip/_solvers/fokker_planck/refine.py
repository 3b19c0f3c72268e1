"""Passes of growing accuracy, from which a run takes the first two that agree to its tolerance."""

from collections.abc import Iterator
from copy import deepcopy
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.accuracy import TAIL_DEPTH
from ratetip._solvers.fokker_planck.initial import initial_density
from ratetip._solvers.fokker_planck.march import Record, Schedule, march
from ratetip._solvers.fokker_planck.series import FEWEST_SURVIVORS, Pass
from ratetip._solvers.fokker_planck.state import (
    STATUS_SIZE,
    WORK,
    Accuracy,
    Problem,
    new_density,
    new_workspace,
)
from ratetip._solvers.fokker_planck.stops import graded, stops
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

RAREST = 1e-30  # a smaller escape probability is not resolved
_SMALL_FAR_LOSS = 1e-3  # a smaller loss through the far boundary is held to an absolute accuracy only

# In element-steps over all passes of one point: about five seconds, and more for a forcing with many features.
WORK_CAP = 6e6
_WORK_PER_STOP = 3e3
_MOST_EXTRA_WORK = 6e7
_MOST_STEPS = 500_000  # of one pass; the pages of its record that stay untouched cost nothing

# A pass's level is the error that it allows each step.
_LOOSEST, _TIGHTEST = 1e-2, 1e-12
_PILOT = 2e-3  # enough to find the size of the probabilities
_TIGHTENING = 10.0  # from one pass to the next
_REFINEMENT = 0.7  # of the steps, at least: where two passes took the same, their errors would cancel
_FIRST_MESHES = (32, 23)  # elements; passes take turns, as on the same mesh their errors would cancel
_SPACE_ALLOWANCE = 2.0  # errors in space mostly cancel in what is reported, so they may be larger

_FIRST_GUESS = 0.3  # at the escape probability
_MARGIN = 30.0  # a pass counts if the probabilities were guessed within this factor
_TRUSTED = 1e-8  # it tells the size of one down to this fraction of the guess


class _Sizes(NamedTuple):
    """The probabilities that errors in each tail are relative to; see `Accuracy`."""

    escape: float
    far_side: float


class _Run:
    """What the passes of one point share, the cap on their work included."""

    def __init__(self, system: System, problem: Problem, tol: float, lag: float, t: Floats, positions: Floats) -> None:
        self.problem, self.tol, self.lag, self.decay_rate = problem, tol, lag, system.well.decay_rate
        self.starts = cycle(initial_density(system, problem.D, problem.frame, count) for count in _FIRST_MESHES)
        self.snapshots = (t if len(positions) else t[:0]), positions
        self.stops, self.graded = stops(system, lag, self.snapshots[0]), graded(system)
        self.t = t
        crossed = np.searchsorted(self.stops, self.stops + lag, side="right") - np.arange(len(self.stops))
        long_lag = 1 + min(5 * lag * self.decay_rate, 9)  # each step starts a lag, which then takes many
        self.work_left = long_lag * WORK_CAP + min(_WORK_PER_STOP * crossed.sum(), _MOST_EXTRA_WORK)

    def _fewest_survivors(self, sizes: _Sizes) -> float:
        """When a pass may end early: once the survivors are unresolved, or could not change the result."""
        if not self.problem.frame.pinned:
            return 0.0
        if sizes.far_side > 100 * FEWEST_SURVIVORS:
            return 1e-2 * sizes.far_side
        return min(FEWEST_SURVIVORS, self.tol * sizes.escape) / 10

    def one_pass(self, level: float, sizes: _Sizes, last: Pass | None) -> Pass:
        problem, lag = self.problem, self.lag
        # Steps must shorten from pass to pass even where no error asks for it, as interpolation needs that.
        previous, refinement = (last.times, _REFINEMENT) if last else (self.graded, (level / _LOOSEST) ** (1 / 6))
        schedule = Schedule(
            self.stops, previous, refinement, self._fewest_survivors(sizes), self.work_left, *self.snapshots
        )
        accuracy = Accuracy(level, _SPACE_ALLOWANCE * level, *sizes, problem.D if lag else np.inf, lag)
        snapshots = np.zeros([len(axis) for axis in self.snapshots])
        record = Record(np.empty((_MOST_STEPS, STATUS_SIZE)), np.empty((_MOST_STEPS, 3)), snapshots)
        density, work = deepcopy(next(self.starts)), new_workspace(problem.field)
        outcome, steps, lags = march(problem, accuracy, schedule, density, new_density(), work, record)
        if outcome != Status.ok:
            raise Unsolved(Status(outcome))
        self.work_left -= density.status[WORK]
        noise = accuracy.in_space * min(sizes.escape, 1.0) * TAIL_DEPTH ** (2 / 3) * self.decay_rate
        series = record.steps[:steps].T.copy(), record.lags[:lags].T.copy()
        return Pass(problem, accuracy, self.t, 1 / self.decay_rate, noise, *series, snapshots)


def pairs_of_passes(
    system: System, problem: Problem, tol: float, lag: float, t: Floats, positions: Floats
) -> Iterator[tuple[Pass, Pass]]:
    """Yield (coarse, fine), each pair finer than the last, until the cap on work raises `Unsolved`.

    How far out the tails must be resolved depends on the probabilities sought, so the first passes find their
    size. If that of escape is below RAREST, a threshold run gives up, and a domain run leaves the tail alone.
    """
    run, first_level = _Run(system, problem, tol, lag, t, positions), min(_LOOSEST, 2 * tol)
    level, guess, coarse = max(first_level, _PILOT), _Sizes(_FIRST_GUESS, 1.0), None
    while level >= _TIGHTEST:
        fine = run.one_pass(level, guess, coarse)
        found = _sizes(fine, guess)
        if found.escape == np.inf and not problem.frame.pinned:
            raise Unsolved(Status.too_rare)
        # Errors grow on the way down a tail, so a rare escape starts from a tighter pass.
        wanted = first_level / (1 + (np.log(min(found.escape, 1.0)) / 7) ** 2)
        if found.escape < _MARGIN * _TRUSTED * guess.escape < np.inf:  # the tail has still to be sounded
            coarse = None
        elif _misjudged(guess, found) or (coarse is None and level > 3 * wanted):
            coarse, level = None, min(level, wanted)
        else:
            if coarse is not None:
                yield coarse, fine
            coarse, level = fine, level / _TIGHTENING
        guess = found
    raise Unsolved(Status.tolerance_not_reached)


def _misjudged(guess: _Sizes, found: _Sizes) -> bool:
    too_large = any(size < guessed / _MARGIN for size, guessed in zip(found, guess, strict=True) if size < np.inf)
    return too_large or guess.escape < found.escape == np.inf


def _sizes(run: Pass, guess: _Sizes) -> _Sizes:
    escape = max(abs(run.escaped), _TRUSTED * guess.escape, RAREST / 10)
    if escape < RAREST and guess.escape < _MARGIN * RAREST:
        escape = np.inf
    far_side = 1.0
    if run.problem.frame.pinned:
        far_side = FEWEST_SURVIVORS if run.ended_early else max(run.survivors, FEWEST_SURVIVORS)
    return _Sizes(escape, min(far_side, run.far_loss) if run.far_loss > _SMALL_FAR_LOSS else far_side)
