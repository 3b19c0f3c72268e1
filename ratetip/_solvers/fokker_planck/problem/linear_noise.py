"""The density as linearising about an orbit without noise predicts it. The mesh is moved to match."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.problem.equation import Equation
from ratetip._solvers.fokker_planck.space.element import ANTIDERIVATIVE, NODES, WEIGHTS
from ratetip._solvers.fokker_planck.space.moving_mesh import resampled
from ratetip._solvers.orbits import integrate, noise_free
from ratetip._types import Floats

POINT = 1e-9  # relaxation times of diffusion that stand for a start at a point
ON_A_WALL = 0.5  # and those that give the frame its width where the density cannot spread freely from there
_MEMORY = 12.0  # e-folds, after which the variance has forgotten its past
_AFTER_A_JUMP = np.geomspace(POINT, 8.0, 90)  # in relaxation times: nodes at which the variance adjusts
_WHILE_OFF = 1e-8  # of the usual g^2: it keeps the density wider than a point while the noise is switched off
_STIFF = 2.0  # e-folds between two nodes
_WIGGLE = 0.05  # by which a cubic of log V may stray from its chord, about. A long one after a short would overshoot.
_GONE = 1e12  # lengths: an orbit that has grown so far counts as blown up, as rounding would swamp the mesh
_NO_NOISE = 1e-60
_BRIEF = 20.0  # instants: the landmarks about a corner lie closer to it
_JUST_INSIDE = 1e-7  # of the next interval: an orbit has a node closer to a kink, to carry the new slope


class LinearNoise(NamedTuple):
    path: Floats  # rows t, x, its slope, log V and its slope. D V is the variance: V' = 2 f_x V + 2 g^2.
    noise: float  # a typical g^2
    least_noise: float
    ends: float  # the time at which the orbit blows up, or else the last. It is held from then on.


@lru_cache(maxsize=8)
def linear_noise(system: System, x: float, age: float | None = None, clock: float = 1.0) -> LinearNoise:
    """From `x`, with the variance that diffusion gives in `age` relaxation times, or else that of the first well."""
    equation = Equation(system, 0.0, clock)
    nodes = _orbit(equation, x)
    path = _sampled(equation, nodes, _times(equation, nodes[0], age is not None))
    t, h = path[0], np.diff(path[0])

    def linearised(x: Floats, t: Floats) -> tuple[Floats, Floats]:
        f_x, g2 = system.f(x, clock * t, 1), system.values("diffusion", [x], clock * t)[0, 0]
        return 2 * clock * np.where(np.isfinite(f_x), f_x, 0.0), np.where(np.isfinite(g2), g2, 0.0)

    growth, noise = linearised(path[1], t)
    typical, least = _noise_levels(equation, x, t, noise)
    # Of a long interval, only the end counts.
    h = np.minimum(h, _MEMORY / np.maximum(-growth[1:], 1e-300))[:, None]
    inner = t[1:, None] - h * (1 - NODES)
    inside, source = linearised(resampled(nodes, inner.ravel())[1].reshape(inner.shape), inner)
    inside = np.clip(h * inside, -2 * _MEMORY, 2 * _MEMORY)
    total, noise = np.append(0, np.cumsum(inside @ WEIGHTS)), np.maximum(noise, least)
    added = np.log((2 * h * np.maximum(source, least) * np.exp(-inside @ ANTIDERIVATIVE.T)) @ WEIGHTS) - total[:-1]
    first = max(noise[0], typical * (age == ON_A_WALL or _WHILE_OFF))
    first *= 1 / system.rate if age is None else 2 * age * equation.relaxation
    log_v = total + np.logaddexp.accumulate(np.append(np.log(first), added))
    path = np.vstack([path, log_v, _slopes(t, log_v, growth, 2 * noise)])
    if t[-1] < equation.span[1]:
        path[[2, 4], -1] = 0
        path = np.column_stack([path, [equation.span[1], *path[1:, -1]]])
    return LinearNoise(path, typical, least, t[-1])


def _orbit(equation: Equation, x: float) -> Floats:
    """Rows t, x and its slope, in the solver's time."""
    system, clock = equation.system, equation.clock
    orbit = noise_free(system) if clock > 0 and x == system.x0 else integrate(system, x, *(clock * equation.span))
    if len(orbit.t) < 2:  # the drift is undefined next to x
        return np.array([equation.span, [x, x], [0.0, 0.0]])
    rows = np.array([clock * orbit.t, orbit.x, clock * orbit.slope])[:, :: int(clock)]
    return rows[:, : max(np.logical_and.accumulate(np.abs(rows[1] - x) < _GONE * system.length).sum(), 2)]


def _sampled(equation: Equation, nodes: Floats, t: Floats) -> Floats:
    """The orbit at the times `t`. Between nodes that all but coincide, it has the speed from before or after them.

    Such nodes lie about a corner of the forcing, and the slopes between them mean nothing. A step that began or ended
    there would take one for the speed of the mesh, and misplace the density alike in every pass.
    """
    path, h = resampled(nodes, t), np.diff(nodes[0])
    is_brief = h < np.maximum(_BRIEF * equation.instant, _JUST_INSIDE * np.append(h[1:], 0))
    interval, (others,) = np.maximum(np.searchsorted(nodes[0], t) - 1, 0), np.nonzero(~is_brief)
    k = np.searchsorted(others, interval)
    before, after = np.append(0, others + 1)[k], np.append(others, len(h))[k]
    is_past = (t == nodes[0, after]) | np.isin(t, equation.corners + equation.instant)
    path[2] = np.where(is_brief[interval], nodes[2, np.where(is_past & (after < len(h)), after, before)], path[2])
    return path


def _times(equation: Equation, t: Floats, from_point: bool) -> Floats:
    """The orbit's nodes, and more where the variance adjusts. Each corner lies between two, an instant apart."""
    corners, instant, later = equation.corners, equation.instant, equation.relaxation * _AFTER_A_JUMP
    gently = later[_AFTER_A_JUMP > 1e-2]
    after_corners = corners[:, None] + (later if equation.system.varies("diffusion")[1] else gently[::2])
    more = np.concatenate([t, equation.landmarks, t[0] + (later if from_point else gently), after_corners.ravel()])
    if len(corners):
        near = np.searchsorted(corners, more - 2 * instant) < np.searchsorted(corners, more + 2 * instant)
        more = np.concatenate([more[~near], corners - instant, corners + instant])
    more = np.unique(more[(more > t[0] + instant) & (more < t[-1] - instant)])
    return np.concatenate([t[:1], more[np.diff(more, prepend=-np.inf) > instant / 2], t[-1:]])


def _noise_levels(equation: Equation, x: float, t: Floats, on_orbit: Floats) -> tuple[float, float]:
    """A typical g^2, and the least that the solver takes."""
    system, is_on = equation.system, on_orbit > 0
    if is_on.any():
        typical = float(np.median(np.interp(np.linspace(t[0], t[-1], 33), t[is_on], on_orbit[is_on])))
        return typical, typical * (_WHILE_OFF if system.varies("diffusion")[1] and not is_on.all() else _NO_NOISE)
    nearby = system.values("diffusion", [x + system.length * np.array([-1, 1])], system.t0)
    typical = float(np.nan_to_num(nearby, posinf=0.0).max()) or 1.0
    return typical, typical * (_WHILE_OFF if system.varies("diffusion")[1] else _NO_NOISE)


def _slopes(t: Floats, values: Floats, growth: Floats, source: Floats) -> Floats:
    """Of log V. Between nodes that are many relaxation times apart, the equation's would be mostly error.

    A long step that ended on such a slope would pass its error on to the variance.
    """
    h = np.diff(t)
    shortest = np.minimum(np.append(h, np.inf), np.append(np.inf, h))
    fitted = np.gradient(values, t, edge_order=2 if len(t) > 2 else 1)
    slopes = np.where(shortest * growth < -_STIFF, fitted, growth + source * np.exp(np.minimum(-values, 300)))
    steepest = (3 * np.abs(np.diff(values)) + _WIGGLE) / h
    limit = np.minimum(np.append(steepest, np.inf), np.append(np.inf, steepest))
    return np.clip(slopes, -limit, limit)
