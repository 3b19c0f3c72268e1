"""One pass as functions of time. Each quantity is interpolated in a form in which it varies slowly."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratetip._solvers.fokker_planck.frame import centre
from ratetip._solvers.fokker_planck.interpolation import interpolate
from ratetip._solvers.fokker_planck.state import (
    LOG_MASS,
    LOST,
    LOST_FAR,
    MEAN,
    REPORTED_RATE,
    TIME,
    VARIANCE,
    Accuracy,
    Problem,
)
from ratetip._types import Floats

FEWEST_SURVIVORS = 1e-6  # in a domain run; the statistics of fewer are not resolved


@dataclass(frozen=True)
class Pass:
    problem: Problem
    accuracy: Accuracy
    outputs: Floats  # the times asked for
    relaxation: float  # the time that it takes in the first well
    noise: float  # fluxes below this are not resolved
    steps: Floats  # (STATUS_SIZE, steps)
    lags: Floats  # (3, lags)
    snapshots: Floats

    @property
    def negligible(self) -> bool:
        """Whether escape is known to be too rare to resolve, so that this pass did not try."""
        return self.accuracy.escape == np.inf

    @property
    def lag(self) -> float:
        return self.accuracy.lag

    @property
    def times(self) -> Floats:
        return self.steps[TIME]

    @property
    def ended_early(self) -> bool:
        return bool(self.times[-1] < self.problem.frame.path[0, -1])

    @property
    def latest(self) -> float:
        """The last time at which the survivors are resolved."""
        enough = self.steps[LOG_MASS] >= (np.log(FEWEST_SURVIVORS) if self.problem.frame.pinned else -np.inf)
        return float(self.times[enough][-1])

    @cached_property
    def probes(self) -> Floats:
        """The times at which passes are compared: on and between the steps.

        Very short steps follow the start and each jump of the forcing, where the outflow is singular. Among
        those, only the output times count.
        """
        times, later = self.times, self.outputs[1:]
        steps, resolution = np.diff(times), min((later[0] - self.outputs[0]) / 2, self.relaxation / 100)
        long = steps >= resolution
        within = times[1:][long, None] - steps[long, None] * np.array([2, 1, 0]) / 3
        in_short = later[~long[np.clip(np.searchsorted(times, later) - 1, 0, len(steps) - 1)]]
        t = np.sort(np.append(within, in_short))
        return np.append(t[(t > times[0] + resolution) & (t < self.latest)], self.latest)

    @property
    def escaped(self) -> float:
        return float(self.steps[LOST, -1])

    @property
    def far_loss(self) -> float:
        return float(self.steps[LOST_FAR, -1])

    @property
    def survivors(self) -> float:
        return float(np.exp(self.steps[LOG_MASS, -1]))

    @property
    def imbalance(self) -> float:
        """The mass that rounding has made or lost."""
        return abs(self.survivors + self.escaped + self.far_loss - 1)

    def survival(self, t: Floats) -> Floats:
        """Zero after a pass that ended for want of survivors."""
        log_mass = np.nan_to_num(interpolate(self.times, self.steps[LOG_MASS], t), nan=-np.inf)
        return np.exp(np.minimum.accumulate(np.minimum(log_mass, 0)))

    def rate(self, t: Floats) -> Floats:
        """Interpolated as its logarithm, down to the noise. At t0, where it may be infinite, it counts as 0."""
        level = np.arcsinh(np.append(0, self.steps[REPORTED_RATE, 1:]) / self.noise)
        # No interpolant can follow the leap from that 0, so the first interval is given its end's value.
        first = np.where(t > self.times[0], level[1], 0)
        levels = np.where(t < self.times[1], first, interpolate(self.times[1:], level[1:], t))
        return self.noise * np.sinh(np.clip(levels, 0, level.max() + 1))

    def mean(self, t: Floats) -> Floats:
        frame = self.problem.frame
        return centre(frame, t) + frame.direction * interpolate(self.times, self.steps[MEAN], t)

    def variance(self, t: Floats) -> Floats:
        return np.exp(interpolate(self.times, np.log(self.steps[VARIANCE]), t))

    def decay_rate(self, t: Floats) -> Floats:
        """Interpolated as a multiple of what an Ornstein-Uhlenbeck process of the same variance would have."""

        def expected(t: Floats) -> Floats:
            return -np.expm1(-self.problem.D * self.lag / self.variance(t))

        ends, decorrelation = self.lags[:2, (self.lags[0] <= self.times[-1]) & (self.lags[1] > 0)]
        if len(ends):  # rounding must not put the first output time before the first end
            t = np.where(abs(t - ends[0]) < 1e-6 * self.lag, ends[0], t)
        return np.exp(interpolate(ends, np.log(decorrelation / expected(ends)), t)) * expected(t) / self.lag
