"""Importance functions for a rare event, learned unaided: raise the noise until tipping is common, then lower it.

At each level a pilot runs under the last importance functions, and new ones are fitted to it backwards from the last
time. Strong noise takes every way to tip, and each is followed down.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ratetip._solvers.sampling.ensemble.ensemble import Ensemble, run_through
from ratetip._solvers.sampling.ensemble.modes import margin_rates
from ratetip._solvers.sampling.rare.importance import Importance
from ratetip._solvers.sampling.rare.pilot import Pilot
from ratetip._solvers.sampling.rare.splitting import STAGE_COST
from ratetip._solvers.sampling.stepping.random import Use, stream
from ratetip._status import Unsolved
from ratetip._types import Floats

RAREST = 1e-30
_COMMON = 0.04  # a probability at which a plain pilot sees enough
_TRENDING = 1e-3  # below it, two levels show how the probability falls
_TRIAL = 1024  # realisations at each raised level
_PILOT, _PILOT_EACH = 2048, 128  # realisations, and at least so many for each variable and each noise
_PILOT_VALUES = 28_000_000  # that a pilot may store
_HOTTEST = 1e16  # times D
_MOST_HALVED = 30  # times the planned work: a noise at which the steps need more is raised no further
_COOLING = 2.0  # the ratio of two levels
_MAX_ROUNDS, _MAX_FAILURES = 40, 6  # in all, and in which nothing tips
_POOR, _REPEATS = 30.0, 3  # while a realisation's relative variance is above that, so many rounds are added at D
_FEWEST_STAGES = 64
# Stages in a relaxation time. Where escapes come at one time, log q is near linear over a long stage. Where they are
# spread over _SPREAD relaxation times or most of the span, it has a kink between leaving now and leaving later.
_FEW_STAGES, _MANY_STAGES, _LEAST_STAGES, _SPREAD = 1.5, 3.5, 1.0, 10.0
_FIT = 0.005  # rough seconds for a stage's importance function


class Learned(NamedTuple):
    ensemble: Ensemble  # with a grid that is fine enough for the stages
    guides: list[Importance]  # empty if no noise was found that tips, or the probability is too small to matter
    parts: int  # of the grid
    cost: float  # in the units of `Ensemble.cost`
    bound: float = 1.0  # without guides, on the probability


def learn(
    ensemble: Ensemble, split: int, seed: int, least: float, allowed: float, show: Callable[[float], None]
) -> Learned | None:
    """Give up once the probability is clearly below `least`, and stop with what there is at the cost `allowed`.

    None if the ensemble runs for too many relaxation times to hold an importance function for each.
    """
    system, random, D = ensemble.system, stream(seed, Use.learning, split), ensemble.dynamics.D
    width = system.size + system.noises
    count = max(_PILOT, _PILOT_EACH * width)
    most = _PILOT_VALUES // (count * (width + 4))
    decay, rate = margin_rates(system, ensemble.start.centre, ensemble.grid.t[0])
    # Where the steps are longer than a relaxation time, that mode does not matter.
    relaxations = min(rate * np.ptp(ensemble.grid.t), len(ensemble.grid.t))
    if _LEAST_STAGES * relaxations > most:
        return None
    hot, t_tip, cost = _hot_level(ensemble, split, random)
    if not len(t_tip):
        return Learned(ensemble, [], 0, cost)
    duration = np.ptp(np.quantile(t_tip, [0.05, 0.95])) * ensemble.dynamics.absorbing
    is_spread = duration > min(_SPREAD / rate if rate else np.inf, (ensemble.grid.t[-1] - ensemble.since) * 2 / 3)
    parts = min(
        math.ceil(max(_MANY_STAGES * relaxations, _FEWEST_STAGES) if is_spread else _FEW_STAGES * relaxations), most
    )
    ensemble = ensemble.with_steps(parts)
    parts = max(parts, _FEWEST_STAGES)
    guides = [Importance.flat(system.size, ensemble.noises(k)) for k in range(len(ensemble.stages(split, parts)))]
    pilot = Pilot(split, parts, count, 1 / decay if decay else np.inf, random)
    round_cost = count * (ensemble.cost(split) + STAGE_COST * len(guides)) + _FIT * len(guides)
    level, ratio, last, failures, repeats = hot, 1.0, 1.0, 0, 0
    for _ in range(_MAX_ROUNDS):
        if cost > allowed or failures > _MAX_FAILURES:
            break
        lower, cost = max(level / ratio, D), cost + round_cost
        probability, better = pilot.round(ensemble.at_noise(lower), [guide.cooled(level / lower) for guide in guides])
        if not better:
            ratio, failures = math.sqrt(ratio), failures + 1
            continue
        # log P is about linear in 1 / D. The fall that is still to come is trusted by half.
        slope = math.log(probability / last) / (1 / lower - 1 / level) if last < _TRENDING and lower < level else 0.0
        if math.log(probability) + min(slope, 0) * (1 / D - 1 / lower) / 2 < math.log(least / 10):
            return Learned(ensemble, [], parts, cost, least)
        guides, level, last = better, lower, probability
        if level == D:
            if repeats == _REPEATS or pilot.variance(ensemble, guides) < _POOR:
                break
            repeats += 1
        show(math.log(2 * hot / level) / math.log(3 * hot / D))
        ratio = (level / D) ** (1 / max(math.ceil(math.log(level / D, _COOLING) - 1e-6), 1)) * (1 + 1e-9)
    return Learned(ensemble, [guide.cooled(level / D) for guide in guides], parts, cost)


def _hot_level(ensemble: Ensemble, split: int, random: np.random.Generator) -> tuple[float, Floats, float]:
    """The first raised D at which tipping is common, or else the one at which it is least rare; its times; the cost."""
    D, planned, work = ensemble.dynamics.D, _TRIAL * ensemble.cost(split) / ensemble.step_cost(), [0.0]
    times = {D: np.empty(0)}
    with suppress(Unsolved):
        while (
            len(times[D]) < _COMMON * _TRIAL
            and D < _HOTTEST * ensemble.dynamics.D
            and work[-1] < _MOST_HALVED * planned
        ):
            D *= 2 if len(times[D]) else 3
            hot = ensemble.at_noise(D)
            run_through(hot.stages(split), particles := hot.particles(_TRIAL), random)
            t_tip, work = particles.tipping_times(hot.dynamics.absorbing), [*work, particles.work]
            times[D] = t_tip[hot.counts(t_tip)]
            if np.mean(t_tip < hot.since) > 1 / 2:  # more noise would leave fewer to count
                break
    best = max(times, key=lambda level: len(times[level]))
    return best, times[best], sum(work) * ensemble.step_cost()
