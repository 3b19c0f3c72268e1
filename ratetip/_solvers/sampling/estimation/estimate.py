"""The probability of tipping over t_span to a tolerance, from a run for each of its segments."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratetip._cautions import Caution
from ratetip._model.system import System
from ratetip._solvers.diagnosis import wall_before_tipped
from ratetip._solvers.replicas import significant, standard_error
from ratetip._solvers.sampling.ensemble.ensemble import SPLIT, Ensemble, ensemble_of
from ratetip._solvers.sampling.ensemble.segments import segments_of
from ratetip._solvers.sampling.estimation.law import Law, half_rates, joined, segment_law
from ratetip._solvers.sampling.estimation.refinement import Runs, first_look, refined
from ratetip._solvers.sampling.estimation.tally import Tally
from ratetip._status import Status
from ratetip._types import Floats

_PATIENCE = (1, 2, 4)  # see `segments_of`
_UNSTEADY = 3.0  # standard errors between the rates in the two halves of a run
_NEGLIGIBLE = 0.3  # of the error that is allowed, for all the segments that hardly matter together
_SEGMENT_SEED = 2**130  # times a segment's number is added to the seed, beyond any that a user can give
_FEW = 0.3  # a relative error above this is itself uncertain


class Estimate(NamedTuple):
    segments: list[Runs]
    law: Law
    coarse_law: Law  # with the longer steps
    mean_time: tuple[float, float]  # with its error
    wall: str  # that keeps all from tipping, in words
    start_is_cut: bool

    @property
    def probability(self) -> float:
        return float(self.law.tipped[0, -1])

    @property
    def bias(self) -> tuple[float, float]:
        """Of the probability, with its standard error."""
        (long, short), ratio = (law.tipped[:, -1] for law in (self.coarse_law, self.law)), self.bias_ratio
        return float(long[0] - short[0]) / ratio, math.hypot(standard_error(long), standard_error(short)) / ratio

    @property
    def bias_ratio(self) -> float:
        return min(runs.bias_ratio for runs in self.segments)

    @property
    def error(self) -> float:
        if self.wall:
            return 0.0
        if len(self.segments) == 1:  # the very error that was held to `tol`
            return self.segments[0].error
        sampling = max(standard_error(self.law.tipped[:, -1]), self.law.least_error[-1])
        return math.hypot(sampling, significant(*self.bias))

    @property
    def status(self) -> Status:
        return max(runs.status for runs in self.segments)

    @property
    def caution(self) -> Caution:
        caution = Caution(Caution.start_is_cut * self.start_is_cut)
        for runs in self.segments:
            caution |= runs.caution
        if self.wall:
            return caution | Caution.cannot_be_reached
        if all(runs.bound >= 0 for runs in self.segments):
            return caution | Caution.below_resolution
        return caution | Caution(Caution.few_samples * (self.error > _FEW * self.probability))


def estimate(
    system: System,
    D: float,
    t: Floats,
    tol: float,
    seed: int,
    threads: int,
    show: Callable[[float], None],
    may_skip: bool = True,
) -> Estimate:
    """`t` has the output times. Unless it `may_skip`, every realisation is stepped through the whole of t_span."""
    wall = wall_before_tipped(system, D)

    def solve(segments: list[Ensemble]) -> list[Runs]:
        plain = [Tally(one, None, SPLIT, t, seed + k * _SEGMENT_SEED, threads) for k, one in enumerate(segments)]
        for tally in plain:
            first_look(tally)
        return [Runs(tally, tally, 0.0) for tally in plain] if wall else _refined_together(plain, tol, show)

    for patience in _PATIENCE * may_skip:
        if found := solve(segments_of(system, D, seed, patience)):
            break
    else:
        found = solve([ensemble_of(system, D, seed)])
    laws = [segment_law(runs, runs.fine, t) for runs in found]
    coarse = joined([segment_law(runs, runs.coarse, t) for runs in found])
    return Estimate(found, joined(laws), coarse, _mean_time(found, laws), wall, found[0].fine.ensemble.is_cut(seed))


def _refined_together(plain: list[Tally], tol: float, show: Callable[[float], None]) -> list[Runs]:
    """From a first look at each segment. Empty if a rate turns out not to be steady."""
    segments = [tally.ensemble for tally in plain]
    if len(plain) == 1:
        return [refined(plain[0], tol, 0.0, show)]
    # How many times its run each segment is long, and what is known of its probability.
    gains = [(one.until - one.since) / (one.grid.t[-1] - one.since) for one in segments]
    known = [
        gain * max(p - 2 * error, 0) for gain, (p, error) in zip(gains, map(Tally.probability, plain), strict=True)
    ]
    found: dict[int, Runs] = {}
    for k in sorted(range(len(plain)), key=lambda k: -gains[k]):
        others = min(sum(known) - known[k], 1.0)
        # What tips late in a long stretch weighs on the mean time by as much more as it is late.
        negligible = _NEGLIGIBLE * tol * others / math.sqrt(len(plain)) / gains[k] ** 2
        found[k] = runs = refined(
            plain[k],
            tol * math.sqrt(1 - _NEGLIGIBLE**2),
            negligible,
            lambda done: show((len(found) + done) / len(plain)),
        )
        known[k] = gains[k] * runs.fine.probability()[0]
        if segments[k].is_steady and runs.fine.probability()[0] > negligible:
            change = np.diff(half_rates(runs.fine)).ravel()
            if abs(change[0]) > _UNSTEADY * standard_error(change):
                return []
    return [found[k] for k in sorted(found)]


def _mean_time(segments: list[Runs], laws: list[Law]) -> tuple[float, float]:
    """The mean of the segments' own, by their shares in the probability."""
    surviving = np.cumprod([np.ones(len(laws[0].tipped)), *(1 - law.tipped[:, -1] for law in laws[:-1])], axis=0)
    shares = np.maximum(surviving, 0) * [law.tipped[:, -1] for law in laws]
    if not shares[:, 0].any():
        return np.nan, np.nan
    times, doubts = np.empty(shares.shape), np.zeros(len(laws))
    for k, (runs, law) in enumerate(zip(segments, laws, strict=True)):
        middles, length = (law.edges[1:] + law.edges[:-1]) / 2, law.edges[-1] - law.edges[0]
        if runs.fine.ensemble.is_steady and law.tipped[:, -1].all():
            times[k] = law.edges[0] + _truncated_mean(half_rates(runs.fine).mean(axis=1), length)
        elif np.isfinite((own := runs.fine.mean_time())[0]):
            times[k], doubts[k] = own[0], math.hypot(own[1], significant(*runs.bias(Tally.mean_time)))
            if runs.fine.learned:  # escapes too rare for the guides to seek may come far earlier than the rest
                doubts[k] = math.hypot(doubts[k], law.least_error[-1] / law.tipped[0, -1] * (own[0] - law.edges[0]))
        else:  # too few have tipped to tell
            times[k], doubts[k] = np.average(middles, weights=np.diff(law.tipped[0]) + 1e-300), length / 2
    mean, total = (shares * times).sum(axis=0) / shares.sum(axis=0), shares[:, 0].sum()
    unseen = surviving[:, 0] * [law.least_error[-1] for law in laws] * (times[:, 0] - mean[0])
    return float(mean[0]), math.hypot(standard_error(mean), *(shares[:, 0] * doubts / total), *(unseen / total))


def _truncated_mean(rate: Floats, length: float) -> Floats:
    """Of an exponential time, given that it is shorter than `length`."""
    z = np.clip(rate * length, 1e-5, 700)  # below that it is half the length, and the terms would cancel
    return np.where(z < 700, length * (1 / z - 1 / np.expm1(z)), 1 / rate)
