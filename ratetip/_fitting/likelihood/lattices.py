"""The points at which integrals over the state are taken, and the record as they see it."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ratetip._fitting.likelihood.law import Law
from ratetip._types import Floats, Ints

# The trapezoidal rule misses exp(-2 pi^2 / spacing^2) of a Gaussian: 2e-8 at this spacing, in standard deviations.
_SPACING = 1.05
_REACH = 5.5  # standard deviations that a lattice spans each way, which leaves out as little
_MEASURED_REACH = 1.2  # times as far about a sample, which the state need not be centred on
_BEND = 1.7  # points in which the spacing shrinks by a factor e at a wall; a sharper bend costs accuracy
_CROWDED, _CROWDING = 11, 3.0  # bends: the points added at a wall, and where they begin to crowd doubly exponentially
# Where the drift beyond the record is looked at: as shares of its time, and of the logarithms of the distances.
_PROBES, _LADDER = np.linspace(0, 1, 9), np.linspace(0, 1, 48)


class OutOfReach(Exception):
    """The likelihood at these parameters would take more work than is allowed."""


class Lattices(NamedTuple):
    """Several lattices, one after another."""

    y: Floats
    weight: Floats
    counts: Ints

    @property
    def starts(self) -> Ints:
        return np.concatenate(([0], self.counts.cumsum()))


class Windows(NamedTuple):
    """Where lattices are to lie. A spacing of 0 stands for one point, of weight 1."""

    low: Floats
    high: Floats
    spacing: Floats

    def part(self, which: slice | Ints) -> "Windows":
        return Windows(*(column[which] for column in self))

    def sizes(self) -> Floats:
        return np.where(self.spacing > 0, (self.high - self.low) / self.spacing, 0) + 1

    def lattices(self, walls: Floats) -> Lattices:
        """Even points about each window's middle, so that they move smoothly with the parameters.

        Towards a wall they crowd, as in Takahasi and Mori's rule, which keeps its accuracy for any power of the
        distance.
        """
        is_point, middle = self.spacing == 0, (self.low + self.high) / 2
        spacing, extents = np.where(is_point, 1.0, self.spacing), []
        for side, edge, wall in zip((-1, 1), self[:2], walls, strict=True):
            is_near = side * (wall - edge) < _CROWDING * _BEND * spacing
            extent = np.where(
                is_near, side * (wall - middle) / spacing + _CROWDED * _BEND, side * (edge - middle) / spacing
            )
            extents.append(np.where(is_point, 0, np.rint(extent)).astype(np.int64))
        counts = extents[0] + extents[1] + 1
        index = np.arange(float(counts.sum())) - np.repeat(np.cumsum(counts, dtype=float) - extents[1] - 1, counts)
        step = np.repeat(spacing, counts)
        y = np.repeat(middle, counts) + step * index
        if np.isinf(walls).all():
            return Lattices(y, step, counts)
        bend = _BEND * step
        below, above = (
            np.exp(-(side * (wall - y) / bend + _CROWDING) / 2) for side, wall in zip((-1, 1), walls, strict=True)
        )
        moved = y + bend * (above - below)
        u, v = (moved - walls[0]) / bend, (moved - walls[1]) / bend
        if np.isfinite(walls[0]):
            crowded = walls[0] + bend * (np.logaddexp(0, u) - np.logaddexp(0, v))
        else:
            crowded = walls[1] - bend * np.logaddexp(0, -v)
        weight = step * (expit(u) * expit(-v) * -np.expm1(v - u)) * (1 + (below + above) / 2)
        is_point = np.repeat(is_point, counts)
        return Lattices(np.where(is_point, y, crowded), np.where(is_point, 1.0, weight), counts)


class Samples:
    """A record in Lamperti's coordinate: where the state may be at each sample, and how far it can stray between.

    Each `level` makes the lattices finer and wider, so that a comparison of levels shows their error too.
    """

    def __init__(self, law: Law, t: Floats, x: Floats, level: int, rate: float) -> None:
        self.law, self.t, self.x, self.level = law, t, x, level
        self.fineness, self.reach = _SPACING * 0.96**level, _REACH + 0.25 * level
        noise, coordinate = law.measurement_noise, law.coordinate
        self.y = self.low = self.high = np.clip(coordinate.y(x), *coordinate.limits)
        self.blur = np.zeros(len(t))  # the measurement noise in y, where that is least
        if noise:
            reach = _MEASURED_REACH * self.reach * noise
            # A sample says little of a state that is far nearer a wall than its noise, and y may be endless there.
            first, last = coordinate.x(coordinate.limits) + np.array([1, -1]) * noise / 100
            inner = np.clip(x, first, last)
            self.y = coordinate.y(inner)
            self.low, self.high = (np.clip(coordinate.y(inner + d), *coordinate.limits) for d in (-reach, reach))
            edges = np.clip(inner + np.array([[-reach / 2], [reach / 2]]), first, last)
            self.blur = np.abs(coordinate.y(edges) - self.y)
            self.blur = noise * np.nanmin(self.blur / np.abs(edges - inner), axis=0)
        self.margins = self._margins(rate)
        blurred = _MEASURED_REACH * self.reach * self.blur
        spread = np.array([(self.y - blurred).min(), (self.y + blurred).max()]) + [-1, 1] * self.margins
        self.range = np.clip(spread, *coordinate.limits)
        self.low, self.high = np.maximum(self.low, self.range[0]), np.minimum(self.high, self.range[1])
        self.walls = np.where(
            np.abs(self.range - coordinate.walls) <= self.margins, coordinate.walls, [-np.inf, np.inf]
        )

    def _margins(self, rate: float) -> Floats:
        """Below and above the record, how far a path may go and return: against the drift one way, and in time."""
        law, t = self.law, self.t
        times = np.append(t[0] + (t[-1] - t[0]) * _PROBES, t[[self.y.argmin(), self.y.argmax()]])[:, None, None]
        edges = np.array([[self.y.min()], [self.y.max()]])
        D = law.D * law.loudness(edges, times).max() ** 2
        free = self.reach * np.sqrt(2 * D * np.diff(t).max())
        held = min(free, self.reach * np.sqrt(D / rate))
        if not 1e-100 < held <= free < np.inf:
            raise OutOfReach
        distances = held / 16 * (16 * free / held) ** _LADDER
        drift = np.abs(np.nan_to_num(law.drift(edges + np.array([[-1], [1]]) * distances, times)[0]))
        action = np.cumsum(drift[..., :-1] * np.diff(distances), axis=-1).min(axis=0) / D
        return np.maximum(held, [np.interp(self.reach**2 / 2, one, distances[1:]) for one in action])

    def part(self, kept: np.ndarray) -> "Samples":
        part = copy(self)
        for name in ("t", "x", "y", "low", "high", "blur"):
            setattr(part, name, getattr(self, name)[kept])
        return part

    def spacing(self, before: Floats, after: Floats, blur: Floats | float = np.inf) -> Floats:
        """For a lattice between steps of these variances."""
        return self.fineness / np.sqrt(1 / before + 1 / after + 1 / np.square(blur))

    def log_weights(self, lattices: Lattices, x: Floats) -> Floats:
        """Of the measurements x, one for each node, given the state at the node."""
        noise = self.law.measurement_noise
        return -(((x - self.law.coordinate.x(lattices.y)) / noise) ** 2) / 2 - np.log(noise * np.sqrt(2 * np.pi))
