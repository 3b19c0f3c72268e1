"""The likelihood of one record as a function of the parameters: how finely to take it, and by which method."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from ratetip._fitting.likelihood import modes
from ratetip._fitting.likelihood.bridges import Bridges, Filtered
from ratetip._fitting.likelihood.lamperti import Tabulated, Uniform
from ratetip._fitting.likelihood.lattices import OutOfReach, Samples
from ratetip._fitting.likelihood.law import Coefficients, Law
from ratetip._model.system import System
from ratetip._solvers.walls import Boundary
from ratetip._types import Floats

Values = Mapping[str, float]  # of the model's parameters that are fitted, D and measurement_noise

MOST_LEVELS = 6
_STEP_COST = 1e4  # a step of one bridge costs about as much as this much of the cube of the shared lattice's points
_MOST_MODES = 1000
_MOST_STEPS, _MOST_STEPS_EACH = 20_000, 50  # at level 0: the first, and the second for each sample
_SURVEYED = 2000  # transitions, spread over the record, that stand for all in a rough look
_GLANCED = 250  # those that show how fast the model relaxes, and whether it is defined
_FAST = 0.8  # the quantile of the drift's slope along the record that sets the steps
_SHORT = 0.1  # the share of the transitions that may be too short for the modes
_UNEVEN = 2.0  # with a kink levels converge slowly and unevenly, by about this factor each
_LANDMARKS = 6  # of the forcing, at most, in a step at level 0; a pulse has about 35
_APART = 1e-4  # of an interval: a corner that is nearer its end is taken to be there
# The steps' errors add up, and a search would find false heights where samples are many relaxation times apart. So
# beyond this number the steps shorten as its cube root, which outweighs that in a method of the fourth order.
_MANY_RELAXATIONS = 4
_LONG_GAP = 100  # relaxation times; in a longer gap the steps shorten so that its error grows no further
_RESIDUAL_LEVEL = 2  # at which one pass, without extrapolation, gives a residual to about 0.01
_HEAP = 2**21  # numbers: four times what a likelihood's arrays hold at one time
_TILT = 0.1  # what a rough term loses, twice over, where the model is e times faster than that
_UNFELT = 1e-4  # of the spread of the shortest transition: measurement noise below this is none


class Plan(NamedTuple):
    """The choices that jump as the parameters change. A finite difference must keep them."""

    level: int  # each halves the steps
    rate: float  # at level 0 no step is longer than its inverse
    shared: float  # the step of the modes at level 0, or 0 if they are not used


def _rounded_up(value: float, unit: float) -> float:
    return float(unit * 2 ** (np.ceil(2 * np.log2(value / unit)) / 2))


class Likelihood:
    """Of the later samples given the first. Where it is undefined or out of reach, its terms are -inf."""

    def __init__(
        self, system: System, ends: tuple[Boundary, Boundary], t: Floats, x: Floats, timing: Sequence[str] = ()
    ) -> None:
        """`timing` names the fitted parameters that move a corner of the forcing."""
        self.system, self.ends, self.t, self.x, self.dt = system, ends, t, x, np.diff(t)
        self.level = 0
        self.refusals = 0  # how often it has been out of reach
        self._noise_varies, self._noise_is_forced = system.varies("noise")
        self._is_forced = self._noise_is_forced or system.varies("drift")[1]
        self._timing, self._breaks_at = timing, lru_cache(maxsize=2)(self._new_breaks)
        self._surveyed, self._glanced = (
            np.unique(np.linspace(0, len(t) - 2, count).astype(np.int64)) for count in (_SURVEYED, _GLANCED)
        )
        self._short, self._typical, self._longest = np.quantile(self.dt, [_SHORT, 0.5, 1])
        self._coordinate = lru_cache(maxsize=2)(self._new_coordinate)
        margin = 1e-9 * np.ptp(x)
        self._inside = np.clip(x, ends[0].place + margin, ends[1].place - margin)
        # Until it has seen a block this large freed, the GNU C library hands memory back to the system after each
        # likelihood, and a quarter of the time goes in page faults.
        np.empty(_HEAP)

    def of_record(self, x: Floats) -> "Likelihood":
        """Of other values at the same times, and at the same level."""
        other = Likelihood(self.system, self.ends, self.t, x, self._timing)
        other.level = self.level
        return other

    def _new_breaks(self, timing: tuple[tuple[str, float], ...]) -> Floats:
        """Times that no step may straddle: the samples', the forcing's corners, and some in each of its pulses."""
        system, t = self.system, self.t
        if not self._is_forced:
            return t
        with suppress(ValueError):  # a model that cannot start there still has a likelihood
            system = system.with_parameters(dict(timing)) if timing else system
        marks = system.landmarks[(system.landmarks > t[0]) & (system.landmarks < t[-1])]
        after = np.searchsorted(t, marks)
        rank, inside = np.arange(len(marks)) - np.searchsorted(after, after), np.bincount(after)[after]
        is_kept = (inside > 2 * _LANDMARKS) & (rank % _LANDMARKS == _LANDMARKS // 2) & (inside - rank > _LANDMARKS // 2)
        breaks = t
        for added in (system.corners, marks[is_kept]):
            added = np.unique(added[(added > t[0]) & (added < t[-1])])
            after = np.searchsorted(breaks, added)
            gap = np.minimum(
                breaks[after] - added, added - np.maximum(breaks[after - 1], np.append(-np.inf, added[:-1]))
            )
            breaks = np.union1d(breaks, added[gap > _APART * np.diff(breaks)[after - 1]])
        return breaks

    def _breaks(self, values: Values) -> Floats:
        return self._breaks_at(tuple((name, values[name]) for name in self._timing))

    def _new_coordinate(self, of_noise: tuple[tuple[str, float], ...]) -> Uniform | Tabulated:
        noise = Coefficients(self.system, {"D": 1.0, **dict(of_noise), "measurement_noise": 0.0}).noise
        loudest = self.t[self._surveyed][
            np.argmax(np.nan_to_num(noise(np.median(self._inside), self.t[self._surveyed])))
        ]
        if self._noise_varies:
            return Tabulated(noise, loudest, self.ends, self._inside)
        return Uniform(noise, loudest, self.ends, self._inside)

    def law(self, values: Values) -> Law:
        of_noise = tuple((name, values[name]) for name in self.system.program.noise_parameters if name in values)
        law = Law(Coefficients(self.system, values), self._coordinate(of_noise), self.ends, self._noise_is_forced)
        if law.measurement_noise:
            spread = np.sqrt(2 * law.D * self.dt.min()) * law.coefficients.noise(self._inside, self.t).min()
            law.measurement_noise *= not law.measurement_noise < _UNFELT * spread
        return law

    @np.errstate(all="ignore")
    def plan(self, values: Values, level: int | None = None) -> Plan:
        level, some = self.level if level is None else level, self._glanced
        coefficients = Coefficients(self.system, values)
        where = self._inside[some], self.t[some] + self.dt[some] / 2
        g, _, slope = coefficients.at(*where)
        if (
            self._noise_varies
        ):  # the slope is endless at a wall where the noise vanishes, but the kernel allows for that
            slope = np.fmin(np.abs(slope), np.abs(coefficients.as_typed(*where)[2]))
        rate = np.fmax(np.sort(np.abs(slope))[int(_FAST * len(some))], 1 / (self.t[-1] - self.t[0]))
        rate *= np.cbrt(max(rate * self._typical / _MANY_RELAXATIONS, 1))
        rate = _rounded_up(rate, 0.9 / self._typical)
        if self._is_forced:
            return Plan(level, rate, 0.0)
        shortest = self._short
        if coefficients.measurement_noise:
            # Twice the filter's variance, as the time in which diffusion makes as much.
            blur = np.square(coefficients.measurement_noise / np.nanmax(g)) / (2 * coefficients.D)
            shortest = self.dt.min() + 2 / (1 / blur + 1 / (np.sqrt(blur * self._typical) + self._typical))
        # The modes span a gap in one power of their step, whose error must stay small enough to extrapolate.
        steps = max(modes.RESOLVED / shortest, rate * np.sqrt(rate * self._longest / _LONG_GAP))
        return Plan(level, rate, 1 / max(rate, _rounded_up(steps, modes.RESOLVED / self._short)))

    def effort(self, values: Values) -> float:
        """The steps between samples, times the widths of a step that the measurement noise spans; each at least 1."""
        model, some = Coefficients(self.system, values), self._glanced
        spread = np.sqrt(2 * model.D * self._typical) * np.median(model.noise(self._inside[some], self.t[some]))
        return float(max(self.plan(values).rate * self._typical, 1) * max(model.measurement_noise / spread, 1))

    def _both(self, law: Law, plan: Plan, breaks: Floats) -> list[Filtered]:
        """With the plan's steps, and with half of them."""
        samples, h = Samples(law, self.t, self.x, plan.level, plan.rate), plan.shared / 2**plan.level
        steps = np.ceil(self.dt * plan.rate).sum() * 4**plan.level * (5 if law.measurement_noise else 1) / 5
        if h and modes.window(samples, h / 2).sizes()[0] <= min(np.cbrt(_STEP_COST * steps) + 50, _MOST_MODES):
            shortest = self.dt.min() if law.measurement_noise else max(self.dt.min(), 0.999 * modes.RESOLVED * h)
            shared = modes.Modes(samples, h / 2, shortest)
            found = [shared.filtered(h), shared.filtered(h / 2)]
            left = ~np.isfinite(found[0].terms + found[1].terms) | (self.dt < shortest)
            if not left.any():
                return found
            if not law.measurement_noise:
                kept = np.append(left, False) | np.append(False, left)
                part, wanted = samples.part(kept), left[kept[:-1]][: kept.sum() - 1]
                for halvings, one in enumerate(found):
                    times = _divided(part.t, plan, halvings, wanted)
                    one.terms[left] = Bridges(part, times).filtered().terms[wanted]
                return found
        return [Bridges(samples, _divided(breaks, plan, halvings)).filtered() for halvings in range(2)]

    @np.errstate(all="ignore")
    def filtered(self, values: Values, plan: Plan | None = None) -> Filtered:
        """The log density of each later sample, and the law of the last state, whose places are given in x."""
        nothing = Filtered(np.full(len(self.dt), -np.inf), self.x[-1:], np.ones(1))
        some = self._glanced
        if not np.isfinite(Coefficients(self.system, values).at(self._inside[some], self.t[some])).all():
            return nothing
        try:
            law = self.law(values)
            coarse, fine = self._both(law, plan := plan or self.plan(values), self._breaks(values))
            if plan.rate * self._typical > 1 and np.median(np.abs(fine.terms - coarse.terms)) > 1:
                raise OutOfReach
        except OutOfReach:
            self.refusals += 1
            return nothing
        # Where the two differ by more than a factor e, the steps are far too long for the extrapolation to hold.
        terms = fine.terms + np.minimum(fine.terms - coarse.terms, 1) / 3
        if not law.measurement_noise:
            terms -= np.log(law.coordinate.stretch(self.x[1:]))
        if not np.isfinite(terms).all():
            return nothing
        return Filtered(terms, law.coordinate.x(fine.y) if law.measurement_noise else self.x[-1:], fine.mass)

    def terms(self, values: Values, plan: Plan | None = None) -> Floats:
        return self.filtered(values, plan).terms

    @np.errstate(all="ignore")
    def rough_terms(self, values: Values) -> Floats:
        """Of some transitions, by Ozaki's local linearisation: biased, but cheap and tame far from the maximum."""
        some, coefficients = self._surveyed, Coefficients(self.system, values)
        dt, x = self.dt[some], self._inside[some]
        g, drift, slope = coefficients.as_typed(x, self.t[some] + dt / 2)
        growth = np.minimum(slope * dt, 1)
        variance = 2 * coefficients.D * g * g * dt * exprel(2 * growth) + np.square(drift * dt * exprel(growth)) / 1e4
        variance += coefficients.measurement_noise**2 * (1 + np.exp(2 * growth))
        terms = -((self.x[some + 1] - x - drift * dt * exprel(growth)) ** 2 / variance + np.log(2 * np.pi * variance))
        # Once the model forgets each sample, a faster one is as likely, and dearer. A search should not stray there.
        terms -= _TILT * np.log(np.maximum(-slope * self._typical / _MANY_RELAXATIONS, 1)) ** 2
        return np.where(np.isfinite(terms), terms / 2, -np.inf)

    def features(self, values: Values) -> Floats:
        """The drift and the noise at some samples, scaled so that a standard error changes them by about 1."""
        some, coefficients = self._glanced, Coefficients(self.system, values)
        g, drift, _ = coefficients.as_typed(self._inside[some], self.t[some] + self.dt[some] / 2)
        variance = 2 * coefficients.D * g * g
        found = np.concatenate([drift * np.sqrt(self.dt[some] / variance), np.log(variance) / np.sqrt(2)])
        return found * np.sqrt(len(self.dt) / len(some))

    def refine(self, values: Values, tolerance: float) -> tuple[float, float]:
        """Take the lowest level whose error is within `tolerance`. Returns the best log-likelihood, and its error.

        The error of a level is judged by the next: in their sums, and in the root of the summed squares of their
        terms, so that a chance cancellation hides nothing.
        """
        last, error, change = self.terms(values, self.plan(values, 0)), np.inf, np.inf
        for level in range(MOST_LEVELS):
            finer = self.terms(values, self.plan(values, level + 1))
            if not np.isfinite(finer).all():
                break
            before, change = change, float(max(abs((finer - last).sum()), np.linalg.norm(finer - last)))
            error = max(_UNEVEN * change, min(before, 1)) if self.system.has_kinks else change
            self.level, last = level, finer
            if error <= tolerance:
                break
        return float(last.sum()), error

    @np.errstate(all="ignore")
    def residuals(self, values: Values) -> Floats:
        """Without forcing, gaps that only the modes can span are shortened, to where the start is forgotten."""
        plan, ways = self.plan(values), [(self.t, self._breaks(values))]
        if not self._is_forced:
            short = np.append(0, np.cumsum(np.minimum(self.dt, (_MOST_STEPS_EACH - 1) / plan.rate)))
            ways.append((short, short))
        plan = plan._replace(level=min(plan.level, _RESIDUAL_LEVEL) if not self._is_forced else plan.level)
        for t, breaks in ways:
            with suppress(OutOfReach):
                samples = Samples(self.law(values), t, self.x, plan.level, plan.rate)
                times = _divided(breaks, plan, max(_RESIDUAL_LEVEL - plan.level, 0))
                return Bridges(samples, times, forward=True).residuals()
        return np.full(len(self.dt), np.nan)


def _divided(breaks: Floats, plan: Plan, halvings: int, only: np.ndarray | None = None) -> Floats:
    """The times at which steps meet. With `only`, which marks some of the intervals, the others are left whole."""
    counts = np.diff(breaks) * plan.rate
    counts = np.ceil(counts * np.maximum(counts / _LONG_GAP, 1) ** 0.25) * (1 if only is None else only)
    if not counts.sum() < _MOST_STEPS + _MOST_STEPS_EACH * len(breaks):
        raise OutOfReach
    ends = np.append(0, np.cumsum(np.maximum(counts * 2 ** (plan.level + halvings), 1)))
    return np.interp(np.arange(ends[-1] + 1), ends, breaks)
