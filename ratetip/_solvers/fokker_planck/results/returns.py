"""The time of tipping where returns are allowed: when the realisations that end tipped first met `tipped`.

Its density is the flux of a first passage, times the risk of ending tipped from the threshold at that time.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratetip._solvers.fokker_planck.passes.interpolation import interpolate
from ratetip._solvers.fokker_planck.passes.refine import Wanted, pairs_of_passes
from ratetip._solvers.fokker_planck.passes.series import Pass
from ratetip._solvers.fokker_planck.problem.boundaries import End
from ratetip._solvers.fokker_planck.problem.domain import Region
from ratetip._solvers.fokker_planck.results.backward import Backward, backward_pairs
from ratetip._solvers.fokker_planck.results.comparison import OUTFLOW
from ratetip._solvers.fokker_planck.results.estimates import shared_error, spread_out
from ratetip._solvers.fokker_planck.results.times import Tipped, differences, summary
from ratetip._solvers.fokker_planck.space.element import NODES, WEIGHTS
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

_WITHIN_A_STEP = np.linspace(0, 1, 9)  # where a peak is sought
_PROMINENCE = 0.01  # a peak must stand this far above the rate at both ends


@dataclass(frozen=True)
class _Arrivals:
    region: Region
    run: Pass  # of the first passage
    back: Backward
    probability: float  # of ending tipped
    at_first: float  # that `tipped` holds at the first time, which the first passage leaves out

    @cached_property
    def _sides(self) -> list[tuple[Floats, str, str]]:
        """For each threshold its path, and the names of its rate and its loss."""
        domain, rows = self.region.first_passage, [("far_rate", "lost_far"), ("reported_rate", "lost")]
        rows = rows[:: int(self.run.setup.problem.frame.direction)]
        return [
            (domain.path[np.array([0, 1 + 2 * i, 2 + 2 * i])], *rows[i])
            for i in np.flatnonzero(domain.has(End.threshold))
        ]

    def flux(self, t: Floats) -> Floats:
        run, inside = self.run, np.clip(t, *self.run.times[[0, -1]])
        survival = (1 - self.at_first) * np.exp(interpolate(run.times, run.steps["log_mass"], inside)) * (t <= inside)
        return survival * sum(
            run.rate(inside, run.steps[row]) * self.back.along(path, t) for path, row, _ in self._sides
        )

    @cached_property
    def tipped(self) -> Tipped:
        run, equation = self.run, self.region.equation
        t = np.unique(np.concatenate([run.times, equation.span, *(-dual.times for dual in self.back.duals)]))
        t = t[np.diff(t, prepend=-np.inf) > np.maximum(10 * equation.instant, 1e-12 * np.abs(t))]
        t = np.sort(np.append(t, (t[1:] + t[:-1]) / 2))
        nodes = t[:-1, None] + np.diff(t)[:, None] * NODES
        masses = self.flux(nodes.ravel()).reshape(nodes.shape) * np.diff(t)[:, None] * WEIGHTS
        # No flux shows what goes in the first step, or when a threshold jumps.
        for i in np.unique(np.append(1, np.searchsorted(run.times, self.region.first_passage.jumps))):
            if 0 < i < len(run.times):
                taken = sum(
                    np.diff(run.steps[row][i - 1 : i + 1]) * self.back.along(path, run.times[i : i + 1])
                    for path, _, row in self._sides
                )
                within = (nodes > run.times[i - 1]) & (nodes < run.times[i])
                masses[within] = (1 - self.at_first) * taken / max(within.sum(), 1)
        masses[0, 0] += np.clip(self.probability - masses.sum(), 0, self.at_first)
        so_far = np.append(0, np.cumsum(masses.sum(axis=1)))
        return Tipped(t, so_far, float(np.sum(masses * nodes) / so_far[-1]))

    @property
    def missing(self) -> float:
        """By what share the times fail to add up to the probability."""
        return abs(self.tipped.so_far[-1] / self.probability - 1)

    def survival(self, t: Floats) -> Floats:
        return np.minimum.accumulate(np.clip(1 - self.probability * self.tipped.shares(t), 0, 1))

    def rate(self, t: Floats, error: float) -> Floats:
        """NaN once the survivors are lost in the relative `error` of those that have tipped."""
        survival = self.survival(t)
        return self.flux(t) / np.where(survival > 10 * error * self.probability, survival, np.nan)

    def peak(self, error: float) -> Result:
        """Of the rate, after the outflow of the first density. Its error is how far the rate stays within `error`."""
        t = self.tipped.t[1:]
        t = np.unique(t[:-1, None] + np.diff(t)[:, None] * _WITHIN_A_STEP)
        rate = self.rate(t, 10 * error)
        later = np.isfinite(rate) & np.logical_or.accumulate(np.diff(rate, append=0) > _PROMINENCE * error * rate)
        later &= t > self.run.times[min(2, len(self.run.times) - 1)]
        t, rate = t[later], rate[later]
        if (
            not len(t)
            or max(rate[: np.argmax(rate) + 1].min(), rate[np.argmax(rate) :].min()) > (1 - _PROMINENCE) * rate.max()
        ):
            return {}
        (near,) = np.nonzero(rate >= (1 - error) * rate.max())
        best, reach = t[np.argmax(rate)], t[[max(near[0] - 1, 0), min(near[-1] + 1, len(t) - 1)]]
        return {"t_peak": best, "t_peak_error": np.abs(reach - best).max()}


def of_those_that_end_tipped(region: Region, whole: Pass, probability: float, tol: float) -> Result:
    """`whole` is a pass without thresholds, which kept its densities."""
    t, domain = whole.outputs, region.first_passage
    lower, upper = map(bool, domain.has(End.threshold))
    if not (lower or upper):
        raise Unsolved(Status.threshold_not_followed)
    at_first = 0.0 if whole.setup.from_point else _outside(whole, domain.path[[1, 3], 0])
    setup, wanted = region.setup(domain, 1 if upper else -1, t[1] - t[0]), Wanted(tol, t, escape=probability)
    forwards = pairs_of_passes(replace(setup, both_tails=lower and upper), wanted)
    before = np.inf
    for runs, backs in zip(forwards, backward_pairs(region, wanted._replace(every_step=True)), strict=True):
        coarse, fine = (_Arrivals(region, *both, probability, at_first) for both in zip(runs, backs, strict=True))
        if fine.missing <= tol or not fine.missing < before / 2:
            break
        before = fine.missing
    unseen = shared_error(fine.run, probability)
    unsure, density, survival = fine.missing + unseen, fine.flux(t), fine.survival(t)
    rate = fine.rate(t, unsure)
    density_error = spread_out(t, t, np.abs(density - coarse.flux(t))) + (unsure + tol / 10) * density
    difference = np.abs(differences(coarse.tipped, fine.tipped, setup))
    survival_error = probability * np.interp(t, fine.tipped.t, np.maximum.accumulate(difference)) + unsure * (
        1 - survival
    )
    ripples = fine.run.noise * survival  # a flux that both passes can have where there is none
    last = fine.run.times[-1:]  # early, if hardly any are left that have never met `tipped`
    density_error += ripples + fine.flux(last) * (t > last)
    survival_error += np.cumsum(ripples) * (t[1] - t[0]) * (t > t[0])
    with np.errstate(divide="ignore", invalid="ignore"):
        rate_error = (density_error + rate * survival_error) / survival
    series = dict(zip(OUTFLOW, (survival, survival_error, density, density_error, rate, rate_error), strict=True))
    return series | summary(coarse.tipped, fine.tipped, setup, unseen, fine.missing) | fine.peak(tol + fine.missing)


def _outside(whole: Pass, ends: Floats) -> float:
    """The share of the first density that lies beyond two boundaries."""
    nearer, further = np.sort(whole.snapshots.beyond(ends, 1)[0])
    return float(nearer + max(1.0 - further, 0.0))
