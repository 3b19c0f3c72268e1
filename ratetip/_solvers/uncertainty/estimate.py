"""The probability to a tolerance: enough members, and steps so short that their bias is smaller than the error."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ratetip._cautions import Caution
from ratetip._solvers.replicas import significant, standard_error
from ratetip._solvers.sampling.estimation.refinement import WORK_CAP
from ratetip._solvers.uncertainty.design import Replicas, Sample, every_row
from ratetip._solvers.uncertainty.laws import Law
from ratetip._solvers.uncertainty.members.outcomes import Solver
from ratetip._solvers.uncertainty.members.stepped import Stepped
from ratetip._solvers.uncertainty.tails import Mixture
from ratetip._solvers.uncertainty.tally import Tally
from ratetip._status import Status
from ratetip._types import Floats

# Replicas, and the first members of each: if they are counted, and if each is solved.
COUNTED, _SOLVED = (32, 128), (16, 16)
_BIAS = 0.5  # of the error that is allowed
_LITTLE = 0.03  # relative
_MOST_SPLIT = 256
_HOPELESS = 0.05  # of the cap on work: no more is spent on a risk of which there is no sign
_NONE_SEEN = 3.0  # if none of N tips, the probability is below 3 / N at 95%
_FEW = 0.3  # a relative error above this is itself uncertain
_DOMINANT = 0.1  # and so is the error, if one member gives this share of the probability


@dataclass
class Estimate:
    """It grows. `rows` is the length of a table whose members are each run once, and otherwise 0."""

    solver: Solver
    law: Law
    mixture: Mixture
    edges: Floats
    tol: float
    seed: int
    rows: int = 0
    spent: float = 0.0  # rough seconds, before it began

    def __post_init__(self) -> None:
        self.replicas, self.first = (1, 0) if self.rows else COUNTED if self.solver.counts else _SOLVED
        self._points = Replicas(self.law.dimensions + 1, self.replicas, self.seed, 0)
        # All the members; and those that were run with both lengths of step.
        self.tally, self._long, self._short = (Tally(self.replicas, self.edges) for _ in range(3))
        self.status = Status.ok

    @property
    def seconds(self) -> float:
        return self.spent + self.tally.seconds + self._long.seconds

    def _samples(self) -> Iterable[Sample]:
        if self.rows:
            return every_row(self.rows, self.law.dimensions, self.solver.at_once)
        points = self._points.up_to(2 * self._points.each or self.first, self.solver.at_once)
        return (Sample(*self.mixture.draw(normal), replica) for normal, replica in points)

    @property
    def _unseen_bias(self) -> float:
        """Without noise, the two lengths of step differ only by whole members."""
        return self.tally.one_member * self.tally.count / self._short.count

    def double(self, show: Callable[[float], None] = lambda share: None, needed: float = 1.0) -> None:
        """Run as many members again. Once the bias is known well enough, the longer steps alone will do."""
        solver = self.solver
        for sample in self._samples():
            members, ranks = self.law(sample.normal), self.law.ranks(sample.normal)
            if not isinstance(solver, Stepped):
                self.tally.add(sample, solver(members), ranks)
            elif (
                self._short.count
                and not solver.is_random
                and self._unseen_bias < _BIAS * self.tol * self.tally.probability
            ):
                self.tally.add(sample, solver.coarse(members), ranks)
            else:
                self.tally.add(sample, outcomes := solver(members), ranks)
                self._short.add(sample, outcomes)
                self._long.add(sample, solver.coarse(members))
            show(min(self.tally.count / needed, 1))

    @property
    def _share_of_long_steps(self) -> float:
        return 1 - self._short.count / self.tally.count if self._short.count else 0.0

    def bias(self, statistic: Callable[[Tally], Floats]) -> tuple[Floats, Floats]:
        """That which the difference between the two lengths of step implies, and its standard error."""
        if isinstance(self.solver, Stepped):
            factor = 1 / self.solver.bias_ratio + self._share_of_long_steps
            rows = factor * (statistic(self._long) - statistic(self._short))
        else:
            rows = 0 * statistic(self.tally)
        return rows[0], standard_error(rows)

    @property
    def quick_solver(self) -> Solver:
        """For results that need less accuracy: with the longer steps, if they change the probability little."""
        if not isinstance(self.solver, Stepped):
            return self.solver
        change = probability(self._long) - probability(self._short)
        is_small = abs(change[0]) + standard_error(change) < _LITTLE * self.tally.probability
        return self.solver.coarse if is_small else self.solver

    def of(self, statistic: Callable[[Tally], Floats]) -> tuple[Floats, Floats]:
        """A statistic, and its error from the members and from the step."""
        rows = statistic(self.tally)
        return rows[0], np.hypot(standard_error(rows), significant(*self.bias(statistic)))

    @property
    def least_error(self) -> float:
        """Of a probability. Replicas can agree, though each has missed what one more member would have shown."""
        of_the_step = self._share_of_long_steps and self._share_of_long_steps * self._unseen_bias
        if self.rows or not self.solver.counts:
            return of_the_step
        return math.hypot(
            self.tally.one_member * (1 if self.tally.probability else _NONE_SEEN * self.mixture.heaviest), of_the_step
        )

    @property
    def unseen(self) -> float:
        """The risk from noise alone that members drawn from the law itself are too few to show."""
        return (
            self.mixture.heaviest / self.tally.count if self.solver.is_random and not self.mixture.is_the_law else 0.0
        )

    @property
    def solver_error(self) -> float:
        return float(self.tally.rows("error")[0])

    @property
    def error(self) -> float:
        """Of the probability, without the members that failed."""
        return math.hypot(self.of(probability)[1], self.least_error, self.solver_error)

    @property
    def caution(self) -> Caution:
        p, is_sampled = self.tally.probability, not self.rows
        is_dominated = not self.solver.counts and self.tally.largest > _DOMINANT * p * self.tally.count
        flags = {
            Caution.below_resolution: not p and self.error > 0,
            Caution.few_samples: is_sampled and p and (self.error > _FEW * p or is_dominated),
            Caution.rare_noise_unseen: p and self.unseen > 2 * self.error,
        }
        return self.tally.caution | Caution(sum(flag for flag, applies in flags.items() if applies))


def probability(tally: Tally) -> Floats:
    return tally.rows("probability")


def refined(found: Estimate, show: Callable[[float], None]) -> Estimate:
    """Go on from the first members, or begin again with shorter steps."""
    tol = found.tol
    while True:
        p, solver, is_early = found.tally.probability, found.solver, found.seconds < _HOPELESS * WORK_CAP / 2
        can_go_on, bias = 2 * found.seconds < WORK_CAP, found.bias(probability)
        is_biased = significant(bias[0], 2 * bias[1]) > _BIAS * tol * p
        if is_biased and can_go_on and isinstance(solver, Stepped) and solver.split < _MOST_SPLIT:
            finer = solver.with_split(2 * solver.split)
            found = replace(found, solver=finer, spent=found.seconds)
            found.double()
            continue
        is_met = found.error <= tol * p
        if not p:
            is_over = found.rows or not solver.counts or not is_early or found.least_error < tol**2 / 10
        else:
            is_over = found.rows or not can_go_on or (is_met and not (found.unseen > found.error and is_early))
        if is_over:
            found.status = Status.ok if is_met or not p else Status.work_cap
            return found
        needed = found.tally.count * max((found.error / (tol * p)) ** 2 if p else 0, 2)
        found.double(show, needed)
