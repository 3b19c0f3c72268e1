"""A stage's guide, by regressing the next stage's log q on the state before and on the noise in between.

Those two decide the next state, so the fit has next to no sampling error, even in twenty variables. The tree is
cut where a fit leaves the most unexplained, which also parts the different ways to tip.
"""

import math
from typing import NamedTuple

import numpy as np

from ratetip._solvers.sampling.rare.cuts import best_place
from ratetip._solvers.sampling.rare.importance import Importance
from ratetip._types import Floats

_MAX_LEAVES = 16
_FEWEST = 32  # in a leaf, besides two for each slope
_GOOD_ENOUGH = 0.02  # a cut must lower the mean square error of log q in its node by this much
_RIDGE = 1e-6  # of a variable's variance in the whole pilot
_BY_CHANCE = 2.0  # what one free slope is taken to explain by chance, in variances of the residual
_CUT_SLOPES = 5  # that a cut frees, besides those in the noise
_CORRECTIONS = 3
_BEYOND = 1.0  # how far log q is extrapolated above the best in a leaf


class Transitions(NamedTuple):
    """Over one stage. The last axis runs over the realisations."""

    before: Floats
    after: Floats
    noise: Floats
    later: Floats  # log q after it
    log_weight: Floats  # after it


class _Cut(NamedTuple):
    gain: float  # in the sum of squares
    normal: Floats
    offset: float


class _Node:
    def __init__(self, data: Floats, n: int, parent: Floats | None) -> None:
        """`data` has rows for the state, the noise, the later log q and the log weight. `parent` is its slopes."""
        self.data, self.n, self.count = data, n, data.shape[1]
        self.mean = data[:-1].sum(axis=1) / self.count
        self.z = z = data[:-1] - self.mean[:, None]
        products = z @ z.T / self.count
        self.covariance, cross = products[:-1, :-1] + _RIDGE * np.eye(len(z) - 1), products[-1, :-1]
        self.slopes = np.linalg.solve(self.covariance, cross)
        self.error = max(products[-1, -1] - self.slopes @ cross, 0.0)
        if parent is not None and len(parent) > 2:
            # The parent knows the directions from more data. Leave them only as far as this node has reason to.
            basis = _parts(parent, n)
            (a, b), (_, c) = (basis @ self.covariance @ basis.T).tolist()
            along = np.array([[c + 1e-12, -b], [-b, a + 1e-12]]) @ (basis @ cross) @ basis
            along /= (a + 1e-12) * (c + 1e-12) - b * b
            explained, chance = (self.slopes - along) @ cross, _BY_CHANCE * (len(parent) - 2) * self.error / self.count
            self.slopes = along + (self.slopes - along) * (1 - chance / explained if explained > chance else 0)

    def best_cut(self, response: Floats) -> _Cut | None:
        """Across the gradient, the direction in which the shift moves the state, or the axis of the curvature."""
        n, count, fewest = self.n, self.count, _FEWEST + 2 * len(self.slopes)
        if count < 2 * fewest or self.error < _GOOD_ENOUGH:
            return None
        x, noise, residual = self.z[:n], self.z[n:-1], self.z[-1] - self.slopes @ self.z[:-1]
        normals, doubts = np.ones((1, 1)), np.array([_CUT_SLOPES + len(noise)])
        if n > 1:
            whiten = np.linalg.inv(np.linalg.cholesky(self.covariance[:n, :n]))
            bends = whiten @ ((x * residual) @ self.z[:-1].T)
            bends[:, :n] = bends[:, :n] @ whiten.T
            axis = np.linalg.eigh(bends @ bends.T)[1][:, -1] @ whiten
            normals = np.array([self.slopes[:n], response @ self.slopes[n:], axis])
            doubts = doubts + np.array([0, 0, 3 * n])  # the axis was chosen on these very data
        gains, heights = np.array([best_place(along, noise, residual, fewest) for along in normals @ x]).T
        gains -= _BY_CHANCE * doubts * self.error
        if not gains[k := gains.argmax()] > _GOOD_ENOUGH * count:
            return None
        return _Cut(gains[k], normals[k], -heights[k] - normals[k] @ self.mean[:n])

    def leaf(self) -> tuple[Floats, float, Floats]:
        """The gradient and the offset of log q, and the shift.

        Least squares is exact where log q is linear. Elsewhere the mean of q counts and not that of its logarithm,
        so the two slopes are scaled until the true q and the fitted one weight the data alike.
        """
        n, (later, log_weight) = self.n, self.data[-2:]
        basis = _parts(self.slopes, n)
        features, sizes = basis @ self.z[:-1], np.array([1.0, np.linalg.norm(self.slopes[n:])])
        sizes[0] = math.sqrt(features[0] @ features[0] / self.count)
        features /= (units := np.maximum(sizes, 1e-100))[:, None]
        true, true_sum = _shares(later + log_weight)
        for correction in range(_CORRECTIONS + 1):
            fit, fit_sum = _shares(sizes @ features + log_weight)
            if correction == _CORRECTIONS or self.error < _GOOD_ENOUGH:
                break
            centred = features - (features @ fit)[:, None]
            sizes += np.clip(centred @ true / (np.square(centred) @ fit + 0.5), -1, 1)
        slopes = sizes / units @ basis
        return slopes[:n], true_sum - fit_sum - slopes @ self.mean[:-1] + slopes[n:] @ slopes[n:] / 2, slopes[n:]


def fitted(sample: Transitions, floor: float) -> Importance:
    """No log q is below `floor`."""
    x, moved, noise, later, log_weight = sample
    n, centre, size = len(x), x.mean(axis=1), x.std(axis=1)
    size = np.where(size > 1e-12 * np.abs(centre), size, np.inf)
    nodes = [_Node(np.vstack([(x - centre[:, None]) / size[:, None], noise, later, log_weight]), n, None)]
    response = np.zeros((n, len(noise)))
    if n > 1 and nodes[0].error > _GOOD_ENOUGH:  # from a shift, the gradient that would explain it
        steps = (moved - x) / size[:, None] @ nodes[0].z[:-1].T / len(later)
        response = np.linalg.pinv(np.linalg.solve(nodes[0].covariance, steps.T)[n:], rcond=1e-2)
    cuts = {0: nodes[0].best_cut(response)}
    made: dict[int, tuple[int, _Cut]] = {}
    while len(made) + 1 < _MAX_LEAVES and (ranked := [(cut.gain, k, cut) for k, cut in cuts.items() if cut]):
        _, k, cut = max(ranked)
        made[k], cuts[k], node = (len(nodes), cut), None, nodes[k]
        is_above = cut.normal @ node.data[:n] + cut.offset > 0
        if not 0 < is_above.sum() < node.count:  # the states differ by rounding alone
            del made[k]
            continue
        for side in (~is_above, is_above):
            nodes.append(_Node(node.data.compress(side, axis=1), n, node.slopes))
            cuts[len(nodes) - 1] = nodes[-1].best_cut(response)
    guide = Importance.flat(n, len(noise), len(nodes))
    for k, node in enumerate(nodes):
        if k in made:
            guide.child[k], (_, guide.linear[k, :n], guide.linear[k, n]) = made[k]
        else:
            guide.linear[k, :n], guide.linear[k, n], guide.shift[k] = node.leaf()
            guide.limits[k] = floor, min(node.data[-2].max() + _BEYOND, 0)
    guide.linear[:, :n] /= size
    guide.linear[:, n] -= guide.linear[:, :n] @ centre
    return guide


def _parts(slopes: Floats, n: int) -> Floats:
    """Two rows that add up to `slopes`: those in the state, and those in the noise."""
    parts = np.zeros((2, len(slopes)))
    parts[0, :n], parts[1, n:] = slopes[:n], slopes[n:]
    return parts


def _shares(exponent: Floats) -> tuple[Floats, float]:
    """exp(exponent) as shares of its sum, and the logarithm of that sum."""
    weights = np.exp(exponent - (top := exponent.max()))
    return weights / (total := weights.sum()), top + math.log(total)
