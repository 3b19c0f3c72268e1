"""The first density: that of the first well, or of realisations an instant after they all left one point."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ratetip._solvers.fokker_planck.problem.equation import Equation
from ratetip._solvers.fokker_planck.space.element import ANTIDERIVATIVE, MAX_ELEMENTS, NODES, WEIGHTS, N
from ratetip._solvers.fokker_planck.space.moving_mesh import CENTRE, LOG_WIDTH, LOWER, UPPER, resampled
from ratetip._solvers.fokker_planck.space.simd import SIMD_WIDTH
from ratetip._solvers.fokker_planck.space.state import ABSORBS, POOL, Density, Problem, new_density
from ratetip._solvers.walls import SIDES
from ratetip._solvers.well import CUT, Flank, StationaryDensity
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

_DEPTH = 130.0  # e-folds, past which the density is taken as zero; the errors in a tail count down to 1e-50
_SIGMAS = np.sqrt(2 * _DEPTH)
_CORE = 20.0  # standard deviations; where a soft well lets the density reach further, the elements widen
_FIRST_STEP, _FIRST_SMOOTH_STEP = 1e-2, 0.2  # relaxation times: if the density is cut at any height, and if not
_SOFT = 3.0  # e-folds of the distance beyond the core, after which each element is twice as far out as the last
_SLIVER = 1e-3  # of the density's width. Rounding in far thinner elements makes mass, and spoils every step.
_POOL_WIDTH, _THINNEST = 1e-2, 1e-11  # of the way to its wall: times the level, but well above rounding


class Tail(NamedTuple):
    """The stationary density at a boundary, and the power of the distance as which it falls there."""

    side: float  # in x
    height: float
    power: float


class Start(NamedTuple):
    # From the level of a pass, and the elements on either side of the peak: thirty are ample.
    density: Callable[[float, int], Density]
    is_cut: bool = False
    tails: tuple[Tail, ...] = ()  # those that go on beyond a boundary
    arrival: float = np.inf  # from a point, about how soon realisations reach a boundary that absorbs


class _View:
    """The equation in the frame, at one time."""

    def __init__(self, equation: Equation, problem: Problem, t: float) -> None:
        self.equation, self.problem, self.t, self.direction = equation, problem, t, problem.frame.direction
        mapping = resampled(problem.frame.path, np.array([t]))[:, 0]
        self.centre, self.width, self.ends = mapping[CENTRE], np.exp(mapping[LOG_WIDTH]), mapping[[LOWER, UPPER]]

    def z(self, x: float) -> float:
        return self.direction * (x - self.centre)

    def coefficients(self, z: Floats | float, t: float | None = None) -> tuple[Floats, Floats]:
        """The drift along z, and g^2."""
        drift, g2 = self.equation.coefficients(self.centre + self.direction * z, self.t if t is None else t)
        return self.direction * drift, np.maximum(g2, self.problem.least_noise)

    def fall(self, z: Floats, peak: int) -> Floats:
        """-log P of the stationary density at the nodes (elements, N), less that near the vertex `peak`."""
        h = (z[1:] - z[:-1])[:, None]
        drift, g2 = self.coefficients(z[:-1, None] + h * NODES)
        with np.errstate(all="ignore"):
            slope = -h * drift / (self.equation.D * g2)
            each = slope @ WEIGHTS
            left = np.concatenate([-np.cumsum(each[:peak][::-1])[::-1], [0], np.cumsum(each[peak:])])[:-1]
            return left[:, None] + slope @ ANTIDERIVATIVE.T + np.log(g2 / g2[min(peak, len(h) - 1), 0])

    def mesh(self, peak: float, distances: list[Floats], level: float) -> Floats:
        """Vertices at `distances` below and above `peak`, then ever further apart, but closer again towards a pool."""
        parts = []
        for side, end, inner in zip((-1, 1), self.ends, distances, strict=True):
            whole, outer = abs(end - peak), np.empty(0)
            if len(inner) > 1 and inner[-1] < whole * (1 - 1e-9):
                doubled = np.exp2(np.arange(1, np.log2(1 + (whole - inner[-1]) / (inner[-1] - inner[-2])) + 1)) - 1
                outer = inner[-1] + (whole - inner[-1]) * doubled / doubled[-1]
            z = peak + side * np.concatenate([inner, outer])
            z[-1] = end
            parts.append(z)
        z = np.unique(np.concatenate(parts))
        for pin in self.problem.frame.pins:
            i = np.searchsorted(z, pin)
            if 0 < i < len(z) and min(z[i] - pin, pin - z[i - 1]) > 1e-9 * (z[i] - z[i - 1]):
                z = np.insert(z, i, pin)
        for end, wall in zip((0, -1), self.problem.walls, strict=True):
            if wall >= POOL:
                gap = z[1 + 3 * end] - z[end]
                thinnest = max(_POOL_WIDTH * level * abs(z[end]), _THINNEST * (abs(z[end]) + abs(self.centre)))
                z = np.union1d(z, z[end] + gap * 0.5 ** np.arange(1, max(np.log2(abs(gap) / thinnest), 3)))
        return z

    def density(self, z: Floats, values: Floats, first_step: float) -> Density:
        """From the `values` at the nodes between the vertices `z`."""
        if len(z) > MAX_ELEMENTS:
            raise Unsolved(Status.mesh_too_coarse)
        h, inner = (z[1:] - z[:-1])[:, None], z[1:-1] + 0.0
        u, nodes, density = np.zeros((len(h) - len(h) % -SIMD_WIDTH, N)), z[:-1, None] + h * NODES, new_density()
        u[: len(h)] = filled = h * values / np.sum(h * values @ WEIGHTS)
        density.elements[0], density.u[0, : u.size] = len(h), u.reshape(-1, SIMD_WIDTH, N).transpose(0, 2, 1).ravel()
        with np.errstate(divide="ignore", over="ignore"):
            density.labels[1 : len(h)] = self.width * (1 / inner - 1 / self.ends[(inner >= 0).astype(int)])
        mean = np.sum(filled * nodes @ WEIGHTS)
        status = density.status[0]
        status["time"], status["step"], status["mean"] = self.t, first_step, mean
        status["variance"] = np.sum(filled * (nodes - mean) ** 2 @ WEIGHTS)
        return density


def _spaced(count: int) -> Floats:
    """From 0 to 1, closer towards the end, where a Gaussian falls fastest."""
    s = np.arange(count + 1) / max(count, 1)
    return s * (1.3 - 0.3 * s)


def stationary(equation: Equation, problem: Problem) -> Start:
    """exp(integral of F / (D g^2)) / g^2 on the well that holds x0, cut at its barrier tops and at the boundaries."""
    view, law = _View(equation, problem, equation.span[0]), StationaryDensity(equation.system, equation.D)
    bottom = float(np.clip(view.z(law.bottom), *view.ends))
    whole = np.abs(view.ends - bottom)
    whole[whole < 1e-12 * equation.extent(view.ends)] = 0.0
    flanks = [
        law.flank(side * view.direction, limit, wall != ABSORBS)
        for side, limit, wall in zip(SIDES, whole, problem.walls, strict=True)
    ]
    widths, is_cut = np.array([flank.reach(0.5) for flank in flanks]), any(flank.is_cut for flank in flanks)
    reach = np.array([_reach(flank, width) for flank, width in zip(flanks, widths, strict=True)])
    is_deep = reach < [flank.end for flank in flanks]
    step = equation.relaxation * (_FIRST_SMOOTH_STEP if is_deep.all() else _FIRST_STEP)
    tails = tuple(
        _tail(flank, side * view.direction, widths.sum())
        for side, flank, limit in zip(SIDES, flanks, whole, strict=True)
        if 0 < limit == flank.end
    )
    if whole.min() < _SLIVER * widths.max():  # the mesh then starts from that boundary
        bottom, reach = float(view.ends[whole.argmin()]), np.where(whole > whole.min(), reach + whole.min(), 0.0)
    return Start(partial(_in_the_well, view, bottom, widths, reach, step), is_cut, tails)


@np.errstate(all="ignore")
def _tail(flank: Flank, side: float, width: float) -> Tail:
    halfway = np.searchsorted(flank.distances, flank.end / 2) - 1
    power = (flank.falls[-1] - flank.falls[halfway]) / np.log(flank.distances[-1] / flank.distances[halfway])
    return Tail(side, np.exp(-flank.falls[-1]) / width, power)


def _reach(flank: Flank, width: float) -> float:
    """The distance beyond which the density, and its share of the variance, are taken as zero."""
    weight = 3 * np.log(np.maximum(flank.distances / (_CORE * width or np.inf), 1))
    return flank._replace(falls=flank.falls - weight).reach(_DEPTH)


def _in_the_well(
    view: _View, bottom: float, widths: Floats, reach: Floats, step: float, level: float, count: int
) -> Density:
    distances = []
    for core, extent in zip(_CORE * widths, reach, strict=True):
        even = _spaced(count if extent else 0)
        if extent > 1.1 * core:
            soft = min(extent, core * np.exp(_SOFT))
            tail = np.geomspace(core, soft, 2 + int(count / 3 * np.log(soft / core)))
            heavy = np.geomspace(soft, extent, 1 + int(np.ceil(np.log2(extent / soft))))
            distances.append(np.concatenate([core * even, tail[1:], heavy[1:]]))
        else:
            distances.append(extent * even)
    z = view.mesh(bottom, distances, level)
    middles = (z[1:] + z[:-1]) / 2 - bottom
    first, peak, last = np.searchsorted(middles, [-reach[0], 0, reach[1]])
    values = np.zeros((len(middles), N))
    values[first:last] = np.exp(-view.fall(z[first : last + 1], peak - first))
    if not np.isfinite(values).all():
        is_noise = np.isnan(view.coefficients(bottom + middles[first:last])[1]).any()
        raise Unsolved(Status.noise_not_finite if is_noise else Status.drift_not_finite)
    for wall, order in zip(view.problem.walls, (1, -1), strict=True):
        if wall >= POOL:
            _fill_pool(values[::order], np.diff(z)[::order])
    return view.density(z, values, step)


def _fill_pool(values: Floats, h: Floats) -> None:
    """The elements halve towards the first, a pool. It holds the rest of the geometric series of their masses."""
    masses = h * (values @ WEIGHTS)
    converges = masses[1] < 0.99 * masses[2]
    if not converges and masses[1] > CUT**2 * masses[1:].sum():
        raise Unsolved(Status.no_stationary_density)
    values[0] = masses[1] ** 2 / (masses[2] - masses[1]) / h[0] if converges else 0.0


def point(equation: Equation, problem: Problem, x: float, first_output: float) -> Start:
    """A Gaussian after one short step from `x`, with its images in the walls. The step shrinks with the level."""
    system, D, t0, reflects = equation.system, equation.D, equation.span[0], np.array(problem.walls) != ABSORBS
    view = _View(equation, problem, t0)
    z = float(np.clip(view.z(x), *(view.ends + 1e-12 * equation.extent(view.ends) * np.array([1, -1]))))
    drift, g2 = map(float, view.coefficients(z, t0 + equation.instant))
    distances, spread = np.abs(z - view.ends), np.sqrt(2 * D * g2 * equation.relaxation)
    # The error is of second order in the step, unless that meets a wall or a corner.
    is_rough, room = (
        np.any(reflects & (distances < spread)) or equation.has_kinks,
        np.where(reflects, np.inf, distances).min(),
    )
    slope = np.nan_to_num(abs(float(system.f(x, equation.clock * t0, 1))), posinf=0.0)
    pace = max(1 / equation.relaxation, slope, abs(drift) / max(spread, 1e-3 * equation.length))
    quiet = np.append(equation.corners[equation.corners > t0 + 2 * equation.instant], equation.landmarks[1]).min() - t0
    by_noise, by_drift = room**2 / (2 * D * g2), room / abs(drift) if drift else np.inf  # the times to a boundary
    longest = min(first_output / 30, quiet / 30, by_noise / (2 * _SIGMAS**2), by_drift / 10)
    shortest = max(2e-12 * abs(t0), 10 * equation.instant * bool(len(equation.corners)))

    def density(level: float, count: int) -> Density:
        step = 1e-2 * (level if is_rough else np.sqrt(level) / 3) / pace
        step = max(min(step, longest * min(1, 3 * level**0.25)), shortest)
        later = _View(equation, problem, t0 + step)
        origin = z + later.z(view.centre)
        middle = origin if is_rough else float(np.clip(origin + drift * step / 2, *later.ends))
        speed, noise = map(float, later.coefficients(middle, t0 + step / 2))
        mean = float(np.clip(origin + speed * step, *later.ends))
        deviation = max(np.sqrt(2 * D * noise * step), 1e-11 * (abs(x) + abs(later.centre)), 1e-13 * equation.length)
        for end, wall in zip((0, -1), problem.walls, strict=True):
            if wall >= POOL and abs(view.z(x) - view.ends[end]) < 1e-8 * view.width:  # all are in it at first,
                # and the time that they take to leave shrinks only as a root of its width
                sides = [np.zeros(1), np.linspace(0, min(view.width, equation.extent(later.ends)), count)]
                vertices = later.mesh(later.ends[end], sides[:: 1 + 2 * end], level**1.5)
                values = np.zeros((len(vertices) - 1, N))
                values[end] = 1.0
                return later.density(vertices, values, step / 3)
        if not np.isfinite(mean + deviation):
            raise Unsolved(Status.drift_not_finite if np.isfinite(noise) else Status.noise_not_finite)
        peak = next((vertex for vertex in (*later.ends, *problem.frame.pins) if abs(vertex - mean) < deviation), mean)
        extents = np.minimum(_SIGMAS * deviation, np.abs(later.ends - peak))
        vertices = later.mesh(peak, [extent * _spaced(count if extent else 0) for extent in extents], level)
        nodes = vertices[:-1, None] + np.diff(vertices)[:, None] * NODES
        images = np.append(mean, 2 * later.ends[reflects] - mean)[:, None, None]
        return later.density(vertices, np.exp(-(((nodes - images) / deviation) ** 2) / 2).sum(axis=0), step / 3)

    return Start(density, arrival=min(by_noise, by_drift))
