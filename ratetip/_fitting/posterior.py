"""Draws from the posterior, by adaptive multiple importance sampling (Cornuet et al. 2012).

A chain would need some tens of likelihoods for each independent draw. Here the profiles have already mapped the
posterior, so a mixture of Student's laws can be laid over it, and one or two suffice. The effective number of draws
says whether it has worked.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.spatial import KDTree
from scipy.special import logsumexp

from ratetip._fitting.climb import Point, covariance
from ratetip._fitting.emulator import Emulator
from ratetip._fitting.likelihood.bridges import Filtered
from ratetip._fitting.unknowns import Surface
from ratetip._types import Floats

ENOUGH = 0.1  # effective draws, as a share of those asked for, below which they have not converged
_AIM, _WITHOUT_EMULATOR = 0.8, 0.25  # the share at which sampling stops; and the part of it, if each point is costly
_BATCH_EACH, _MOST_LIKELIHOODS = 48, 1.5  # the fewest points for each parameter; likelihoods for each draw asked for
_FREEDOM = 7  # of Student's laws: tails heavy enough to keep the weights bounded, at little cost in efficiency
_ROUNDS, _COMPONENTS, _EM_STEPS = 16, 4, 25
_DEFENSIVE = 0.15  # the share that is kept for a wide law, and then for the first mixture, so that no tail is lost
_WIDEST = 2.0  # standard deviations of a component, in a quarter of the interval
_GOOD = 0.5  # an efficiency at which one component will do


class Survey(NamedTuple):
    """What the search and the profiles have learnt of the likelihood. The arrays hold natural values."""

    tops: list[Point]
    ridges: list[Point]  # along profiles that fall slowly, where a tail may hold much of the posterior
    visited: Floats  # (points, parameters) of all profiles
    ends: Floats  # (2, parameters) of the intervals, or of the profiles where those are open
    cuts: Floats  # (2, parameters) at which the priors are cut off


class Draws(NamedTuple):
    values: Floats  # (members, parameters)
    states: Floats  # (members,) at the last sample
    effective: float


class _Scale:
    """Coordinates v in which the posterior is nearer normal: logarithmic far from 0, and of the size of 1."""

    def __init__(self, surface: Surface, survey: Survey) -> None:
        self._is_log, ends = surface.unknowns.is_log, survey.ends
        top, *others = (surface.unknowns.natural(point.u) for point in (*survey.tops, *survey.ridges))
        has_one_sign = ends[0] * ends[1] > 0
        width = np.where(ends[1] > ends[0], ends[1] - ends[0], 1.0)
        self._knee = np.where(
            has_one_sign, np.abs([*ends, *others]).min(axis=0) / 2, np.maximum(np.abs(top), width / 20)
        )
        self._knee = np.maximum(self._knee, 1e-9 * width)
        self._knee = np.where(surface.unknowns.is_square, 10 * width, self._knee)
        self._centre, self._unit = self._bent(top), np.ones(len(top))
        self._unit = np.abs(np.diff(self.v(ends), axis=0))[0] / 4
        self._unit[~(self._unit > 0)] = 1.0

    @np.errstate(all="ignore")
    def _bent(self, values: Floats) -> Floats:
        return np.where(self._is_log, np.log(values), np.arcsinh(values / self._knee))

    def v(self, values: Floats) -> Floats:
        return (self._bent(values) - self._centre) / self._unit

    @np.errstate(over="ignore")
    def values(self, v: Floats) -> tuple[Floats, Floats]:
        """And the logarithm of the Jacobian, but for a constant."""
        bent = self._centre + self._unit * v
        found = np.where(self._is_log, np.exp(bent), self._knee * np.sinh(bent))
        return found, np.where(self._is_log, bent, np.logaddexp(bent, -bent)).sum(axis=-1)


class _Mixture(NamedTuple):
    shares: Floats
    means: Floats
    shapes: Floats

    def log_parts(self, v: Floats) -> Floats:
        laws = (
            stats.multivariate_t(mean, shape, _FREEDOM) for mean, shape in zip(self.means, self.shapes, strict=True)
        )
        return np.array([law.logpdf(v) for law in laws]).reshape(len(self.shares), -1) + np.log(self.shares)[:, None]

    def beside(self, other: "_Mixture", share: float) -> "_Mixture":
        shares = np.append((1 - share) * self.shares, share * other.shares)
        return _Mixture(shares, np.vstack([self.means, other.means]), np.vstack([self.shapes, other.shapes]))

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        """By scrambled Sobol points, which cover a few dimensions more evenly than random ones."""
        points = stats.qmc.Sobol(self.means.shape[1] + 2, seed=random).random(count).clip(1e-12, 1 - 1e-12)
        which = np.searchsorted(np.cumsum(self.shares)[:-1], points[:, -1])
        z = stats.norm.ppf(points[:, :-2]) / np.sqrt(stats.chi2.ppf(points[:, -2:-1], _FREEDOM) / _FREEDOM)
        return self.means[which] + np.einsum("nij,nj->ni", np.linalg.cholesky(self.shapes)[which], z)


def _conditioned(shape: Floats) -> Floats:
    return shape + 1e-7 * np.trace(shape) * np.eye(len(shape))


def _refitted(v: Floats, weights: Floats, components: int, random: np.random.Generator) -> _Mixture:
    """By the EM algorithm, with the largest weights clipped so that a few points cannot collapse it."""
    kept = min(int(np.sqrt(len(v))) + 2 * v.shape[1], np.count_nonzero(weights))
    weights = np.minimum(weights, np.sort(weights)[-kept])
    weights /= weights.sum()
    whole = _conditioned(np.atleast_2d(np.cov(v.T, aweights=weights, ddof=0)))
    means = v[random.choice(len(v), components, p=weights)]
    mixture = _Mixture(np.full(components, 1 / components), means, np.array([whole] * components))
    for _ in range(_EM_STEPS if components > 1 else 1):
        parts = mixture.log_parts(v)
        owned = np.exp(parts - logsumexp(parts, axis=0)) * weights + 1e-300
        shares = owned.sum(axis=1)
        means = owned @ v / shares[:, None]
        offsets = v - means[:, None]
        # A little of the whole keeps a component with few points from shrinking onto them.
        scatter = np.einsum("kn,kni,knj->kij", owned, offsets, offsets) + whole / len(v)
        shapes = np.array(list(map(_conditioned, scatter / (shares + 1 / len(v))[:, None, None])))
        mixture = _Mixture((shares + 0.02) / (shares + 0.02).sum(), means, shapes)
    return mixture


def _first_mixture(surface: Surface, scale: _Scale, survey: Survey) -> _Mixture:
    """Laplace's approximation at each maximum and along each ridge, drawn towards the priors; and one wide law."""
    unknowns, means, shapes = surface.unknowns, [], []
    middle, precision = np.zeros((2, len(unknowns.names)))
    for k, prior in enumerate(unknowns.priors):
        if prior is not None:
            quantiles = np.maximum(prior.ppf([0.16, 0.84]), unknowns.support[0, k])
            low, high = scale.v(np.outer(quantiles, np.ones(len(middle))))[:, k]
            middle[k], precision[k] = ((low + high) / 2, 4 / (high - low) ** 2) if -np.inf < low < high else (0, 0)
    for point in (*survey.tops, *survey.ridges):
        centre, spread = scale.v(unknowns.natural(point.u)), covariance(surface, point)
        stretch = np.diff(unknowns.coordinates(scale.values(centre + np.array([[0], [0.1]]))[0]), axis=0)[0] / 0.1
        error = np.sqrt(np.diag(spread))
        information = np.linalg.inv(spread / np.outer(error, error)) * np.outer(stretch / error, stretch / error)
        information += np.eye(len(centre)) / _WIDEST**2
        shapes.append(_conditioned(np.linalg.inv(information + np.diag(precision))))
        means.append(shapes[-1] @ (information @ centre + precision * middle))
    v, tops, ridges = scale.v(survey.visited), len(survey.tops), len(survey.ridges)
    wide = _conditioned(np.atleast_2d(np.cov(v.T)) + shapes[0] / 4)
    shares = np.concatenate([np.full(tops, 1 / tops), np.full(ridges, 1 / max(ridges, 1)), [_DEFENSIVE]])
    return _Mixture(shares / shares.sum(), np.array([*means, v.mean(axis=0)]), np.array([*shapes, wide]))


def _effective(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum()) if weights.any() else 0.0


class _Sample:
    """The points proposed so far, and the posterior's density at each."""

    def __init__(self, surface: Surface, scale: _Scale, cuts: Floats) -> None:
        self._surface, self._scale, self._cuts = surface, scale, cuts
        self.v, self.log_prior, self.log_likelihood = np.empty((0, len(cuts.T))), np.empty(0), np.empty(0)
        self.filters: dict[int, Filtered] = {}  # at the points where the likelihood itself was taken
        self.emulator: Emulator | None = None

    def add(self, v: Floats, tick: Callable[[], None]) -> None:
        unknowns, (values, jacobian) = self._surface.unknowns, self._scale.values(v)
        is_inside = ((values >= self._cuts[0]) & (values <= self._cuts[1])).all(axis=1)
        log_prior, found = np.where(is_inside, unknowns.log_prior(values) + jacobian, -np.inf), np.full(len(v), -np.inf)
        is_left = np.isfinite(log_prior)
        if self.emulator is not None:
            is_served = is_left & self.emulator.serves(v)
            found[is_served], is_left = self.emulator(v[is_served]), is_left & ~is_served
        for k in np.flatnonzero(is_left):
            u = np.maximum(unknowns.coordinates(values[k]), unknowns.low)
            filtered = self._surface.likelihood.filtered(unknowns.values(u))
            found[k] = filtered.terms.sum()
            if np.isfinite(found[k]):
                self.filters[len(self.v) + int(k)] = filtered._replace(terms=np.empty(0))
            tick()
        self.v, self.log_prior = np.vstack([self.v, v]), np.append(self.log_prior, log_prior)
        self.log_likelihood = np.append(self.log_likelihood, found)

    def emulate(self, weights: Floats) -> None:
        """By a polynomial in the sampler's coordinates or in the search's, if either holds."""
        choices = (np.asarray, lambda v: self._surface.unknowns.coordinates(self._scale.values(v)[0]))
        tried = (Emulator(coordinates, self.v, self.log_likelihood, weights) for coordinates in choices)
        self.emulator = next((one for one in tried if one.holds), None)

    def states(self, picked: np.ndarray, random: np.random.Generator) -> Floats:
        """For each point, a draw of the last state from its own filter, or else from that of the nearest point."""
        known = np.array(list(self.filters))
        filters = (self.filters[k] for k in known[KDTree(self.v[known]).query(self.v[picked])[1]])
        return np.array(
            [x[np.searchsorted(np.cumsum(mass)[:-1], random.random() * mass.sum())] for _, x, mass in filters]
        )


def draw(
    surface: Surface, survey: Survey, count: int, random: np.random.Generator, show: Callable[[float], None]
) -> Draws:
    scale = _Scale(surface, survey)
    sample, first = _Sample(surface, scale, survey.cuts), _first_mixture(surface, scale, survey)
    mixture = first
    proposals: list[tuple[int, _Mixture]] = []
    effective, aim, budget = 0.0, _AIM * count, _MOST_LIKELIHOODS * count
    for done in range(_ROUNDS):
        wanted = count if sample.emulator else budget / _ROUNDS * (done > 1)
        size = 2 ** round(np.log2(max(wanted, _BATCH_EACH * max(sample.v.shape[1], 2))))
        sample.add(mixture.sample(size, random), lambda: show(len(sample.filters) / budget))
        proposals.append((size, mixture))
        if len(sample.filters) < 2:
            return Draws(np.full((count, sample.v.shape[1]), np.nan), np.full(count, np.nan), 0.0)
        proposed = logsumexp(np.vstack([np.log(n) + one.log_parts(sample.v) for n, one in proposals]), axis=0)
        log_weights = sample.log_prior + sample.log_likelihood - proposed
        weights = np.exp(log_weights - log_weights.max())
        effective = _effective(weights)
        if sample.emulator is None and effective > _GOOD * len(weights) / 2:
            sample.emulate(weights)
        if effective >= (aim if sample.emulator else _WITHOUT_EMULATOR * aim) or len(sample.filters) > budget:
            break
        mixture = _refitted(sample.v, weights, 1 if effective > _GOOD * len(weights) else _COMPONENTS, random)
        mixture = mixture.beside(first, _DEFENSIVE)
    # Systematic resampling along one coordinate keeps the evenness of the points.
    order, places = np.argsort(sample.v[:, 0]), (np.arange(count) + random.random()) / count
    picked = random.permutation(order[np.searchsorted(np.cumsum(weights[order])[:-1] / weights.sum(), places)])
    return Draws(scale.values(sample.v[picked])[0], sample.states(picked, random), min(effective, count))
