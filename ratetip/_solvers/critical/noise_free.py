"""Whether the noise-free orbit tips, as a function of a parameter; and how near it comes to the other outcome."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ratetip._cautions import Caution
from ratetip._model.system import System
from ratetip._solvers.critical.search import Effort, Root, outwards
from ratetip._solvers.critical.settings import Bracket, varied
from ratetip._solvers.orbits.flow import is_sensitive
from ratetip._solvers.orbits.outcome import DEEP, Outcome, outcome
from ratetip._solvers.orbits.stepping import FAR, ROUGH, TOLERANCE
from ratetip._status import Unsolved
from ratetip._types import Floats

PRECISION = 1e-10  # relative
_SENSITIVE = 1e-5  # a larger relative error than this is rounding that the orbit has magnified
_SPAN_SHIFT = 1e-3  # a value that moves by more than this, relatively, in a longer t_span belongs to its t_span
_SHORTENED = 0.95  # of t_span, in place of a longer one that a table or the forcing does not allow
_SAMPLES = 500  # times along an orbit at which its growth is taken, or two runs are compared
_WIDER = 4.0  # from one trial of the error to the next
# The search multiplies and divides the value by these: finely nearby, where a narrow window may lie.
_FACTORS = [*(2 ** (k / 8) for k in range(1, 17)), *(2.0**k for k in range(3, 21))]


def _nearness(system: System, found: Outcome) -> Floats:
    """How near the margin is to zero; by how much the orbit magnifies a disturbance; and how fast at most.

    The second grows without bound as the orbit comes to follow a separatrix, long before the margin shows it. The
    third shows a well that softens towards a fold, in a model that has no margin.
    """
    orbit = found.orbit
    distance = np.max(np.abs(np.atleast_2d(orbit.x).T - system.origin) / system.scales, axis=1)
    last = np.fmin(np.interp(FAR, np.maximum.accumulate(distance), orbit.t), found.time)
    nodes = np.append(orbit.t[orbit.t < last], last)
    t = np.interp(np.linspace(0, len(nodes) - 1, _SAMPLES), np.arange(len(nodes)), nodes)
    slopes = np.nan_to_num(system.values("drift_x", orbit.states(t), t), posinf=0, neginf=0)
    growth = slopes[0, 0] if system.size == 1 else np.linalg.eigvals(slopes.transpose(2, 0, 1)).real.max(axis=1)
    total = np.append(0, np.cumsum(np.diff(t) * (growth[1:] + growth[:-1]) / 2))
    gain = np.max(total - np.minimum.accumulate(total))
    margin = min(found.margin, DEEP) if system.has_tipped else 1.0
    fastest = 0.0 if found.tips else np.arcsinh(growth.max() / system.rate)
    return np.array([-np.log(abs(margin) + PRECISION), np.log1p(gain), fastest])


class NoiseFree:
    """A `Question`."""

    effort = Effort(points=65, most=600, bump=0.02, finest=1e-7, finest_change=1e-3)

    def __init__(self, system: System, name: str) -> None:
        self.system, self.name = system, name
        self._known: dict[float, tuple[bool, bool]] = {}  # whether it tips, and whether it returns

    def _solve(self, value: float) -> tuple[System, Outcome]:
        system = varied(self.system, self.name, value)
        found = outcome(system)
        self._known[value] = found.tips, found.returns
        return system, found

    def tips(self, value: float) -> bool:
        return self._known[value][0] if value in self._known else self._solve(value)[1].tips

    def nearness(self, value: float) -> Floats:
        return _nearness(*self._solve(value))

    def ways(self, start: float) -> Iterator[Bracket]:
        return filter(None, itertools.chain.from_iterable(itertools.zip_longest(*outwards(self, start, _FACTORS))))

    def locate(self, bracket: Bracket, room: Bracket) -> Root:
        """By bisection. The error is how far from it an integrator a hundred times rougher agrees on both sides."""
        (low, high), above = bracket, self.tips(bracket[1])
        least = 1e-6 * (high - low)  # stands for the size of a value that is zero
        while high - low > PRECISION * (size := max(abs(value := (low + high) / 2), least)):
            low, high = (low, value) if self.tips(value) == above else (value, high)
        change = _Change(self.name, value, above, room)
        distances = PRECISION * size * _WIDER ** np.arange(np.ceil(-np.log(PRECISION) / np.log(_WIDER)) + 1)
        error = next((one for one in distances if change.shows(self.system, one, ROUGH)), distances[-1])
        clear = max(_SPAN_SHIFT * size, error)
        if is_chaotic := change.is_chaotic(self.system, clear):
            # The outcomes nearby are then as good as random, and agree by chance at any one distance.
            failed = (one for one in distances[::-1] if not change.shows(self.system, one, ROUGH))
            error = _WIDER * min(next(failed, error), room[1] - room[0])
        caution = Caution.sensitive_orbit if is_chaotic or error > _SENSITIVE * size else Caution(0)
        if self._known[high if above else low][1]:
            caution |= Caution.left_and_returned
        if not is_chaotic and change.depends_on_t_span(self.system, clear):
            caution |= Caution.depends_on_t_span
        return Root(value, float(error), above, caution)


class _Change(NamedTuple):
    """A change of outcome that bisection has found, and the checks of it."""

    name: str
    value: float
    tips_above: bool
    room: Bracket

    def _beside(self, system: System, distance: float) -> list[System]:
        """The system on the side that should not tip, and on the side that should."""
        sides = self.value + distance * np.array([-1, 1] if self.tips_above else [1, -1])
        return [varied(system, self.name, side) for side in np.clip(sides, *self.room)]

    def shows(self, system: System, distance: float, tol: float = TOLERANCE) -> bool:
        safe, tipping = self._beside(system, distance)
        return not outcome(safe, tol).tips and outcome(tipping, tol).tips

    def is_chaotic(self, system: System, distance: float) -> bool:
        """Whether two runs of the orbit on the safe side part before either tips."""
        safe = self._beside(system, distance)[0]
        fine, rough = outcome(safe), outcome(safe, ROUGH)
        t = np.linspace(safe.t0, np.nanmin([fine.time, rough.time, fine.orbit.t[-1], rough.orbit.t[-1]]), _SAMPLES)
        x = fine.orbit.states(t[:-1])
        return is_sensitive(safe, x, np.abs(x - rough.orbit.states(t[:-1])))

    def depends_on_t_span(self, system: System, distance: float) -> bool:
        for factor in (2.0, _SHORTENED):
            with suppress(ValueError, Unsolved):
                other = system.with_span(system.t0, system.t0 + factor * (system.t1 - system.t0))
                return not self.shows(other, distance) and self.shows(system, distance)
        return False
