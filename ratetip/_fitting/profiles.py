"""Profile likelihoods, and the intervals that they give.

A profile is followed outwards in the root of twice the fall of the log-likelihood, which is linear in a parameter
that the record fixes well, and is 1.96 at the end of the 95% interval.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from ratetip._fitting.climb import Point, climb
from ratetip._fitting.ridges import extrapolated, matched
from ratetip._fitting.unknowns import Surface
from ratetip._types import Floats

LEVEL = 0.95
END = float(ndtri((1 + LEVEL) / 2))
FAR = 2.8  # the root to which a profile is followed, to see that it goes on falling
_STRIDE, _GROWTH = 1.0, 3.0  # a step aims to raise the root by the first, and lengthens the way by the second at most
_LOG_STRIDE = 1.5  # and changes the logarithm of D by this at most
# A profile has levelled off if each of two steps loses less log-likelihood than the first number; or if one step loses
# less than the second, where the likelihood's effort has grown beyond the third.
_FLAT, _NEARLY_FLAT, _EXTREME = 0.03, 0.2, 12
_CLOSE = 0.06  # of the root: this near the end, interpolation is right to a few thousandths of the interval
_JUMP = 0.25  # of the root: a profile that cannot be brought this near the end is not continuous
_TO_ZERO, _NEAR_ZERO = 0.8, 0.01  # a step goes this share of the way to 0, until it is this near, of its size
_NUDGE = 1e-4  # standard errors: a step along the tangent at the maximum
_MOST_STEPS, _MOST_RETREATS, _MOST_REFINEMENTS = 24, 3, 8
_UNRESOLVED = 0.3  # of the fall: if finer steps add more to a point, its climb was misled
_HIGHER = 0.02  # of the log-likelihood: more than this above the maximum, it was not the maximum


class HigherGround(Exception):
    """A profile has led above the maximum that it began from."""

    def __init__(self, point: Point) -> None:
        self.point = point


class Ceiling(NamedTuple):
    """The highest maximum, from which a profile's fall is measured."""

    value: float
    finer: float  # its value at the next level of resolution
    may_rise: bool  # or a profile that leads above it raises `HigherGround`


class Side(NamedTuple):
    points: list[Point]  # outwards, from the maximum itself
    end: float  # of the interval, in the search's coordinate
    is_open: bool  # the record does not fix the end, which is then the prior's
    levels_off: bool  # the profile was left while the likelihood was still considerable, and short of the prior's end
    jumps: bool  # across the interval's level, so that the end is where the search or the likelihood failed


class Profile:
    """Of the coordinate k, on one `side` (-1 or 1) of the maximum `top`."""

    def __init__(self, surface: Surface, top: Point, covariance: Floats, k: int, side: int, ceiling: Ceiling) -> None:
        self._surface, self._top, self._k, self._side, self._ceiling = surface, top, k, side, ceiling
        self._trend, self._error = covariance[k] / covariance[k, k], float(np.sqrt(covariance[k, k]))
        self._bound = (surface.unknowns.low, surface.unknowns.high)[side > 0][k]
        self._points = [top]

    def _distance(self, point: Point) -> float:
        return float(self._side * (point.u[self._k] - self._top.u[self._k]))

    def _is_extreme(self, point: Point) -> bool:
        """Whether the model has become so fast, or so quiet beside the measurement noise, that more only costs more."""
        likelihood, values = self._surface.likelihood, self._surface.unknowns.values
        before, now = (likelihood.effort(values(one.u)) for one in (self._top, point))
        return now > max(_GROWTH * before, _EXTREME)

    def _root(self, point: Point) -> float:
        return float(np.sqrt(2 * max(self._ceiling.value - point.value, 0)))

    @np.errstate(all="ignore")
    def _predicted(self, distance: float) -> Point:
        """The best of some predictions from the points that are known."""
        surface, k, unknowns = self._surface, self._k, self._surface.unknowns
        place = float(np.clip(self._top.u[k] + self._side * distance, unknowns.low[k], unknowns.high[k]))
        near, *others = sorted(self._points, key=lambda point: abs(point.u[k] - place))
        other = others[0].u if others else near.u + _NUDGE * self._error * self._trend
        starts = np.clip([*extrapolated(unknowns, near.u, other, k, place), self._top.u], unknowns.low, unknowns.high)
        starts[:, k] = place
        tried = [*starts, matched(surface, starts[1], k, near.u)] if len(near.u) > 1 else starts[:1]
        return max((Point(u, float(surface.terms(u).sum()), near.steps) for u in tried), key=lambda point: point.value)

    def _visit(self, distance: float) -> Point:
        start = self._predicted(distance)
        point = climb(self._surface, start.u, start.steps, held=self._k)
        ceiling, value = self._ceiling, point.value
        if np.isfinite(value + ceiling.finer):  # the resolution was chosen at the maximum, and may not suit here
            point = point._replace(value=self._surface.finer(point.u) - ceiling.finer + ceiling.value)
        if min(value, point.value) > ceiling.value + _HIGHER and not ceiling.may_rise:
            raise HigherGround(point)
        # A point at which the profile may be higher must not close the interval.
        is_unsure = not point.is_top or point.value > value + _UNRESOLVED * max(ceiling.value - point.value, 1)
        if not np.isfinite(point.value) or (is_unsure and self._root(point) > END):
            return point._replace(value=-np.inf)
        self._points = sorted([*self._points, point], key=self._distance)
        return point

    def _goes_through_zero(self, last: Point, small: float) -> bool:
        """Whether `last` is within `small` of 0, and the profile is about as high as far beyond."""
        gap = abs(last.u[self._k])
        return gap < small and self._predicted(self._distance(last) + 2 * gap).value > last.value - 1

    def _walk(self) -> bool:
        """Outwards until the profile has fallen far or meets the bound, and then True; or until it levels off."""
        unknowns, k, top = self._surface.unknowns, self._k, self._top.u[self._k]
        room = self._side * (self._bound - top)
        size = max(unknowns.sizes(self._top.u)[k], self._error * (not unknowns.is_log[k]))
        small = _NEAR_ZERO * min(abs(top), abs(unknowns.guess[k]) or np.inf)
        step, retreats, falls = self._error, 0, [np.inf, np.inf]
        for _ in range(_MOST_STEPS):
            last = self._points[-1]
            left, to_zero = room - self._distance(last), -self._side * last.u[k] * (not unknowns.is_log[k])
            is_level = max(falls[-2:]) < _FLAT and falls[-1] < max(falls[-2], 0) + _FLAT / 10
            if self._root(last) > FAR or left <= 1e-9 * self._distance(last):
                return True
            is_far = is_level and self._distance(last) > _GROWTH * size
            if np.isinf(room) and (is_far or (falls[-1] < _NEARLY_FLAT and self._is_extreme(last))):
                break
            step = min(step, _LOG_STRIDE if unknowns.is_log[k] else np.inf, left)
            # The model may be singular at 0, or another parameter endless there, so 0 is crossed only from near by.
            if 0 < to_zero < min(step / _TO_ZERO, (1 + 1e-9) * left) and not self._goes_through_zero(last, small):
                if is_level and to_zero < small:
                    self._bound = 0.0
                    return True
                step = _TO_ZERO * to_zero
            point = self._visit(self._distance(last) + step)
            if not np.isfinite(point.value):
                step, retreats = step / 3, retreats + 1
                if retreats > _MOST_RETREATS:
                    break
                continue
            falls.append(last.value - point.value)
            rise = self._root(point) - self._root(last)
            step = min(step * _STRIDE / max(rise, 1e-9), max((_GROWTH - 1) * self._distance(point), self._error))
        return False

    def _end(self) -> float | None:
        """The distance at which the root last passes `END`."""
        for _ in range(_MOST_REFINEMENTS):
            distances, roots = (np.array(list(map(f, self._points))) for f in (self._distance, self._root))
            inside = int(np.flatnonzero(np.append(True, roots[1:] < END))[-1])
            if inside == len(roots) - 1:
                return None
            low, high = distances[inside : inside + 2]
            crossings = PchipInterpolator(distances, roots).solve(END, extrapolate=False)
            found = float(np.clip(crossings[-1], low, high)) if len(crossings) else low
            if np.abs(roots[inside : inside + 2] - END).min() < _CLOSE:
                break
            if not np.isfinite(self._visit(np.clip(found, low + (high - low) / 50, high - (high - low) / 50)).value):
                break
        return found

    def side(self) -> Side:
        has_fallen, distance = self._walk(), self._end()
        end = self._bound if distance is None else self._top.u[self._k] + self._side * distance
        jumps = distance is not None and min(abs(self._root(point) - END) for point in self._points) > _JUMP
        return Side(self._points, float(end), distance is None, not has_fallen, jumps)
