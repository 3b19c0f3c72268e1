"""What is fitted: the names, first guesses and priors, and the likelihood as a surface over them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ratetip._fitting.likelihood.record import Likelihood, Plan
from ratetip._types import Floats

NOISES = ("D", "measurement_noise")
# Of the record's typical step: measurement noise below this counts as 0, so that one method serves the whole search.
_LEAST_MEASUREMENT_NOISE = 3e-3
_QUIET, _QUIET_SIZE = 0.1, 0.126  # a quantile of the steps' sizes, and its value if they are standard normal


class Unknowns:
    """The search moves in coordinates u: the logarithm of D, the square of the measurement noise, and the rest as
    they are. In those the likelihood is nearer a quadratic, and is not flat at a measurement noise of 0.
    """

    def __init__(
        self, priors: Mapping[str, Any], given: Mapping[str, float], x: Floats, divisors: Collection[str] = ()
    ) -> None:
        """A prior is a frozen distribution, or None if it is flat. `given` has the guesses and the fixed values.

        The flat prior of one of the `divisors` ends at 0: the other sign is another model.
        """
        self.names, self.priors, self.given = tuple(priors), tuple(priors.values()), dict(given)
        self.is_log, self.is_square = (np.array([name == one for name in self.names]) for one in NOISES)
        self.is_flat = np.array([prior is None for prior in self.priors])
        support = np.array([(-np.inf, np.inf) if prior is None else prior.support() for prior in self.priors], float).T
        self.keeps_sign = np.isin(self.names, list(divisors)) & self.is_flat
        for k in np.flatnonzero(self.keeps_sign):
            support[int(given[self.names[k]] < 0), k] = 0
        self.support = np.where(self.is_log | self.is_square, np.maximum(support, 0), support)
        moves = np.abs(np.diff(x))  # of which the largest say little, if the record spans decades
        least = _LEAST_MEASUREMENT_NOISE * min(moves.mean(), np.quantile(moves[moves > 0], _QUIET) / _QUIET_SIZE)
        self.low, self.high = self.coordinates(np.where(self.is_square, np.maximum(self.support, least), self.support))
        guess = np.array([given[name] for name in self.names])
        typical = [value if prior is None else prior.median() for value, prior in zip(guess, self.priors, strict=True)]
        guess = np.where((self.support[0] <= guess) & (guess <= self.support[1]), guess, typical)
        self.guess = np.clip(self.coordinates(guess), self.low, self.high)

    @np.errstate(all="ignore")
    def coordinates(self, values: Floats) -> Floats:
        return np.where(self.is_log, np.log(values), np.where(self.is_square, values**2, values))

    @np.errstate(all="ignore")
    def natural(self, u: Floats) -> Floats:
        found = np.where(self.is_log, np.exp(u), np.where(self.is_square, np.sqrt(u), u))
        return np.where(u <= self.low, self.support[0], np.where(u >= self.high, self.support[1], found))

    @np.errstate(all="ignore")
    def values(self, u: Floats) -> dict[str, float]:
        """Of all parameters, as the likelihood takes them."""
        found = np.where(self.is_log, np.exp(u), np.where(self.is_square, np.sqrt(u), u))
        return self.given | dict(zip(self.names, found.tolist(), strict=True))

    def sizes(self, u: Floats) -> Floats:
        """A change of each coordinate that is large, for want of anything better."""
        size = np.maximum(np.abs(u), np.abs(self.guess))
        return np.minimum(np.where(self.is_log | (size == 0), 1.0, size), self.high - self.low)

    @np.errstate(all="ignore")
    def log_prior(self, values: Floats) -> Floats:
        """Of the natural values (points, parameters)."""
        is_inside = ((values > self.support[0]) & (values < self.support[1])).all(axis=1)
        parts = (prior.logpdf(column) for prior, column in zip(self.priors, values.T, strict=True) if prior is not None)
        return np.where(is_inside, sum(parts, np.zeros(len(values))), -np.inf)


class Surface:
    """The terms of the log-likelihood against u; if `rough`, those of its cheap stand-in."""

    def __init__(self, likelihood: Likelihood, unknowns: Unknowns, rough: bool = False) -> None:
        self.likelihood, self.unknowns, self.rough = likelihood, unknowns, rough

    def plan(self, u: Floats) -> Plan | None:
        return None if self.rough else self.likelihood.plan(self.unknowns.values(u))

    def terms(self, u: Floats, plan: Plan | None = None) -> Floats:
        values = self.unknowns.values(u)
        return self.likelihood.rough_terms(values) if self.rough else self.likelihood.terms(values, plan)

    def finer(self, u: Floats) -> float:
        """The log-likelihood at the next level of resolution."""
        values = self.unknowns.values(u)
        return float(self.likelihood.terms(values, self.likelihood.plan(values, self.likelihood.level + 1)).sum())
