"""Importance sampling with splitting: weighted realisations, without bias however poor their importance functions.

Before each stage, one whose weight times q is more than its share is split, and one with less plays Russian roulette.
Then its noise is shifted, and its weight is multiplied by the exact ratio of the likelihoods.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ratetip._solvers.sampling.ensemble.ensemble import Ensemble, Stage
from ratetip._solvers.sampling.rare.importance import Importance
from ratetip._solvers.sampling.stepping.block import ALIVE, SHORT
from ratetip._solvers.sampling.stepping.integrate import Advanced, Particles
from ratetip._types import Floats, Ints

STAGE_COST = 1.2e-7  # rough seconds for a realisation's resampling
# Each pair is for a run and for a pilot. A leaf gets realisations as this power of its part in the probability, so
# that a minor way to tip is kept alive.
_POWER = (0.5, 0.25)
_NEGLIGIBLE = (1e-4, 1e-6)  # smaller parts are not favoured further
# Two reserves against a q that is too low. So many more are spread evenly over _BANDS of the margin; and so many by
# weight times a power of q, since a q that has seen only those that tip would take all for such.
_BY_MARGIN, _BANDS = (0.1, 0.25), 12
_TEMPERED, _TEMPERING = (1.0, 0.125), (0.75, 0.5)
_MULTIPLES, _MIXTURE = np.array([0, 0.5, 1, 1.5]), np.array([0.1, 0.2, 0.5, 0.2])  # of the shift, and their shares
_MEMORY = 0.8  # weight times q falls by at most this factor in a stage, so one that is wrongly given up can show it
_WINDOW = 2.5  # weights within this factor of their target are left alone, since each roulette adds variance
_REMNANT = 1 / 32  # of the particles go on to the end, however little seems left to find


class Moved(NamedTuple):
    """The particles after a stage."""

    particles: Particles
    parent: Ints  # of each, its place in the particles after the stage before
    weight: Floats
    t_tip: Floats  # inf for all but those whose tipping was decided in this stage
    counts: NDArray[np.bool_]  # whether each is one of those, and tipped no sooner than `Ensemble.since`
    advanced: Advanced
    ratio: Floats  # of the likelihoods in this stage, which `weight` includes


def branch(
    ensemble: Ensemble,
    stages: Sequence[Stage],
    guides: Sequence[Importance],
    count: int,
    random: np.random.Generator,
    is_pilot: bool = False,
) -> Iterator[Moved]:
    """The weights of those that tip add up to an estimate of the probability. A pilot keeps exactly `count`."""
    particles, weight, found, owed = ensemble.particles(count), np.full(count, 1 / count), 0.0, np.zeros(count)
    for number, (stage, guide) in enumerate(zip(stages, guides, strict=True)):
        leaf, score = guide(particles.x)
        living = weight * particles.fate[ALIVE]
        contribution = np.maximum(living * np.exp(score), owed * particles.fate[ALIVE])
        if not (left := contribution.sum()) > 0:
            return
        wanted = _by_contribution(contribution / left, leaf, is_pilot) + _BY_MARGIN[is_pilot] * _by_margin(
            living, particles.fate[SHORT]
        )
        tempered = living * np.exp(_TEMPERING[is_pilot] * score)
        wanted += _TEMPERED[is_pilot] / tempered.sum() * tempered
        size = count if is_pilot else count * max(math.sqrt(left / (left + found)), _REMNANT)
        wanted *= size / wanted.sum()
        parent, expected = (_resampled if is_pilot else _windowed)(wanted, count, random)
        if not len(parent):
            return
        expected = expected[parent]
        particles, weight, owed = (
            particles.take(parent),
            weight[parent] / expected,
            _MEMORY * contribution[parent] / expected,
        )
        advanced, ratio = _shifted(stage, particles, guide.shift.T.take(leaf[parent], axis=1), random)
        weight *= ratio
        t_tip = particles.tipping_times(ensemble.dynamics.absorbing)
        if number < len(stages) - 1:
            t_tip = np.where(particles.fate[ALIVE] > 0, np.inf, t_tip)
        counts = ensemble.counts(t_tip)
        found += weight[counts].sum()
        yield Moved(particles, parent, weight, t_tip, counts, advanced, ratio)


def _shifted(stage: Stage, particles: Particles, shift: Floats, random: np.random.Generator) -> tuple[Advanced, Floats]:
    """Move the particles under a mixture of multiples of their `shift`. Give the ratio of the likelihoods too.

    From one state, some of those that tip go on at once and others fall back first, which no single shift can follow.
    With the ratio taken against the whole mixture, which holds the unshifted noise, no weight can grow much in a stage.
    """
    multiple = _MULTIPLES[np.searchsorted(np.cumsum(_MIXTURE)[:-1], random.random(shift.shape[1]))]
    advanced = stage(particles, random, shift * multiple)
    along, square = np.einsum("kj,kj->j", shift, advanced.noise), np.einsum("kj,kj->j", shift, shift) * advanced.elapsed
    girsanov = np.exp(np.minimum(_MULTIPLES[:, None] * (along - _MULTIPLES[:, None] / 2 * square), 600))
    unfinished = shift * multiple * (1 - advanced.elapsed)
    return advanced._replace(noise=advanced.noise + unfinished), 1 / (_MIXTURE @ girsanov)


def _by_contribution(contribution: Floats, leaf: Ints, is_pilot: bool) -> Floats:
    """Shares of the particles."""
    parts = np.bincount(leaf, contribution)
    favour = (parts + _NEGLIGIBLE[is_pilot]) ** (_POWER[is_pilot] - 1)
    return contribution * (favour / (parts @ favour))[leaf]


@np.errstate(all="ignore")
def _by_margin(weight: Floats, short: Floats) -> Floats:
    """Shares that are even in the margin, from the ordinary realisations to the threshold. They need no guide."""
    short = np.fmin(np.fmax(short, 0), 1e300)
    band = np.fmin(short * (_BANDS * weight.sum() / (weight @ short)), _BANDS).astype(np.int64)
    parts = np.bincount(band, weight)
    return weight * np.where(parts > 0, 1 / parts / np.count_nonzero(parts), 0)[band]


def _resampled(wanted: Floats, count: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """The parents of exactly `count`, and how many children each could expect."""
    ends = np.cumsum(wanted)
    return np.searchsorted(ends, (np.arange(count) + random.uniform(1e-9, 1 - 1e-9)) * (ends[-1] / count)), wanted


def _windowed(wanted: Floats, _: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    expected = np.where(wanted > _WINDOW, np.rint(wanted), 1.0)
    copies, (low,) = expected.astype(np.int64), np.nonzero(wanted < 1 / _WINDOW)
    expected[low] = wanted[low]
    copies[low] = random.random(len(low)) < wanted[low]
    return np.repeat(np.arange(len(wanted)), copies), expected
