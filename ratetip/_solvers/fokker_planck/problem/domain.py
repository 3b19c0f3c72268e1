"""The boundaries of a model with `tipped`: its thresholds and walls, and far ones where it has neither."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ratetip._solvers.fokker_planck.problem.boundaries import End, Outskirts, at_place, end_of
from ratetip._solvers.fokker_planck.problem.equation import Equation
from ratetip._solvers.fokker_planck.problem.frame import fixed
from ratetip._solvers.fokker_planck.problem.initial import point, stationary
from ratetip._solvers.fokker_planck.problem.linear_noise import ON_A_WALL, POINT, LinearNoise, linear_noise
from ratetip._solvers.fokker_planck.problem.setup import Setup, problem_between
from ratetip._solvers.fokker_planck.problem.thresholds import cuts, followed, safe_intervals, threshold_error
from ratetip._solvers.fokker_planck.space.moving_mesh import resampled
from ratetip._solvers.fokker_planck.space.state import ABSORBS, POOL, REFLECTS, TRAP
from ratetip._solvers.walls import SIDES
from ratetip._types import Floats, Result

_WALLS = {End.wall: REFLECTS, End.pool: POOL, End.trap: TRAP}
_UNREACHED = 150.0  # times D: a rise of the potential that stands in for a threshold which is further away
_FOUND = 1e-15  # of the length: the error of a threshold at rest
_NEAR_EDGE = 1e-6  # likewise: a threshold further from the edge of the model is surely attainable
_SURVEY = 12  # times of each kind at which the model is looked at
_PER_WIDTH = 8  # positions to a standard deviation of the density
_TAIL_SHOWN = 100.0  # lengths: as far as positions go into a heavy tail
_FEWEST, _MOST = 401, 2001


class Domain(NamedTuple):
    path: Floats  # rows t, the lower boundary, its slope, the upper and its slope
    ends: tuple[End, End]
    jumps: Floats = np.empty(0)  # the times at which a boundary does
    stand_ins: Floats = np.full(2, np.nan)  # where a threshold that moves further away is replaced by a far boundary

    def has(self, *kinds: End) -> np.ndarray:
        return np.array([end in kinds for end in self.ends])


@dataclass(frozen=True)
class Region:
    """Where the realisations of a model start and go."""

    equation: Equation
    depth: float  # times D: the rise of the potential at a far boundary
    covered: tuple[float, ...] = ()  # states that are to be as far from it as the realisations are

    @cached_property
    def linearised(self) -> LinearNoise:
        system = self.equation.system
        if system.start == "x0":
            on_wall = np.abs(system.bounds[0] - system.x0).min() <= 1e-4 * system.length
            return linear_noise(system, system.x0, ON_A_WALL if on_wall else POINT)
        is_settled = abs(system.x0 - system.well.bottom) < 1e-6 * system.length
        return linear_noise(system, system.x0 if is_settled else system.well.bottom)

    def _orbit(self, until_tipped: bool) -> Floats:
        """Rows t and x, as far as there are realisations near the orbit."""
        system, (t, x) = self.equation.system, self.linearised.path[:2]
        tipped = system.values("margin", [x], t) >= 0 if until_tipped else np.zeros(1, dtype=bool)
        count = len(t)
        if tipped.any():
            count = int(np.argmax(tipped))
        elif self.linearised.ends < system.t1:  # it is last of use where it last attracts
            count = int(np.flatnonzero(np.append(True, (system.f(x, t, 1) < 0) & (t < self.linearised.ends)))[-1])
        return self.linearised.path[:2, : max(count, 1)]

    def _survey(self, orbit: Floats) -> tuple[Outskirts, Outskirts]:
        """Both sides of the orbit, at a few times."""
        (t, x), marks = orbit, self.equation.landmarks
        some = t[:: len(t) // _SURVEY + 1], marks[:: len(marks) // _SURVEY + 1], t[[x.argmin(), x.argmax()]]
        times = np.unique(np.concatenate([*some, self.equation.even_times(_SURVEY + 1)]))
        lower, upper = (Outskirts(self.equation, times, np.interp(times, t, x), side) for side in SIDES)
        return lower, upper

    def _limits(self, survey: tuple[Outskirts, Outskirts]) -> Floats:
        """Just beyond the edges of the model, so that a threshold on one is found."""
        beyond = [outskirts.edge.place + 1e-9 * outskirts.side * self.equation.length for outskirts in survey]
        return np.clip(beyond, *self.equation.system.bounds[0])

    def _on_edge(self, x: Floats, survey: tuple[Outskirts, Outskirts]) -> Floats:
        """States that are an edge of the model but for the search's rounding, as that. The noise may die just there."""
        for outskirts in survey:
            x = np.where(np.abs(x - outskirts.edge.place) < _FOUND * self.equation.length, outskirts.edge.place, x)
        return x

    def _open_end(self, outskirts: Outskirts, depth: float, held: Floats | tuple[()] = ()) -> tuple[float, End]:
        """It is as far from the `held` states, and from those to be covered, as from the realisations."""
        side = outskirts.side
        found = outskirts.open_end(depth, side * np.max(side * np.array(held)) if len(held) else None)
        if not self.covered or found[1] not in (End.far, End.runaway):
            return found
        return outskirts.open_end(depth, side * np.max(side * np.append(held, self.covered)))

    @cached_property
    def first_passage(self) -> Domain:
        """Between the thresholds."""
        equation, orbit = self.equation, self._orbit(until_tipped=True)
        survey, moves = self._survey(orbit), equation.system.varies("margin")[1]
        t, limits = survey[0].t, self._limits(survey)

        def near(t: Floats) -> Floats:
            return np.interp(t, *orbit)

        found = safe_intervals(equation, np.union1d(t, equation.landmarks) if moves else t[:1], near, limits)[[1, 3]]
        places, ends = np.inf * np.array(SIDES), [End.threshold, End.threshold]
        for i, outskirts in enumerate(survey):
            if np.isinf(found[i, found[0] < found[1]]).all():
                places[i], ends[i] = self._open_end(outskirts, self.depth)
            elif moves:
                place, end = self._open_end(outskirts, max(self.depth, _UNREACHED))
                places[i] = place if end == End.far else places[i]
            else:
                places[i] = self._on_edge(found[i, :1], survey).item()
                if abs(places[i] - outskirts.edge.place) < _NEAR_EDGE * equation.length:
                    wall = at_place(equation, places[i], outskirts.side, t)
                    ends[i] = End.threshold if wall.is_attainable else end_of(wall)
        if not moves or End.threshold not in ends:
            return Domain(fixed(equation, *places), (ends[0], ends[1]))
        path, jumps = followed(equation, near, limits, places)
        return Domain(path, (ends[0], ends[1]), jumps, places)

    @cached_property
    def _free_survey(self) -> tuple[Outskirts, Outskirts]:
        return self._survey(self._orbit(until_tipped=False))

    @cached_property
    def last_cuts(self) -> tuple[Floats, np.ndarray]:
        """Where `tipped` changes at the last time, and whether it holds in each stretch between."""
        system, survey = self.equation.system, self._free_survey
        x, holds = cuts(system, system.t1, survey[0].x[0], self._limits(survey))
        return self._on_edge(x, survey), holds

    @cached_property
    def whole(self) -> Domain:
        """Without thresholds, but with room beyond those of the last time."""
        found, cuts = [], self.last_cuts[0]
        for outskirts in self._free_survey:
            place, end = self._open_end(outskirts, _UNREACHED)
            within = cuts if end == End.runaway else cuts[outskirts.side * (place - cuts) > 0]
            if end == End.runaway or (end == End.far and len(within) == len(cuts)):
                place, end = self._open_end(outskirts, self.depth, within)
            found.append((place, end))
        (low, lower), (high, upper) = found
        return Domain(fixed(self.equation, low, high), (lower, upper))

    @property
    def domain(self) -> Domain:
        return self.first_passage if self.equation.system.tipped_at == "first" else self.whole

    def positions(self, most: int) -> Floats:
        """Even ones across the domain, at most `most`."""
        ends, equation = np.array([self.domain.path[1].min(), self.domain.path[3].max()]), self.equation
        shown = equation.system.x0 + _TAIL_SHOWN * equation.length * np.array(SIDES)
        low, high = np.where(equation.is_remote(ends) & self.domain.has(End.far, End.runaway), shown, ends)
        width = np.sqrt(self.equation.D * self.linearised.noise * self.equation.relaxation)
        return np.linspace(low, high, int(min(np.clip(_PER_WIDTH * (high - low) / width, _FEWEST, _MOST), most)))

    def threshold(self, t: Floats) -> Result:
        """(sides, times) with its error; NaN where there is none."""
        domain = self.first_passage
        x = resampled(domain.path, t)[[1, 3]]
        x = np.where(domain.has(End.threshold)[:, None] & (x != domain.stand_ins[:, None]), x, np.nan)
        return {"threshold": x, "threshold_error": threshold_error(self.equation, x)}

    def setup(self, domain: Domain, direction: int, first_output: float, two_sided: bool = False) -> Setup:
        """From the model's start, with z growing in `direction`."""
        equation, system = self.equation, self.equation.system
        (lower, upper), from_point = (_WALLS.get(end, ABSORBS) for end in domain.ends), system.start == "x0"
        # A pool stretches with the frame, so that must not start from a point.
        orbit = (
            linear_noise(system, system.x0, ON_A_WALL) if from_point and max(lower, upper) >= POOL else self.linearised
        )
        problem = problem_between(equation, orbit, domain.path, direction, (lower, upper), two_sided)
        start = point(equation, problem, system.x0, first_output) if from_point else stationary(equation, problem)
        return Setup(equation, problem, start, self.linearised.noise, domain.jumps, from_point=from_point)
