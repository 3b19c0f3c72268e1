"""When the realisations that tip do so: the mean and the quantiles of that time, with their errors."""

from typing import NamedTuple

import numpy as np

from ratetip._brackets import first_change
from ratetip._solvers.fokker_planck.passes.interpolation import interpolate
from ratetip._solvers.fokker_planck.passes.series import Pass
from ratetip._solvers.fokker_planck.passes.stops import LEAD_IN
from ratetip._solvers.fokker_planck.problem.setup import Setup
from ratetip._solvers.fokker_planck.results.comparison import Comparison
from ratetip._solvers.fokker_planck.results.estimates import shared_error
from ratetip._solvers.timing import QUANTILES
from ratetip._types import Floats, Result

_HALVINGS = 30  # of the step that holds a quantile
_SUDDEN = 1e-5  # of the equation's horizon: the length of a burst


class Tipped(NamedTuple):
    """What one pass says of the time of tipping."""

    t: Floats
    so_far: Floats  # the probability of having tipped by then
    mean: float

    def shares(self, t: Floats) -> Floats:
        return interpolate(self.t, self.so_far, np.clip(t, self.t[0], self.t[-1])) / self.so_far[-1]

    def quantiles(self, shares: Floats) -> Floats:
        reached = np.maximum.accumulate(self.so_far / self.so_far[-1])
        i = np.clip(np.searchsorted(reached, shares), 1, len(reached) - 1)
        early, late = first_change(lambda t: self.shares(t) >= shares, self.t[i - 1], self.t[i], _HALVINGS)
        return (early + late) / 2


def first_passages(run: Pass) -> Tipped:
    return Tipped(run.times, run.steps["lost"], run.steps["lost_times"][-1] / run.steps["lost"][-1])


def summary(coarse: Tipped, fine: Tipped, setup: Setup, unseen: float, undecided: float) -> Result:
    """Of the tippings, both passes may misplace the share `unseen`; and `undecided` may be missing, at any time."""
    difference = differences(coarse, fine, setup)
    doubt = min(np.abs(difference).max() + unseen + undecided, QUANTILES[0])
    early, quantiles, late = fine.quantiles(np.add.outer([-doubt, 0, doubt], QUANTILES).ravel()).reshape(3, -1)
    rounding = 1e-12 * np.abs(quantiles).max() + setup.equation.instant
    rounding += LEAD_IN * setup.equation.horizon * bool(len(setup.jumps))  # what a jump takes is spread over that
    spread = max(quantiles[-1] - quantiles[0], fine.mean - quantiles[-1])
    area = float(np.abs(difference[1:]) @ np.diff(fine.t))
    mean_error = max(abs(fine.mean - coarse.mean), area / 2) + unseen * spread + rounding
    return {
        "t_mean": fine.mean,
        "t_mean_error": mean_error + undecided * max(spread, fine.t[-1] - fine.mean),
        "t_quantile": quantiles,
        "t_quantile_error": np.maximum(quantiles - early, late - quantiles) + rounding,
    }


def differences(coarse: Tipped, fine: Tipped, setup: Setup) -> Floats:
    """Of the shares that have tipped, at `fine.t`; but not in the burst after a jump, or after a start that is cut.

    The passes differ there by all that the burst takes, though they agree on its time.
    """
    difference, equation = fine.shares(fine.t) - coarse.shares(fine.t), setup.equation
    bursts, width = np.append(equation.span[: not setup.from_point], setup.jumps), _SUDDEN * equation.horizon
    difference[np.searchsorted(bursts, fine.t - width) < np.searchsorted(bursts, fine.t + width)] = 0.0
    return difference


def of_first_passage(pair: Comparison) -> Result:
    coarse, fine = pair.coarse, pair.fine
    undecided = fine.survivors * fine.ended_early / fine.escaped
    unseen = shared_error(fine, fine.escaped) + max(fine.far_loss, 0.0) * (not fine.setup.keeps_far_loss)
    times = summary(first_passages(coarse), first_passages(fine), fine.setup, unseen, undecided)
    return times | {name: pair.peak[name] for name in ("t_peak", "t_peak_error")}
