"""A polynomial that stands in for the log-likelihood, where it has been shown to match it.

With a long record the log-likelihood is nearly a quadratic, and costly. A few hundred values then fix it.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from ratetip._types import Floats

_DEGREES = (4, 3)
_POINTS_EACH = 3  # for each coefficient
_ERROR = 0.02  # the most that it may miss a value that was left out, in the posterior's root mean square
_TRUSTED = 0.99  # it serves within the ellipsoid that holds this share of its points
_FAINT = 0.25  # the power of the posterior's weights in the fit, so that the tails count too


class Emulator:
    """Fitted to `values` at the points v, whose importance `weights` say where it matters.

    It is a polynomial in the `coordinates` of a point.
    """

    def __init__(self, coordinates: Callable[[Floats], Floats], v: Floats, values: Floats, weights: Floats) -> None:
        size, is_known, self._coordinates = v.shape[1], np.isfinite(values), coordinates
        v, values, weights = v[is_known], values[is_known], weights[is_known]
        degree = next((one for one in _DEGREES if _POINTS_EACH * comb(size + one, one) <= len(values)), 0)
        self.holds = False
        if not degree:
            return
        self._powers = [list(one) for n in range(degree + 1) for one in combinations_with_replacement(range(size), n)]
        self._centre, spread = coordinates(v).mean(axis=0), coordinates(v).std(axis=0)
        _, sizes, axes = np.linalg.svd((coordinates(v) - self._centre) / spread, full_matrices=False)
        self._whitening = axes.T / sizes * np.sqrt(len(v)) / spread[:, None]
        self._reach = np.quantile(self._radius(v), _TRUSTED)
        root = np.exp(_FAINT * (values - values.max()))
        q, r = np.linalg.qr(self._basis(v) * root[:, None])
        self._coefficients = np.linalg.lstsq(r, q.T @ (values * root))[0]
        missed = (values - self(v)) / np.maximum(1 - np.square(q).sum(axis=1), 1e-9)
        self.holds = bool(np.average(missed**2, weights=weights) < _ERROR**2)

    def _radius(self, v: Floats) -> Floats:
        return np.linalg.norm((self._coordinates(v) - self._centre) @ self._whitening, axis=1)

    def _basis(self, v: Floats) -> Floats:
        w = (self._coordinates(v) - self._centre) @ self._whitening
        return np.column_stack([w[:, factors].prod(axis=1) for factors in self._powers])

    def serves(self, v: Floats) -> np.ndarray:
        return self._radius(v) < self._reach if self.holds else np.zeros(len(v), bool)

    def __call__(self, v: Floats) -> Floats:
        return self._basis(v) @ self._coefficients
