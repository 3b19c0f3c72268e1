"""Tests of whether residuals are standard normal and independent, as they are if the model is right."""

import numpy as np
from scipy import stats

from ratetip._fitting.variables import CHECKS
from ratetip._types import Floats

LEVEL = 0.01  # in a long record from the right model, about this share fail any test
_LAGS = 24  # two years of months
_DEGREE = 3  # of the polynomials in the time and the state
# Relaxation times that a record must span for its state to be a regressor; a random walk seems to span 20.
_RETURNS = 45
_KNOTS = 5  # quantiles, between which the rank of a state is taken to be linear
_SHAPIRO = 5000  # the most values for which Shapiro and Wilk's p-value holds


def _ljung_box(z: Floats) -> float:
    n, z = len(z), z - z.mean()
    lags = np.arange(1, max(min(_LAGS, n // 5), 1) + 1)
    correlations = np.array([z[lag:] @ z[:-lag] for lag in lags]) / (z @ z)
    return float(stats.chi2.sf(n * (n + 2) * np.sum(correlations**2 / (n - lags)), len(lags)))


def _regression(z: Floats, basis: Floats) -> float:
    z = z - z.mean()
    explained = np.square(basis @ np.linalg.lstsq(basis, z)[0]).sum() / (z @ z)
    return float(stats.chi2.sf(len(z) * explained, basis.shape[1]))


@np.errstate(all="ignore")
def p_values(residuals: Floats, before: Floats) -> Floats:
    """For each of `CHECKS`, given the sample `before` each residual."""
    n = len(residuals)
    if not np.isfinite(residuals).all() or not np.ptp(residuals):
        return np.full(len(CHECKS), np.nan)
    # Normal scores of the sizes, as the squares are too skewed for these tests in a short record.
    sizes = stats.norm.ppf(stats.rankdata(np.abs(residuals)) / (n + 1))
    # The ranks of the states are smoothed, as in a steep trend each exact one would betray the next sample.
    shares = np.linspace(0, 1, _KNOTS)
    ranks = (np.linspace(-1, 1, n), np.interp(before, np.quantile(before, shares), 2 * shares - 1))
    basis: Floats = np.hstack([np.polynomial.legendre.legvander(one, _DEGREE)[:, 1:] for one in ranks])
    basis -= basis.mean(axis=0)
    # A state that wanders like a random walk is the sum of the residuals, and so seems to explain them.
    times, state = basis[:, :_DEGREE], basis[:, _DEGREE]
    wander = state - times @ np.linalg.lstsq(times, state)[0]
    returns = np.square(np.diff(wander)).sum() > 2 * _RETURNS * wander.var()
    squares = stats.chi2.cdf(residuals @ residuals, n)
    size = min(1, 4 * min(squares, 1 - squares, stats.norm.sf(abs(residuals.sum()) / np.sqrt(n))))
    shape = (stats.shapiro if n <= _SHAPIRO else stats.normaltest)(residuals).pvalue
    found = [
        size,
        shape,
        _ljung_box(residuals),
        _ljung_box(sizes),
        _regression(residuals, basis if returns else times),
        _regression(sizes, basis),
    ]
    return np.array(found)


def failures(p: Floats) -> list[str]:
    """With Bonferroni's allowance for the number of tests."""
    return [finding for finding, one in zip(CHECKS.values(), p, strict=True) if one < LEVEL / len(CHECKS)]
