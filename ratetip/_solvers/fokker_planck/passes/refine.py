"""Passes of growing accuracy, from which a run takes the first two that agree to its tolerance."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ratetip._solvers.fokker_planck.passes.series import FEWEST_SURVIVORS, RAREST, Pass, checked
from ratetip._solvers.fokker_planck.passes.snapshots import Snapshots
from ratetip._solvers.fokker_planck.passes.stops import graded, lag_ends, lag_grid, plain_stops, stops, with_lag_starts
from ratetip._solvers.fokker_planck.problem.setup import Setup
from ratetip._solvers.fokker_planck.space.element import MAX_ELEMENTS, N
from ratetip._solvers.fokker_planck.space.error_norms import TAIL_DEPTH
from ratetip._solvers.fokker_planck.space.state import (
    DECORRELATION,
    STATUS,
    Accuracy,
    field_count,
    new_density,
    new_workspace,
)
from ratetip._solvers.fokker_planck.stepping.march import Record, Schedule, march
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

# In element-steps over all passes of one point: about five seconds, and more for a forcing with many features.
WORK_CAP = 6e6
_WORK_PER_STOP = 3e3
_MOST_EXTRA_WORK = 6e7
_MOST_STEPS = 500_000  # of one pass; the pages of its record that stay untouched cost nothing
_MOST_KEPT = 4_000_000  # elements in all its snapshots: 320 MB

# A pass's level is the error that it allows each step.
_LOOSEST, _TIGHTEST = 1e-2, 1e-12
_FIRST_LEVEL = 2.0  # times tol
_PILOT = 2e-3  # enough to find the size of the probabilities
_RARITY = 9.0  # e-folds of the escape probability at which the level is halved
_LOST_IN_ERRORS = Status.mesh_too_coarse, Status.time_not_resolved
_RETRIES, _DEEPER = 2, 1e-4  # a first pass that ends so is tried again, tighter and further into the tail
_LOOSER = 4.0  # a pass that is looser than needed by more is a pilot
_TIGHTENING = 10.0  # from one pass to the next
_REFINEMENT = 0.7  # of the steps, at least: where two passes took the same, their errors would cancel
_FIRST_MESHES = (32, 23)  # elements; passes take turns, as on the same mesh their errors would cancel
_FULL_MESH = 1e-5  # the level that they are right for
_SPACE_ALLOWANCE = 2.0  # errors in space mostly cancel in what is reported, so they may be larger
_LEAST_DIFFUSION = 1e-2  # of the typical D g^2. While the noise is switched off, no mesh would be fine enough.
# Of the first, or of 1 / lag. Where weak noise is stretched, 1 - autocorrelation can be near rounding.
_SLOWEST_DECAY = 1e-4
# Relaxation times, over the level. Passes differ in it, so that they disagree if anything but the escape is slower.
_LONGEST_SOLVE = 1e4
_FEEDING = 1e3  # relaxation times: the tail is resolved down to what would escape in so many, at an even rate
# Steps from one lag to the next, at most, while the autocorrelation follows the variance. That saves 13% of the work.
_LAG_STRIDE = 4

_FIRST_GUESS = 0.1  # at the escape probability
_MARGIN = 30.0  # a pass counts if the probabilities were guessed within this factor
_TRUSTED = 1e-8  # it tells the size of one down to this fraction of the guess


class _Sizes(NamedTuple):
    """The probabilities that errors in each tail are relative to; see `Accuracy`."""

    escape: float
    far_side: float


class Wanted(NamedTuple):
    """What the passes are to record."""

    tol: float
    outputs: Floats  # even times
    lag: float = 0.0  # of the autocorrelation, if that is wanted
    density: bool = False  # whether that is kept at the outputs
    every_step: bool = False  # whether the density is kept after every step instead
    escape: float | None = None  # the smallest probability that counts in the upper tail, if that is known
    series: bool = True  # whether anything is to be interpolated between the steps
    outcome: Callable[[Pass], float] | None = None  # the probability sought, if it is not the outflow


class _Run:
    """What the passes of one point share, the cap on their work included."""

    def __init__(self, setup: Setup, wanted: Wanted) -> None:
        self.setup, self.wanted, equation, lag = setup, wanted, setup.equation, wanted.lag
        self.meshes, self.graded = cycle(_FIRST_MESHES), graded(equation, setup.problem.frame)
        times = self._stops(wanted.outputs if wanted.density else wanted.outputs[:0])[0]
        self.steps = np.empty(_MOST_STEPS, STATUS)
        self.lags = np.empty((_MOST_STEPS if lag else 0, DECORRELATION + len(setup.problem.components.outputs)))
        self.work, self.joint = new_workspace(setup.problem), new_density(field_count(setup.problem))
        crossed = np.searchsorted(times, times + lag, side="right") - np.arange(len(times))
        long_lag = 1 + min(5 * lag / equation.relaxation, 9)  # each step starts a lag, which then takes many
        self.work_left = long_lag * WORK_CAP + min(_WORK_PER_STOP * crossed.sum(), _MOST_EXTRA_WORK)

    def _stops(self, snapshot_times: Floats) -> tuple[Floats, Floats]:
        equation, jumps, lag = self.setup.equation, self.setup.jumps, self.wanted.lag
        if len(jumps) or len(snapshot_times):
            return stops(equation, jumps, lag, snapshot_times)
        return plain_stops(equation.system, equation.clock, lag)

    def _fewest_survivors(self, sizes: _Sizes) -> float:
        """When a pass may end early: once the survivors are unresolved, or could not change the result."""
        if self.setup.follows_orbit:
            return 0.0
        return min(FEWEST_SURVIVORS, self.wanted.tol * sizes.escape) / 10

    def _snapshot_times(self, last: Pass | None, is_pilot: bool) -> Floats:
        """A pass with no coarser one is never reported, so it need only stop where it is compared."""
        outputs = self.wanted.outputs
        return outputs[:0] if is_pilot or not self.wanted.density else outputs if last else checked(outputs)

    def _first_mesh(self, level: float) -> int:
        return int(next(self.meshes) * min(max((_FULL_MESH / level) ** (1 / N), 0.5), 3))

    def _schedule(self, level: float, sizes: _Sizes, last: Pass | None, snapshot_times: Floats) -> Schedule:
        setup, wanted, equation = self.setup, self.wanted, self.setup.equation
        # Steps must shorten from pass to pass even where no error asks for it, as interpolation needs that.
        previous, refinement = (
            (np.union1d(equation.span[:1], last.times), _REFINEMENT)
            if last
            else (self.graded, (level / _LOOSEST) ** (1 / 6))
        )
        grid, is_smooth = lag_grid(equation, wanted.outputs, wanted.lag), equation.is_smooth and not len(setup.jumps)
        if last and wanted.lag:
            previous = with_lag_starts(previous, wanted.lag, grid)
        return Schedule(
            *self._stops(snapshot_times),
            previous,
            refinement,
            self._fewest_survivors(sizes),
            self.work_left,
            snapshot_times - 4 * equation.instant,
            wanted.every_step,
            grid,
            lag_ends(equation, setup.jumps),
            _LAG_STRIDE if is_smooth and len(setup.problem.components.outputs) == 1 else 1,
            equation.span[0] + min(grid[1] / 4, equation.relaxation, setup.start.arrival / 10)
            if wanted.series
            else np.inf,
            min(sizes.escape, 1e100) / equation.duration,
        )

    def one_pass(self, level: float, sizes: _Sizes, last: Pass | None, is_pilot: bool) -> Pass:
        """A pilot is too loose to be compared with, and only finds the sizes."""
        setup, lag = self.setup, self.wanted.lag * (not is_pilot)
        problem = setup.problem._replace(longest_solve=_LONGEST_SOLVE * setup.problem.relaxation / level)
        diffusion = _LEAST_DIFFUSION * problem.D * setup.noise
        slowest = _SLOWEST_DECAY / max(problem.relaxation, lag)
        # Where escape is spread over a long span, the tail that feeds it holds only a small part of it at a time.
        escape = sizes.escape * min(_FEEDING * problem.relaxation / setup.equation.duration, 1.0)
        below = escape if setup.both_tails else np.inf
        accuracy = Accuracy(level, _SPACE_ALLOWANCE * level, escape, below, sizes.far_side, diffusion, slowest, lag)
        times = self._snapshot_times(last, is_pilot)
        kept = _MOST_STEPS if self.wanted.every_step else len(times)
        record = Record(
            self.steps,
            self.lags,
            np.empty((min(kept * MAX_ELEMENTS, _MOST_KEPT), 2 + N)),
            np.zeros(kept + 1, dtype=np.int64),
        )
        density, schedule = (
            setup.start.density(level, self._first_mesh(level)),
            self._schedule(level, sizes, last, times),
        )
        outcome, steps, lags, kept = march(problem, accuracy, schedule, density, self.joint, self.work, record)
        if outcome != Status.ok:
            raise Unsolved(Status(outcome))
        self.work_left -= density.status["work"].item()
        noise = accuracy.in_space * min(escape, 1.0) * TAIL_DEPTH ** (2 / 3) / setup.equation.relaxation
        snapshots = Snapshots(record.elements[: record.offsets[kept]].copy(), record.offsets[: kept + 1].copy())
        columns = {name: record.steps[name][:steps].copy() for name in STATUS.names or ()}
        return Pass(
            setup,
            accuracy,
            self.wanted.outputs,
            noise,
            columns,
            record.lags[:lags].T.copy(),
            snapshots,
            columns["time"] if self.wanted.every_step else times[:kept],
            self.wanted.outcome,
        )


def pairs_of_passes(setup: Setup, wanted: Wanted) -> Iterator[tuple[Pass, Pass]]:
    """Yield (coarse, fine), each pair finer than the last, until the cap on work raises `Unsolved`.

    How far out the tails must be resolved depends on the probabilities sought, so the first passes find their
    size. If that of escape is below RAREST, a threshold run gives up, and any other leaves the tail alone.
    """
    run, first_level = _Run(setup, wanted), min(_LOOSEST, _FIRST_LEVEL * wanted.tol)
    level, guess, coarse = max(first_level, _PILOT), _Sizes(wanted.escape or _FIRST_GUESS, 1.0), None
    retries = _RETRIES
    if wanted.escape:
        level = _level_for(first_level, guess)
    while level >= _TIGHTEST:
        is_pilot = coarse is None and level > _LOOSER * _level_for(first_level, guess)
        try:
            fine = run.one_pass(level, guess, coarse, is_pilot)
        except Unsolved as failure:
            # What a loose pass leaves unresolved in a tail can come to matter, too late for any mesh to mend it.
            if failure.status not in _LOST_IN_ERRORS or coarse is not None or not retries:
                raise
            retries, level, guess = retries - 1, level / _TIGHTENING, guess._replace(escape=guess.escape * _DEEPER)
            continue
        found = _sizes(fine, guess, wanted.escape)
        if found.escape == np.inf and setup.follows_orbit:
            raise Unsolved(Status.too_rare)
        needed = _level_for(first_level, found)
        if found.escape < _MARGIN * _TRUSTED * guess.escape < np.inf:  # the tail has still to be sounded
            coarse = None
        elif is_pilot or _misjudged(guess, found) or (coarse is None and level > _LOOSER * needed):
            coarse, level = None, min(level, needed)
        else:
            if coarse is not None:
                yield coarse, fine
            coarse, level = fine, level / _TIGHTENING
        guess = found
    raise Unsolved(Status.tolerance_not_reached)


def _level_for(first_level: float, sizes: _Sizes) -> float:
    """Errors grow on the way down a tail, so a rare escape starts from a tighter pass."""
    return first_level / (1 + (np.log(min(sizes.escape, 1.0)) / _RARITY) ** 2)


def _misjudged(guess: _Sizes, found: _Sizes) -> bool:
    too_large = any(size < guessed / _MARGIN for size, guessed in zip(found, guess, strict=True) if size < np.inf)
    return too_large or guess.escape < found.escape == np.inf


def _sizes(run: Pass, guess: _Sizes, known: float | None) -> _Sizes:
    escape = max(abs(run.escaped), _TRUSTED * guess.escape)
    if escape < RAREST:
        escape = np.inf
    far_side = 1.0
    if not run.setup.follows_orbit:
        far_side = FEWEST_SURVIVORS if run.ended_early else max(run.survivors, FEWEST_SURVIVORS)
    return _Sizes(known or escape, far_side)
