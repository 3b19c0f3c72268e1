"""The search for every high maximum: many starts on the rough likelihood, and the best of them on the true one."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from ratetip._fitting.climb import Point, climb
from ratetip._fitting.unknowns import Surface
from ratetip._types import Floats

RIVAL = 3.0  # a maximum whose log-likelihood is within this of the highest is a rival to it
_SCATTERED, _SIFTED, _ROUGH_STARTS, _TRUE_STARTS = 256, 48, 8, 3  # starts that are left at each stage
_WORTH_A_CLIMB = 15.0  # of the log-likelihood, below the best start; the rough one's bias varies between maxima
_LOG_D_CHANGES = tuple(map(float, range(-30, 31, 2)))
_DIP = 0.1  # of the log-likelihood: the least depth of the valley between two maxima
_TIE = 0.02  # maxima this close in height are equal, and the nearest to the guess comes first


def _scattered(surface: Surface, centre: Floats, random: np.random.Generator) -> Floats:
    """Starts over each prior; if it is flat, within a factor of about 10 of the guess, and now and then of the other
    sign.
    """
    unknowns = surface.unknowns
    shares = qmc.Sobol(len(centre) + 1, seed=random).random(_SCATTERED).clip(1e-6, 1 - 1e-6)
    z, guess = ndtri(shares[:, 1:]), unknowns.guess
    found = np.where(guess == 0, z * np.maximum(np.abs(centre), 1), guess * np.exp(z * shares[:, :1] * 1.5))
    found *= np.where(random.random(found.shape) < 0.1, -1, 1)
    for k, prior in enumerate(unknowns.priors):
        if prior is not None:
            found[:, k] = prior.ppf(shares[:, k + 1])
    return np.clip(np.where(unknowns.is_log | unknowns.is_square, centre, found), unknowns.low, unknowns.high)


def distinct(surface: Surface, points: list[Point]) -> list[Point]:
    """Highest first, those that a valley parts from every higher one."""

    def is_parted(low: Point, high: Point) -> bool:
        between = (low.u + share * (high.u - low.u) for share in (0.5, 0.2, 0.8))
        return any(surface.terms(u).sum() < low.value - _DIP for u in between)

    kept: list[Point] = []
    for point in sorted((one for one in points if np.isfinite(one.value)), key=lambda one: -one.value):
        if all(is_parted(point, higher) for higher in kept):
            kept.append(point)
    return kept


def maxima(surface: Surface, random: np.random.Generator) -> list[Point]:
    """The maxima that were found, highest first. There are none if the best starts have no likelihood."""
    unknowns, rough = surface.unknowns, Surface(surface.likelihood, surface.unknowns, rough=True)

    def height(on: Surface, u: Floats) -> float:
        return float(on.terms(u).sum())

    # The rough likelihood cannot tell the two noises apart, so it keeps the guess of one, within reason.
    guess = np.where(
        unknowns.is_square, np.minimum(unknowns.guess, np.diff(surface.likelihood.x).var() / 8), unknowns.guess
    )
    held = int(np.argmax(unknowns.is_square)) if unknowns.is_square.any() else None
    # With too little noise the scores are huge and point anywhere, so D is first brought to the size of the misfit.
    scaled = (np.clip(guess + unknowns.is_log * change, unknowns.low, unknowns.high) for change in _LOG_D_CHANGES)
    first = climb(rough, max(scaled, key=lambda u: height(rough, u)), held=held)
    mirrored = np.clip(
        np.where(np.diag(~unknowns.is_log & ~unknowns.is_square), -first.u, first.u), unknowns.low, unknowns.high
    )
    starts = [Point(u, height(rough, u), first.steps) for u in (*mirrored, *_scattered(surface, first.u, random))]
    starts = sorted(starts, key=lambda point: -point.value)[:_SIFTED]
    # The best few, and those that lie in other valleys than any better one.
    starts = [*starts[:2], *distinct(rough, [first, *starts])[1:]][:_ROUGH_STARTS]
    tops = distinct(rough, [first, *(climb(rough, start.u, held=held) for start in starts)])
    tops = [first, *(top for top in tops[: 2 * _TRUE_STARTS] if top is not first)]
    tried = [top._replace(value=height(surface, top.u)) for top in tops]
    # On a plateau the guess may be the higher by a hair, and yet be far out on it.
    tried.append(Point(unknowns.guess, height(surface, unknowns.guess) - 2 * _DIP, first.steps))
    if not any(np.isfinite(top.value) for top in (*tried[:2], tried[-1])):
        return []  # what is left lies at the edge of the likelihood's reach, and not at a maximum
    best = max(top.value for top in tried)
    chosen = distinct(surface, [top for top in tried if top.value > best - _WORTH_A_CLIMB])[:_TRUE_STARTS]
    return ranked(surface, [climb(surface, top.u, top.steps) for top in chosen])


def ranked(surface: Surface, points: list[Point]) -> list[Point]:
    found, guess = distinct(surface, points), surface.unknowns.guess
    sizes = surface.unknowns.sizes(guess)
    ties = [point for point in found if point.value > found[0].value - _TIE]
    return [*sorted(ties, key=lambda point: float(np.linalg.norm((point.u - guess) / sizes))), *found[len(ties) :]]
