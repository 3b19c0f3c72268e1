"""The distribution of the time of tipping over t_span, from the runs of its segments."""

from typing import NamedTuple

import numpy as np

from ratetip._solvers.replicas import perturbed
from ratetip._solvers.sampling.estimation.refinement import Runs
from ratetip._solvers.sampling.estimation.tally import REPLICAS, Tally
from ratetip._types import Floats

_STEADY_SHARES = np.linspace(0, 1, 512, endpoint=False)  # of a steady segment's probability, where its bins end
_FAR = 4.0  # standard errors of a steady rate: survival is exponential in it, and its error must hold that far out


class Law(NamedTuple):
    edges: Floats  # times
    tipped: Floats  # (1 + REPLICAS, edges) the probability of having tipped by each, and its perturbations
    least_error: Floats  # (edges,) of that, for what the run could have missed
    least_density_error: Floats  # (edges,) likewise, where it does not depend on the width of a bin
    one: Floats  # (edges,) the weight of a typical realisation, where it does
    steps: Floats  # the times of the steps

    def at(self, t: Floats) -> Floats:
        return np.array([np.interp(t, self.edges, row) for row in self.tipped])


def _conditional(tally: Tally) -> tuple[Floats, Floats]:
    """The edges from `since` on, and the rows of the probability among those that survive until then."""
    (edges, weights), since = tally.histogram(), tally.ensemble.since
    weights, first = weights * (REPLICAS / tally.count), np.searchsorted(edges, since)
    rows = perturbed(weights)
    surviving = np.maximum(1 - rows[:, :first].sum(axis=1, keepdims=True), 1 / tally.count)
    return edges[first:], np.cumsum(np.hstack([np.zeros_like(surviving), rows[:, first:]]), axis=1) / surviving


def half_rates(tally: Tally) -> Floats:
    """(1 + REPLICAS, 2) the rate of escape in the first and the second half of a steady segment's run."""
    edges, tipped = _conditional(tally)
    ends = [0, np.searchsorted(edges, (edges[0] + edges[-1]) / 2), -1]
    return np.diff(-np.log1p(-np.minimum(tipped[:, ends], 1 - 1 / tally.count))) / np.diff(edges[ends])


def segment_law(runs: Runs, tally: Tally, t: Floats) -> Law:
    """Of one of the two `runs`, among the realisations that survive until its segment begins."""
    ensemble, (probability, error) = tally.ensemble, tally.probability()
    bound = runs.bound if runs.bound >= 0 else 0.0
    if not ensemble.is_steady:
        (edges, tipped), steps = _conditional(tally), ensemble.grid.steps(tally.split).t
        one = np.full(
            len(edges), bound / 2 or (error**2 / probability if tally.learned and probability else 1 / tally.count)
        )
        return Law(edges, tipped, 2 * one, 0 * one, one, steps[steps >= ensemble.since])
    rate, since, length = half_rates(tally).mean(axis=1), ensemble.since, ensemble.until - ensemble.since
    window = ensemble.grid.t[-1] - since
    doubt = bound / window if bound or not probability else rate[0] * error / probability
    quantiles = -np.log1p(_STEADY_SHARES * np.expm1(-rate[0] * length)) / rate[0] if rate[0] else np.empty(0)
    edges = np.concatenate([[since, ensemble.until], since + quantiles, t, (t[1:] + t[:-1]) / 2])
    edges = np.unique(np.clip(edges, since, ensemble.until))
    elapsed = edges - since
    lower = np.exp(-max(rate[0] - _FAR * doubt, 0) * elapsed)
    least = np.where(
        rate[0] * elapsed > 1, (lower - np.exp(-rate[0] * elapsed)) / _FAR, -np.expm1(-bound / window * elapsed)
    )
    return Law(edges, -np.expm1(-np.outer(rate, elapsed)), least, 0 * edges + bound / window, 0 * edges, edges)


def joined(laws: list[Law]) -> Law:
    """Each follows on from the survivors of those before."""
    whole = laws[0]
    for law in laws[1:]:
        before, surviving = whole.tipped[:, -1:], max(1 - whole.tipped[0, -1], 0)
        later = Law(
            law.edges,
            before + np.maximum(1 - before, 0) * law.tipped,
            np.hypot(whole.least_error[-1] * (1 - law.tipped[0]), surviving * law.least_error),
            surviving * law.least_density_error,
            surviving * law.one,
            law.steps,
        )
        whole = Law._make(np.concatenate([a, b[..., 1:]], axis=-1) for a, b in zip(whole, later, strict=True))
    return whole
