"""One round of learning: a run under the present guides, and better ones fitted to it backwards from the last time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ratetip._solvers.sampling.ensemble.ensemble import Ensemble
from ratetip._solvers.sampling.rare.fitting import Transitions, fitted
from ratetip._solvers.sampling.rare.importance import Importance
from ratetip._solvers.sampling.rare.splitting import branch
from ratetip._solvers.sampling.stepping.block import ALIVE, SHORT
from ratetip._types import Floats, Ints

_IRRELEVANT = 10.0  # a state whose log q is this far below log P is not told apart from a worse one
_PARDON = 4.0  # in log q
_HORIZON = 6.0  # relaxation times, within which a realisation at rest can find its way out
_QUIET = 0.1  # of an even share of the probability; a time that has less is not favoured further
_MEDIAN_DEVIATION = 0.6745  # of a standard normal number


class _Passed(NamedTuple):
    """The pilot after a stage."""

    x: Floats
    parent: Ints
    noise: Floats
    ratio: Floats
    weight: Floats
    tips: NDArray[np.bool_]
    has_stopped: NDArray[np.bool_]


class Pilot(NamedTuple):
    split: int
    parts: int
    size: int
    relaxation: float  # the time of the slowest mode that shows in the margin
    random: np.random.Generator

    def round(self, ensemble: Ensemble, guides: list[Importance]) -> tuple[float, list[Importance]]:
        """An estimate of the probability, and the guides that the round teaches; none if nothing tipped.

        Each guide is fitted to the next, so one poor fit would hide a way to tip from all the stages before it. So
        the next guide is not believed where it gives a realisation under half of what its children went on to find.
        Nor has it seen those that left no children, so it cannot speak much better of them than the old one did.
        """
        stages = ensemble.stages(self.split, self.parts)
        flux, history, short = np.zeros(len(stages)), [], np.zeros(self.size)
        for k, moved in enumerate(branch(ensemble, stages, guides, self.size, self.random, is_pilot=True)):
            (x, fate), tips, noise = (moved.particles.x, moved.particles.fate), moved.counts, moved.advanced.noise
            history.append(_Passed(x, moved.parent, noise, moved.ratio, moved.weight, tips, fate[ALIVE] == 0))
            flux[k], earlier, short = moved.weight[tips].sum(), short[moved.parent], fate[SHORT]
        if not (probability := float(flux.sum())) > 0:
            return 0.0, []
        ceilings, better = self._ceilings(ensemble, flux), list(guides)
        floor = math.log(ceilings.min()) - _IRRELEVANT
        children = found = np.zeros(self.size, dtype=np.intp)  # of each: how many, and the sum of their q
        for k in reversed(range(len(history))):
            x, parent, noise, ratio, weight, tips, has_stopped = history.pop()
            if k + 1 == len(guides):
                later = _near_miss(short, earlier, probability)
            else:
                later, is_dropped = better[k + 1](x)[1], children == 0
                later[is_dropped] = np.minimum(later[is_dropped], guides[k + 1](x[:, is_dropped])[1] + _PARDON)
                later = np.maximum(later, np.log(np.clip(found / np.maximum(children, 1), 1e-300, 1) / 2))
                later -= math.log(max((weight * np.exp(later))[~has_stopped].sum() / ceilings[k], 1))
            later = np.where(tips, 0, np.where(has_stopped, floor, np.fmax(later, floor)))
            before = (history[-1].x if history else ensemble.particles(self.size).x).take(parent, axis=1)
            better[k] = fitted(Transitions(before, x, noise, later, np.log(weight + 1e-300)), floor)
            children, found = (np.bincount(parent, each, self.size) for each in (None, ratio * np.exp(later)))
        return probability, better

    def variance(self, ensemble: Ensemble, guides: list[Importance]) -> float:
        """Of what one realisation and its children add to the probability, relative to the square of its mean."""
        family, found = np.arange(self.size), np.zeros(self.size)
        for moved in branch(ensemble, ensemble.stages(self.split, self.parts), guides, self.size, self.random):
            family = family[moved.parent]
            found += np.bincount(family, moved.weight * moved.counts, self.size)
        return float(np.var(found / found.mean())) if found.any() else np.inf

    def _ceilings(self, ensemble: Ensemble, flux: Floats) -> Floats:
        """The most that the guide may expect of the realisations that go on, after each stage.

        Over a long span, or before a pulse, the chance of tipping some time later dwarfs that of tipping now, and
        the escapes that are under way would be given up. So it is discounted to what the flux of the next relaxation
        time would bring within the horizon.
        """
        ends = ensemble.grid.t[ensemble.stage_ends(self.parts)]
        ends = np.append(np.full(len(flux) + 1 - len(ends), ends[0]), ends[1:])
        relaxation, soon = self.relaxation if ensemble.dynamics.absorbing else np.inf, np.zeros(len(flux))
        for k in reversed(range(len(flux) - 1)):
            soon[k] = (soon[k + 1] + flux[k + 1]) * math.exp((ends[k] - ends[k + 1]) / relaxation)
        even = flux.sum() * min(_HORIZON * relaxation / (ends[-1] - ensemble.since), 1)
        return np.clip(_HORIZON * soon, _QUIET * even, flux.sum())


@np.errstate(all="ignore")
def _near_miss(short: Floats, earlier: Floats, probability: float) -> Floats:
    """In place of log q at the last time, where it is -inf short of the threshold: a slope that shows the way.

    It is steeper than the density, or else missing narrowly would be the likeliest outcome.
    """
    moves = (short - earlier)[np.isfinite(short - earlier)]
    spread = np.median(np.abs(moves - np.median(moves))) / _MEDIAN_DEVIATION if len(moves) else 0.0
    return np.minimum(-short * (1 + math.sqrt(2 * abs(math.log(probability)))) / spread, 0)
