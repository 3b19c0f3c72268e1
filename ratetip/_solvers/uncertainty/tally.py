"""Sums over the members of each replica. Their size does not grow with the members.

The sampler's own tally holds single realisations. A member may instead bring a whole distribution of times.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from ratetip._cautions import Caution
from ratetip._solvers.replicas import perturbed
from ratetip._solvers.timing import QUANTILES
from ratetip._solvers.uncertainty.design import Sample
from ratetip._solvers.uncertainty.members.outcomes import Outcomes
from ratetip._types import Floats

CLASSES = 16  # equally likely ones, into which the range of each parameter is cut


class Tally:
    def __init__(self, replicas: int, edges: Floats) -> None:
        """Times of tipping are counted in bins that end at the `edges`, so the first holds the start alone."""
        self.replicas, self.edges, self.count, self.seconds, self.caution = replicas, edges, 0, 0.0, Caution(0)
        self.largest = 0.0  # of the members' weighted probabilities
        self._sums: dict[str, Any] = defaultdict(float)

    def add(self, sample: Sample, outcomes: Outcomes, ranks: Floats | None = None) -> None:
        """`ranks` are those of the members' parameters, if the risk is to be told by their classes."""
        (_, weight, replica), tips = sample, outcomes.tips
        risk, owner = weight * outcomes.probability, replica[tips.member]
        by_replica = (replica == np.arange(self.replicas)[:, None]) * weight
        for name in ("probability", "square", "error", "events", "oddities"):
            self._sums[name] += np.tensordot(by_replica, getattr(outcomes, name), (1, -1))
        self._sums["weighted"] += by_replica @ risk
        bins = np.minimum(np.searchsorted(self.edges, tips.t), len(self.edges) - 1)
        mass, early = weight[tips.member] * tips.mass, tips.t - self.edges[bins]
        for name, moment in {
            "mass": np.ones(len(mass)),
            "early": early,
            "early_square": early**2 + tips.variance,
        }.items():
            self._sums[name] += self._binned(owner, bins, len(self.edges), mass * moment)
        if ranks is not None:
            classes = np.minimum((CLASSES * ranks).astype(int), CLASSES - 1)
            for name, values in {"class_weight": weight, "class_risk": risk}.items():
                found = [self._binned(replica, row, CLASSES, values) for row in classes]
                self._sums[name] += np.stack(found, axis=1)
        self.count, self.seconds = self.count + len(weight), self.seconds + outcomes.seconds
        self.caution, self.largest = self.caution | outcomes.caution, max(self.largest, float(risk.max()))

    def _binned(self, replica: np.ndarray, bins: np.ndarray, size: int, values: Floats) -> Floats:
        return np.bincount(replica * size + bins, values, self.replicas * size).reshape(-1, size).astype(float)

    def rows(self, name: str) -> Floats:
        """A mean over the members, in the rows of `perturbed`."""
        return perturbed(self._sums[name] * (self.replicas / self.count))

    @property
    def probability(self) -> float:
        return float(self._sums["probability"].sum() / self.count)

    @property
    def one_member(self) -> float:
        """What one more member that tips would add to the probability."""
        return (
            float(self._sums["weighted"].sum() / self._sums["probability"].sum() if self.probability else 1)
            / self.count
        )

    def tipped_by(self, t: Floats) -> Floats:
        """`t` must be among the edges."""
        return np.cumsum(self.rows("mass"), axis=1)[:, np.searchsorted(self.edges, t)]

    @np.errstate(all="ignore")
    def mean_time(self) -> Floats:
        mass, delays = self.rows("mass"), self.edges - self.edges[0]
        return self.edges[0] + (mass @ delays + self.rows("early").sum(axis=1)) / mass.sum(axis=1)

    @np.errstate(all="ignore")
    def quantiles(self, shares: Floats = QUANTILES) -> tuple[Floats, Floats]:
        """Of the time of tipping, and the spread of the bins in which they lie.

        Within a bin the times are taken as uniform, with its own mean and variance. That is exact where all are one.
        """
        mass, early, square = (self.rows(name) for name in ("mass", "early", "early_square"))
        so_far = np.cumsum(mass, axis=1)
        wanted = np.clip(shares, 1e-12, 1 - 1e-12) * so_far[:, -1:]
        bins = np.minimum([np.searchsorted(*both) for both in zip(so_far, wanted, strict=True)], len(self.edges) - 1)
        mass, early, square, so_far = (np.take_along_axis(each, bins, 1) for each in (mass, early, square, so_far))
        deviation = np.sqrt(np.maximum(square / mass - (early / mass) ** 2, 0))
        found = self.edges[bins] + early / mass + np.sqrt(12) * deviation * (0.5 - (so_far - wanted) / mass)
        return np.clip(found, *self.edges[[0, -1]]), deviation[0]
