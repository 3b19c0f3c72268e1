"""Orbits under a push of noise that is given in advance, and the least strength at which one tips."""

from typing import NamedTuple

import numpy as np

from ratetip._brackets import first_change
from ratetip._model.machine import Field
from ratetip._model.system import System
from ratetip._solvers.instanton.collocation import POINTS, STAGES
from ratetip._solvers.instanton.dynamics import Dynamics
from ratetip._solvers.instanton.mesh import APART, FEWEST_INTERVALS, MAX_INTERVALS
from ratetip._solvers.instanton.path import Path, stage_times
from ratetip._solvers.orbits.radau import ARRIVED, FULL, Steps, march
from ratetip._solvers.orbits.stepping import control_of
from ratetip._types import Floats

GONE = 1e6  # scales from the start, at which an orbit has run away
_TOL = 1e-4  # of a step
_LONG = 300  # relaxation times
_GRADING = 6.0  # relaxation times from a landmark, beyond which stops thin out by a factor e to as many stops
_STRETCH = 128  # steps, after which to look whether the orbit has tipped
_PIECES = 2  # intervals of a path to a step, which is of higher order
_FRACTIONS = ((np.arange(_PIECES)[:, None] + POINTS) / _PIECES).ravel()  # of a step: the stages of those intervals
_DOUBLINGS = 30  # of the strength, or halvings, before a push is given up


class Push(NamedTuple):
    times: Floats
    noise: Floats  # (times, m) linear in between and 0 afterwards, of about the strength that it takes

    @classmethod
    def of(cls, path: Path) -> "Push":
        return cls(stage_times(path.t).ravel(), path.u.reshape(-1, path.system.noises))

    @property
    def cost(self) -> float:
        return float(np.trapezoid(np.sum(self.noise**2, axis=1), self.times) / 4)


class Trials:
    """Pushed orbits that are to tip by `T_end`; with `tipped_at: end`, to be tipped then."""

    def __init__(self, dynamics: Dynamics, T_end: float, reach: Floats) -> None:
        """An orbit is given up at the distance `reach` from the origin."""
        self.dynamics, self.T_end, self.reach, system = dynamics, T_end, reach, dynamics.system
        self._stops = _stops(system, T_end)
        control = control_of(system, np.array(system.origin), _TOL)
        self._control = control._replace(nudge=0.0, scales=dynamics.scales, reach=reach, floor=0 * reach)

    def _field(self, push: Push, strength: float) -> Field:
        field, (count, m) = self.dynamics.field("pushed", "pushed_x"), push.noise.shape
        rows = np.zeros((m, count, field.cubics.shape[1]))
        rows[..., 0], rows[:, :-1, 1] = push.times, strength * push.noise.T[:, :-1]
        rows[:, :-1, 2] = strength * np.diff(push.noise.T) / np.diff(push.times)
        starts = np.append(field.table_starts, field.table_starts[-1] + count * np.arange(1, m + 1))
        return field._replace(cubics=np.vstack([field.cubics, *rows]), table_starts=starts)

    def _run(self, push: Push, strength: float) -> tuple[Floats, Floats, bool]:
        """The mesh and the stages of the orbit, and whether it meets the goal or is given up on its way."""
        system, field = self.dynamics.system, self._field(push, strength)
        stops, instant = np.union1d(self._stops, push.times[-1]), APART * (self.T_end - system.t0)
        stops = stops[np.diff(stops, append=np.inf) > instant]
        t, x, h, times, states = system.t0, self._control.origin, np.inf, [np.array([system.t0])], []
        for _ in range(MAX_INTERVALS // (_PIECES * _STRETCH) + len(stops) // _STRETCH):
            steps, outcome, h = march(field, self._control, np.append(t, stops[stops > t]), x, h, _STRETCH)
            ends, stages = _in_pieces(steps)
            tipped = self.dynamics.values("margin", stages[:, -1].T, ends) >= 0
            has_tipped = system.tipped_at == "first" and tipped.any()
            times.append(ends[: tipped.argmax() + 1] if has_tipped else ends)
            states.append(stages[: len(times[-1])])
            if has_tipped or outcome != FULL or steps.t[-1] - t < instant:  # a blow-up stops time
                break
            t, x = steps.t[-1], steps.x[-1]
        return np.concatenate(times), np.concatenate(states), bool(has_tipped or outcome != ARRIVED or tipped[-1])

    def orbit(self, push: Push, strength: float) -> Path:
        t, stages, _ = self._run(push, strength)
        is_long = np.diff(t) > 0  # a runaway may take less time than floats can tell
        t, stages = t[np.append(True, is_long)], stages[is_long]
        u = [np.interp(stage_times(t), push.times, strength * column, right=0) for column in push.noise.T]
        return Path(self.dynamics, t, np.vstack([self._control.origin, stages[:, -1]]), stages, np.stack(u, axis=2))

    def unforced(self) -> Path:
        system = self.dynamics.system
        return self.orbit(Push(np.array([system.t0, self.T_end]), np.zeros((2, system.noises))), 0.0)

    def least_strength(self, push: Push, guess: float, halvings: int, ceiling: float = np.inf) -> float:
        """That which meets the goal, to 2^-`halvings` of itself. NaN if none does that costs at most `ceiling`."""

        def is_enough(strength: Floats | float) -> bool:
            return self._run(push, np.asarray(strength).item())[2]

        most = np.sqrt(np.divide(ceiling, push.cost))
        factor = 0.5 if is_enough(guess := min(guess, most)) else 2.0
        for _ in range(_DOUBLINGS):
            if (other := min(guess * factor, most)) == guess:
                break
            if is_enough(other) == (factor > 1):
                low, high = sorted([guess, other])
                return float(first_change(is_enough, low, high, halvings, at_once=1)[1])
            guess = other
        return np.nan


def just_tipping(path: Path, T_end: float, halvings: int) -> Path | None:
    """The orbit under the noise of `path`, made just so strong that it meets the goal by `T_end`, if there is one."""
    trials = Trials(path.dynamics, T_end, GONE * (path.dynamics.scales + np.ptp(path.x, axis=0)))
    strength = trials.least_strength(push := Push.of(path), 1.0, halvings)
    return trials.orbit(push, strength) if strength > 0 else None


def _stops(system: System, T_end: float) -> Floats:
    """One for each relaxation time, to resolve a push where the orbit rests. In a long span, only near landmarks."""
    marks, relaxations = np.union1d(system.landmarks, system.corners), (T_end - system.t0) * system.rate
    marks = np.append(marks[marks < T_end], T_end)
    if relaxations <= _LONG:
        return np.union1d(marks, np.linspace(system.t0, T_end, max(int(relaxations), FEWEST_INTERVALS) + 1))
    offsets = _GRADING * np.sinh(np.arange(1, _GRADING * np.arcsinh(relaxations)) / _GRADING) / system.rate
    gap, k = np.nonzero(2 * offsets < np.diff(marks)[:, None])
    return np.unique(np.concatenate([marks, marks[gap] + offsets[k], marks[gap + 1] - offsets[k]]))


def _in_pieces(steps: Steps) -> tuple[Floats, Floats]:
    """The last time of each piece of each step, and its stages."""
    powers = _FRACTIONS[:, None] ** np.arange(1, steps.quintic.shape[1] + 1)
    stages = steps.x[:-1, None] + powers @ steps.quintic
    ends = steps.t[1:, None] - np.diff(steps.t)[:, None] * (1 - _FRACTIONS[STAGES - 1 :: STAGES])
    return ends.ravel(), stages.reshape(-1, STAGES, steps.x.shape[1])
