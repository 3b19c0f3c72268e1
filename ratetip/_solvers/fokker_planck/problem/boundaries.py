"""How far realisations go: where to put a boundary that the problem does not have, for it not to matter."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ratetip._brackets import first_change
from ratetip._model.system import System
from ratetip._solvers.fokker_planck.problem.equation import REMOTE, Equation
from ratetip._solvers.orbits import noise_free
from ratetip._solvers.walls import Approach, Boundary, Kind, distances
from ratetip._types import Floats

WALL = 50.0  # a rise of the potential by this many D is never climbed: exp(-50) = 2e-22
_NO_RETURN = 150.0  # nor does a share that could show in a probability of 1e-30 return from so far down
SELDOM_BACK = 15.0  # e-folds: the share that returns from a remote boundary, which adds to the error
_OVERFLOWING = 1e100  # lengths in the span: beyond so fast a drift outwards, what a model gives is overflow
_FARTHEST = 1e36  # lengths: 120 elements on a side, each twice as wide as the last; and its fourth power is finite


class End(Enum):
    """What a boundary is."""

    threshold = auto()  # it absorbs, and that is tipping
    wall = auto()  # it reflects
    pool = auto()  # a wall on which the noise vanishes
    trap = auto()  # such a one that realisations reach, and never leave
    far = auto()  # it absorbs, but nothing should get there
    runaway = auto()  # it absorbs realisations that run off to infinity
    no_drift = auto()  # it absorbs, as the model is undefined beyond
    no_noise = auto()


def far_reach(system: System, D: float, side: float, y: float) -> float:
    """How far from x^u to put the far boundary, which a first passage does not have, for it not to matter.

    That is where the potential seen from x^u has risen by WALL * D at all times; or, if it never does, far
    beyond any other length. It stays short of where the drift is undefined.
    """
    orbit = noise_free(system)
    t = np.concatenate([orbit.t[:: len(orbit.t) // 40 + 1], system.landmarks[:: len(system.landmarks) // 40 + 1]])
    t = t[abs(orbit(t) - system.x0) < 100 * system.length]  # before any blow-up
    x, width = orbit(t)[:, None], np.sqrt(D / system.well.decay_rate)
    offset = abs(system.x0 - system.well.bottom)
    farthest = 10 * (y + system.length + offset + np.sqrt(2 * D * (system.t1 - system.t0)))
    z = np.concatenate([[0.0], np.geomspace(min(width, system.length) / 4, farthest, 80)])
    with np.errstate(all="ignore"):
        f = system.f(x + side * z, t[:, None])
        pull = side * (f[:, :1] - f)
        rise = np.cumsum(np.diff(z) * (pull[:, 1:] + pull[:, :-1]) / 2, axis=1) / D
    walled = np.logical_or.accumulate(rise > WALL, axis=1).all(axis=0)
    wanted = z[1:][np.argmax(walled)] + offset if walled.any() else farthest
    defined = np.logical_and.accumulate(np.isfinite(f).all(axis=0))
    return float(min(wanted, max(z[defined].max(initial=0.0), z[1])))


def end_of(found: Boundary) -> End:
    if not found.is_wall:
        return {Kind.no_drift: End.no_drift, Kind.no_noise: End.no_noise}.get(found.kind, End.far)
    return End.wall if not found.order else End.trap if found.kind == Kind.exit else End.pool


def at_place(equation: Equation, place: float, side: int, t: Floats) -> Boundary:
    """What a wall at `place` would be, at the model's times `t`."""
    return Approach.scalar(equation.system, equation.D, side, equation.system.x0, t).classify(place)


@dataclass(frozen=True)
class Outskirts:
    """What lies on one `side` of the places `x` that realisations have at the times `t`."""

    equation: Equation
    t: Floats
    x: Floats
    side: int

    @property
    def _approach(self) -> Approach:
        return Approach.scalar(self.equation.system, self.equation.D, self.side, self.x[0], self.t)

    @cached_property
    def edge(self) -> Boundary:
        """The nearest place that no realisation passes: a bound, a zero of the noise, a pole or the model's end."""
        edge = self._approach.boundary()
        return self._pole(edge.place) or edge

    def _pole(self, edge: float) -> Boundary | None:
        """The first place before `edge` where the drift repels without bound, as 1/x does, if that is never reached."""
        system, side, t = self.equation.system, self.side, self.t[0]
        x = self.x[0] + side * self.equation.length * distances()
        outwards = side * system.f(x[side * (edge - x) > 0], t)
        (turns,) = np.nonzero((outwards[:-1] < 0) & (outwards[1:] > 0) & (np.diff(outwards, prepend=0)[:-1] < 0))
        if not len(turns):
            return None
        near, far = first_change(lambda x: ~(side * system.f(x, t) < 0), x[turns], x[turns + 1])
        walls = map(self._approach.classify, far[np.abs(system.f(near, t)) > -REMOTE * outwards[turns]])
        return next((wall for wall in walls if not wall.is_attainable), None)

    def open_end(self, depth: float, beyond: float | None = None) -> tuple[float, End]:
        """A boundary that does not matter, as far from `beyond` as from the realisations.

        It lies out of their reach; or else on a wall, down a slope that never ends, or very far out in a heavy tail.
        """
        side, edge = self.side, self.edge
        x = self.x if beyond is None else side * np.maximum(side * self.x, side * beyond)
        if beyond is not None and side * beyond >= side * edge.place:
            return edge.place, end_of(edge)
        points, unreached, fall = self._profile(x, depth, edge.place, REMOTE)
        is_real = edge.is_wall or (edge.kind != Kind.infinite and not np.isinf(fall).any())
        if is_real and not unreached.any(axis=1).all():
            return edge.place, end_of(edge)
        runs_away = fall > _NO_RETURN
        if not (unreached | runs_away).any(axis=1).all():
            if (edge := self._approach.boundary(_FARTHEST)).is_wall:
                return edge.place, end_of(edge)
            points, unreached, fall = self._profile(x, depth, edge.place, _FARTHEST)
            # So far out the length of the way back counts too, in the scale function.
            runs_away = fall - np.log1p(np.abs(points - x[:, None]) / self.equation.length) > SELDOM_BACK
        is_held = np.asarray(unreached.any(axis=1))
        stops = np.where(is_held[:, None], unreached, runs_away)
        ends = side * points[np.arange(len(x)), np.where(stops.any(axis=1), np.argmax(stops, axis=1), -1)]
        return side * float(ends.max()), End.runaway if runs_away[~is_held].any() else End.far

    @np.errstate(all="ignore")
    def _profile(self, x: Floats, depth: float, edge: float, farthest: float) -> tuple[Floats, np.ndarray, Floats]:
        """With the model frozen at each time, (times, points): the states outwards; which are out of reach; and by how
        many D the potential has fallen for good, which is infinite where the model is about to overflow.

        A state is out of reach if the potential has risen by `depth` D, or if drift and noise could not carry
        realisations there within the span. The variance weighs a far state more, so that must be rarer still.
        """
        equation, side, D = self.equation, self.side, self.equation.D
        room, distance = np.maximum(side * (edge - x), 0)[:, None], equation.length * distances(farthest)
        if np.isfinite(edge):  # it is approached geometrically
            distance = np.minimum(np.nan_to_num(distance / (1 + distance / room)), room * (1 - 1e-9))
        points = x[:, None] + side * distance
        drift, g2 = equation.coefficients((points[:, 1:] + points[:, :-1]) / 2, self.t[:, None])
        h, outwards, g2 = np.abs(np.diff(points)), side * drift, np.maximum(g2, 1e-300)
        rise = np.cumsum(np.nan_to_num(-outwards * h / (D * g2), posinf=1e100, neginf=-1e100), axis=1)
        log_distance = np.log1p(distance[..., 1:] / equation.length)
        weight = np.fmax(3 * log_distance - np.log(np.maximum(g2 / g2[:, :1], 1)), 0)  # of x^3 / g^2
        unreached = rise - np.minimum.accumulate(np.minimum(rise, 0), axis=1) > depth + weight
        speed = np.maximum(outwards, 0) + np.sqrt(4 * D * g2 * (depth + 2 * log_distance) / equation.duration)
        travel = np.nan_to_num(h / speed)
        if equation.system.start == "stationary":  # some begin as far out as the first well holds them
            is_out = unreached[0] | (side * (points[0, 1:] - equation.system.well.barrier(side)) > 0)
            travel *= side * points[:, 1:] >= np.min(side * points[0, 1:], where=is_out, initial=np.inf)
        unreached |= np.cumsum(travel, axis=1) > equation.duration
        overflows = np.logical_or.accumulate(outwards * equation.duration > _OVERFLOWING * equation.length, axis=1)
        last_hollow = np.logical_or.accumulate(((outwards <= 0) & ~overflows)[:, ::-1], axis=1)[:, ::-1]
        fall = np.where(last_hollow, 0.0, np.maximum.accumulate(np.maximum(rise, 0), axis=1) - rise)
        return points[:, 1:], unreached & ~overflows, np.where(overflows, np.inf, fall)
