"""One pass as functions of time. Each quantity is interpolated in a form in which it varies slowly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratetip._solvers.fokker_planck.passes.interpolation import interpolate, last_term
from ratetip._solvers.fokker_planck.passes.snapshots import Snapshots
from ratetip._solvers.fokker_planck.passes.stops import LEAD_IN
from ratetip._solvers.fokker_planck.problem.setup import Setup
from ratetip._solvers.fokker_planck.space.moving_mesh import CENTRE, LOG_WIDTH, resampled
from ratetip._solvers.fokker_planck.space.state import DECORRELATION, LAG_END, Accuracy
from ratetip._types import Floats, Ints

RAREST = 1e-30  # a smaller escape probability is not resolved
FEWEST_SURVIVORS = 1e-6  # the statistics of fewer are not resolved, except in a threshold run
UNSEEN = 2e-3  # times a pass's level: error that two passes can share, as on a stretch with the same mesh
_FEWEST_CHECKS, _MOST_UNCHECKED = 50, 4
_BRIEF = 1e-4  # of the time since the start: a longer step is not one of those that follow a jump
_UNRESOLVED = 1e-2  # of its error in a step: a smaller 1 - autocorrelation is raised to this, for its logarithm
_FEW_LEFT = 0.5
_FLAT = 1e-12  # of its largest: a smaller variance of an observed definition is rounding


def checked(outputs: Floats) -> Floats:
    """The output times at which densities are compared, the same from either end.

    They are closer near the ends, where a density that starts from a point changes fastest.
    """
    index = np.minimum(np.arange(len(outputs)), np.arange(len(outputs))[::-1])
    stride = int(np.clip(len(outputs) // _FEWEST_CHECKS, 1, _MOST_UNCHECKED))
    return outputs[(index % stride == 0) | (index <= 2)]


@dataclass(frozen=True)
class Pass:
    setup: Setup
    accuracy: Accuracy
    outputs: Floats  # the times asked for
    noise: float  # fluxes below this are not resolved
    steps: dict[str, Floats]  # each field of STATUS, after each step
    lags: Floats  # (DECORRELATION + components, lags)
    snapshots: Snapshots
    snapshot_times: Floats
    outcome: Callable[["Pass"], float] | None  # the probability sought, if it is not the outflow
    component: int = 0  # whose indicators these are

    @property
    def relaxation(self) -> float:
        return self.setup.equation.relaxation

    @property
    def negligible(self) -> bool:
        """Whether escape is known to be too rare to resolve, so that this pass did not try."""
        return self.accuracy.escape == np.inf

    @property
    def lag(self) -> float:
        return self.accuracy.lag

    @property
    def times(self) -> Floats:
        return self.steps["time"]

    @property
    def ended_early(self) -> bool:
        return bool(self.times[-1] < self.setup.equation.span[1])

    @cached_property
    def latest(self) -> float:
        """The last time at which the survivors are resolved. No interpolant reaches a jump that takes them all."""
        enough = self.steps["log_mass"] >= (-np.inf if self.setup.follows_orbit else np.log(FEWEST_SURVIVORS))
        latest, lead_in = self.times[enough][-1], LEAD_IN * self.setup.equation.horizon
        fatal = self.setup.jumps[(self.setup.jumps > latest) & (self.setup.jumps < latest + lead_in)]
        return float(fatal[0] - lead_in if len(fatal) and self.ended_early else latest)

    @cached_property
    def probes(self) -> Floats:
        """The times at which passes are compared: on and between the steps.

        Very short steps follow the start and each jump of the forcing, where the outflow is singular. Among
        those, only the output times count.
        """
        times, later, steps = self.times, self.outputs[1:], np.diff(self.times)
        usual = min((later[0] - self.outputs[0]) / 2, self.relaxation / 100)
        resolution = min(usual, self.setup.start.arrival / 100)
        long = steps >= np.clip(_BRIEF * (times[1:] - times[0]), resolution, usual)
        within = times[1:][long, None] - steps[long, None] * np.array([2, 1, 0]) / 3
        ends = np.searchsorted(later, times, side="right")
        ends[0], ends[-1] = 0, len(later)
        t = np.sort(np.append(within, later[np.repeat(~long, ends[1:] - ends[:-1])]))
        return np.append(t[(t > times[0] + resolution) & (t < self.latest)], self.latest)

    @cached_property
    def escaped(self) -> float:
        return self.outcome(self) if self.outcome else float(self.steps["lost"][-1])

    @property
    def far_loss(self) -> float:
        return float(self.steps["lost_far"][-1])

    @property
    def survivors(self) -> float:
        return float(np.exp(self.steps["log_mass"][-1]))

    @property
    def imbalance(self) -> float:
        """The mass that rounding has made or lost."""
        return abs(self.survivors + self.steps["lost"][-1] + self.far_loss - 1)

    def _along(self, values: Floats, t: Floats) -> Floats:
        """A start at a point is a little late, and its values stand for those before it."""
        return interpolate(self.times, values, np.maximum(t, self.times[0]))

    @cached_property
    def far_ripples(self) -> Floats:
        """After each step, the part of the far loss that may be ripples: all that is negative, or too small to see."""
        return np.minimum(self.steps["lost_far"], UNSEEN * self.accuracy.in_time)

    @cached_property
    def _log_survival(self) -> Floats:
        """From what has left while that is the smaller part, so that it keeps its digits."""
        steps, keeps = self.steps, self.setup.keeps_far_loss
        is_ripples = steps["lost_far"][-1] == self.far_ripples[-1]  # which would swamp a rare escape
        left = steps["lost"] + (0.0 if keeps or is_ripples else steps["lost_far"])
        stayed = np.log(np.exp(steps["log_mass"]) + np.abs(steps["lost_far"])) if keeps else steps["log_mass"]
        return np.where(left < _FEW_LEFT, np.log1p(-np.minimum(left, _FEW_LEFT)), stayed)

    @cached_property
    def rates(self) -> Floats:
        """Of escape, after each step."""
        return self.steps["reported_rate"] * np.exp(self.steps["log_mass"] - self._log_survival)

    def survival(self, t: Floats) -> Floats:
        """After a pass that ended for want of survivors, there are none."""
        level = self._along(self._log_survival, t)
        level[np.isnan(level)] = self._log_survival[-1] if self.setup.keeps_far_loss else -np.inf
        return np.exp(np.minimum.accumulate(np.minimum(level, 0)))

    def survival_between_steps(self, t: Floats) -> Floats:
        """The error of interpolating its logarithm."""
        return last_term(self.times, self._log_survival, t)

    def rate(self, t: Floats, rates: Floats | None = None) -> Floats:
        """Interpolated as its logarithm, down to the noise. At t0, where it may be infinite, it counts as 0."""
        level = self._rate_level if rates is None else np.arcsinh(rates[1:] / self.noise)
        # No interpolant can follow the jump from that 0, so the first interval is given its end's value.
        levels = interpolate(self.times[1:], level, np.maximum(t, self.times[1])) * (t > self.times[0])
        return self.noise * np.sinh(np.minimum(np.maximum(levels, 0), max(level.max(), 0) + 1))

    @cached_property
    def _rate_level(self) -> Floats:
        return np.arcsinh(self.rates[1:] / self.noise)

    def mean(self, t: Floats) -> Floats:
        if self.component:
            return self._along(self.steps["mean"], t)
        frame = self.setup.problem.frame
        return resampled(frame.path, t, CENTRE)[1] + frame.direction * self._along(self.steps["mean"], t)

    def variance(self, t: Floats) -> Floats:
        """That of x is interpolated as a multiple of the square of the frame's width."""
        if self.component:
            return np.exp(self._along(self._shape, t))
        return np.exp(self._along(self._shape, t) + 2 * self._log_width(np.maximum(t, self.times[0])))

    def _log_width(self, t: Floats) -> Floats:
        return resampled(self.setup.problem.frame.path, t, LOG_WIDTH)[1]

    @cached_property
    def _shape(self) -> Floats:
        """After each step, what is interpolated of the variance."""
        level = np.log(self.steps["variance"])
        return level if self.component else level - 2 * self._log_width(self.times)

    def _expected(self, t: Floats) -> Floats:
        """The 1 - autocorrelation of an Ornstein-Uhlenbeck process with the same variance.

        The true one over this varies so slowly that a fifth of the work will do.
        """
        if self.component:
            return np.ones(len(t))
        return -np.expm1(-self.setup.problem.D * self.setup.noise * self.lag / self.variance(t))

    @cached_property
    def lag_nodes(self) -> tuple[Floats, Floats]:
        """The ends of the lags, and the logarithm of 1 - autocorrelation there over that expected."""
        ends, decorrelation = self.lags[LAG_END], self.lags[DECORRELATION + self.component]
        decorrelation = np.maximum(
            decorrelation, _UNRESOLVED * self.accuracy.in_time * self.accuracy.slowest_decay * self.lag
        )
        known = (ends <= self.times[-1]) & (decorrelation > 0) & (np.diff(ends, prepend=-np.inf) > 0)
        return ends[known], np.log(decorrelation[known] / self._expected(ends[known]))

    def decay_rate(self, t: Floats) -> Floats:
        ends, level = self.lag_nodes
        if len(ends):  # rounding must not put an output time outside the ends
            inside = np.clip(t, ends[0], ends[-1])
            t = np.where(abs(t - inside) < 1e-5 * self.lag, inside, t)
        return np.exp(interpolate(ends, level, t)) * self._expected(t) / self.lag

    def between_steps(self, t: Floats) -> tuple[Floats, Floats]:
        """The errors of interpolating the mean, and the logarithm of the variance."""
        return last_term(self.times, self.steps["mean"], t), last_term(self.times, self._shape, t)

    def _reached(self, times: Floats, t: Floats) -> Ints:
        found = np.searchsorted(times, t - 4 * self.setup.equation.instant)
        return found[found < len(times)]

    def steps_at(self, t: Floats) -> Ints:
        """For ascending times that the pass stopped at, those steps; or its last, if it ended before."""
        steps = self._reached(self.times, t)
        return np.append(steps, np.full(len(t) - len(steps), -1))

    def snapshots_at(self, t: Floats) -> Snapshots:
        """Likewise the densities that it kept, as far as it came."""
        indices = self._reached(self.snapshot_times, t)
        return self.snapshots if len(indices) == self.snapshots.number else self.snapshots.chosen(indices)

    @property
    def is_constant(self) -> bool:
        """Whether the component is the same in all realisations."""
        return bool(self.steps["variance"].max() <= (_FLAT * np.abs(self.steps["mean"]).max()) ** 2 + 1e-299)

    @cached_property
    def observed(self) -> list["Pass"]:
        """The same pass for each observed definition. It must have kept the density after every step."""
        x, mass = self.snapshots.quadrature()
        counts, each = np.diff(self.snapshots.offsets), self.snapshots.each
        values = self.setup.equation.system.values("components", [x], np.repeat(self.times, counts)[:, None])
        # A definition may be undefined where there is no mass to speak of.
        total, found = each(mass), []
        values[
            ~np.isfinite(values) & (np.abs(mass) < 1e-3 * self.accuracy.in_time * np.repeat(total, counts)[:, None])
        ] = 0
        for component in range(1, len(values)):
            steps = self.steps.copy()
            steps["mean"] = mean = each(mass * values[component]) / total
            variance = each(mass * (values[component] - np.repeat(mean, counts)[:, None]) ** 2) / total
            steps["variance"] = np.maximum(variance, _FLAT * variance.max() + 1e-300)
            found.append(replace(self, steps=steps, component=component))
        return found
