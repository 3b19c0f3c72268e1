"""One ensemble's probability to a tolerance: enough realisations, and steps so short that their bias is smaller.

The same run is made with steps four times as long. If the two differ by more than the error allows, both are
begun again with shorter steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratetip._cautions import Caution
from ratetip._solvers.replicas import significant
from ratetip._solvers.sampling.ensemble.ensemble import SPLIT
from ratetip._solvers.sampling.ensemble.time_grid import MAX_STEPS
from ratetip._solvers.sampling.estimation.tally import Tally
from ratetip._solvers.sampling.rare.learning import RAREST, learn
from ratetip._status import Status, Unsolved

WORK_CAP = 240.0  # in the rough seconds of `Ensemble.cost`
FIRST = (1024, 4096)  # realisations in a first look: the more, if they take no longer than _CHEAP
_CHEAP = 0.3  # rough seconds
_MOST_PLAIN = 1.0  # rough seconds; if plain realisations need more, learning a guide is cheaper
_COMMON = 0.1  # but no guide pays at a probability above this
_FEWEST = (1.0, 3.0)  # realisations, plain and guided, times tol^2. The times of tipping need them too.
_FEWEST_TIPPED = 10  # for a plain run's error to mean much
_LOOSEST = 0.3  # the relative error of a part that hardly matters
_HEAVY = 4  # times as many realisations, while the weights have a heavy tail
_GROWTH = 4  # of a run between two looks at it
_LEARNING_SHARE = 0.3  # of the progress shown
_COARSE_SHARE = 0.3  # of the realisations, which at order two are enough for the run with longer steps
_ALIKE = 0.3  # of the probability. Runs that may differ by more are too far from the limit for any order to hold.
_RETRIES = 2  # refinements for the sake of the times alone
# The two runs differ by 15 times the bias at order two, and 3 times at order one. The first is not relied on fully.
SMOOTH, ROUGH = 12.0, 3.0


class Runs(NamedTuple):
    fine: Tally
    coarse: Tally  # with longer steps. It is `fine` if the probability is only bounded.
    bound: float = np.nan  # on the probability, in that case
    status: Status = Status.ok
    caution: Caution = Caution(0)

    @property
    def is_rough(self) -> bool:
        """Whether the bias must be taken for one of order one."""
        system, dynamics = self.fine.ensemble.system, self.fine.ensemble.dynamics
        return bool(system.has_kinks or dynamics.stiff or not dynamics.flat or np.isfinite(dynamics.walls).any())

    @property
    def bias_ratio(self) -> float:
        return ROUGH if self.is_rough else SMOOTH

    def bias(self, statistic: Callable[[Tally], tuple[float, float]]) -> tuple[float, float]:
        """That which the difference between the two runs implies, and its standard error."""
        (short, short_error), (long, long_error) = statistic(self.fine), statistic(self.coarse)
        return (long - short) / self.bias_ratio, math.hypot(long_error, short_error) / self.bias_ratio

    @property
    def error(self) -> float:
        """Of the probability."""
        if self.bound >= 0:
            return self.bound
        return math.hypot(self.fine.probability()[1], significant(*self.bias(Tally.probability)))


def first_look(tally: Tally) -> None:
    """Extend it to the fewest realisations that a run has. Raises `Unsolved` if they would pass the cap on work."""
    for count in tally.growing(FIRST[1]):
        if FIRST[1] * tally.cost() > WORK_CAP:
            raise Unsolved(Status.too_many_steps)
        if count >= FIRST[0] and count * tally.cost() > _CHEAP:
            return


def refined(plain: Tally, tol: float, negligible: float, show: Callable[[float], None]) -> Runs:
    """Go on from a first look at `plain` realisations, or guide them if too many would be needed.

    An error that is `negligible` will do, whatever the probability.
    """
    ensemble, (share, error) = plain.ensemble, plain.probability()
    plain.check_defined(error)
    if not share and 2 * error < negligible:
        return Runs(plain, plain, 2 * error)
    is_costly = (
        share * plain.count < _FEWEST_TIPPED or plain.cost() * share / max(tol * share, negligible) ** 2 > _MOST_PLAIN
    )
    if share >= _COMMON or not is_costly:
        return _refined(plain, tol, negligible, WORK_CAP, show)
    least = max(negligible, RAREST)
    learned = learn(ensemble, SPLIT // 2, plain.seed, least, WORK_CAP / 2, lambda done: show(_LEARNING_SHARE * done))
    if learned is None and share * plain.count < _FEWEST_TIPPED:
        raise Unsolved(Status.too_many_steps)
    if learned and not learned.guides and (learned.bound < 1 or not share):
        plain.check_defined(0.0)
        return Runs(plain, plain, min(2 * error, learned.bound))  # the rule of three, unless a pilot has shown more
    fine = plain.with_split(SPLIT, learned) if learned and learned.guides else plain
    allowed = WORK_CAP - (learned.cost if learned else 0)
    return _refined(fine, tol, negligible, allowed, lambda done: show(_LEARNING_SHARE + (1 - _LEARNING_SHARE) * done))


def _refined(fine: Tally, tol: float, negligible: float, allowed: float, show: Callable[[float], None]) -> Runs:
    ensemble, retries, first = fine.ensemble, _RETRIES, fine.count or FIRST[1]
    coarse, count, needed = fine.with_split(fine.split // SPLIT, fine.learned), float(first), first / tol
    while True:
        for done in fine.growing(count):
            show(done / max(needed, count))
        runs, (probability, error) = Runs(fine, coarse), fine.probability()
        goal = max(tol * probability, min(negligible, _LOOSEST * probability))
        fewest = max(first, _FEWEST[bool(fine.learned)] * (probability / goal if goal else 1 / tol) ** 2)
        fine.check_defined(goal)
        wanted = max(fewest, fine.count * (error / goal) ** 2 if goal else np.inf)
        coarse.extend(fine.count if runs.is_rough else min(fine.count, _COARSE_SHARE * max(wanted, fine.count)))
        (bias, bias_error), cost = runs.bias(Tally.probability), fine.cost() + coarse.cost()
        # Half of the variance that is allowed is left for the realisations, whatever the bias.
        room, most = max(goal**2 - significant(bias, bias_error) ** 2, goal**2 / 2), max(allowed / cost, first)
        needed = min(max(fewest, fine.count * error**2 / room if room else np.inf), most)
        if fine.is_heavy_tailed():  # its error is not to be trusted until it is well within the goal
            needed = min(max(needed, _HEAVY * fine.count * (error / goal) ** 2), most)
        is_last, shrink = fine.count >= needed, math.sqrt(min(fine.count / needed, 1))
        # How many times too large each bias is. Before the run is over, it must be so beyond doubt.
        limit = (1.0 if runs.is_rough else 0.5) * max(error * shrink, negligible)
        doubt = 0 if is_last else 2
        excess, time_bias = (abs(bias) - doubt * bias_error) / limit, significant(*runs.bias(Tally.mean_time))
        if is_last and fine.learned and probability > negligible:
            long, long_error = coarse.probability()
            excess = max(excess, (abs(long - probability) + long_error) / (_ALIKE * probability + 4 * error))
        late = time_bias / (fine.mean_time()[1] * shrink) / (2 + doubt) if time_bias and not ensemble.is_steady else 0.0
        if excess > 1 or (retries and late > 1):
            retries -= not excess > 1
            split = math.ceil(coarse.split * min(max(math.sqrt(1.5 * max(excess, late)), 1.5), _GROWTH))
            left, finer = allowed - fine.count * cost, cost * split / coarse.split
            # Shorter steps are of no use unless the work that is left can make the whole error smaller with them.
            reached = error * math.sqrt(fine.count * finer / left) if left > first * finer else np.inf
            stays = math.hypot(error * math.sqrt(fine.count / most), bias)
            if reached < max(stays, goal) and SPLIT * split * len(ensemble.grid.t) < MAX_STEPS / 2:
                allowed, count = left, first
                fine, coarse = fine.with_split(SPLIT * split, fine.learned), fine.with_split(split, fine.learned)
                continue
        if is_last:
            status = Status.ok if runs.error <= max(goal, negligible) else Status.work_cap
            return runs._replace(status=status, caution=Caution.step_bias if excess > 1 else Caution(0))
        count = math.ceil(min(_GROWTH * fine.count, 1.05 * needed, most))
