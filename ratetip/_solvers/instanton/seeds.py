"""Orbits that just tip, from which to descend: one for each side of `tipped` and each promising time.

Their noise is the best one for the system linearised about its noise-free orbit, made as strong as it takes.
A few pushes in random directions stand in where linearising misleads, as on an axis of symmetry.

Linearising can also miss the time at which the forcing helps most. So the noise of each minimum is then tried at other
times: if it tips there for less, the least action has not been found yet.
"""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ratetip._solvers.instanton.collocation import STAGES
from ratetip._solvers.instanton.path import Path, stage_times
from ratetip._solvers.instanton.pushes import Push, Trials
from ratetip._types import Floats

_MAX_SIDES = 8
_SAME_SIDE = 0.9  # the cosine between two normals of the boundary
_RAY_ORIGINS = 5  # states of the noise-free orbit from which the boundary is sought
_DISTANCES = np.geomspace(1e-3, 1e4, 141)  # along those rays, in scales
_EVEN_TIMES, _PROMISING_TIMES = 10, 8
_RESOLVED = 2.0  # relaxation times in an interval
_RANDOM_TIMES = 2  # each has a push and its opposite
_RANDOM_WINDOW, _RANDOM_DURATION = np.hanning(9), 6.0  # their shape, and their length in relaxation times
_PHASES = 0.1, 0.5, 0.9  # shares of its cost that a shifted noise has spent when it meets a landmark
_MAX_SHIFTS = 100
_MAX_SEEDS, _MAX_OTHERS = 14, 20
CHEAPER = 0.999  # of the cost of a path; one that costs more could be the same, on another mesh
HOPELESS = 100.0  # a seed that costs this many times another path is not followed
_TO_COMPARE, TO_FOLLOW = 5, 14  # halvings of a bracket about the least strength
_ARRIVED = 1e-3  # of the first margin: an orbit that is given up so near, as where sqrt(x) ends, has tipped
_SAME_COST = 1.05  # about what the first of those leaves
_BEST, _DIP, _PASSED_OVER = range(3)  # the cheapest of its side; cheaper than its neighbours in time; neither
_RANK = attrgetter("rank", "cost")


class Seeds(NamedTuple):
    """Orbits that tip, cheapest first."""

    promising: list[Path]
    others: Iterator[Path]  # a descent can save most of a seed's cost, so that tells little of its minimum


class _Candidate(NamedTuple):
    rank: int
    cost: float
    push: Push
    strength: float


def _normals(free: Path) -> list[Floats]:
    """Those of the boundary where rays from the orbit meet it, nearest first and each side once."""
    system, found = free.system, list[Floats]()
    at = np.linspace(0, len(free.t) - 1, _RAY_ORIGINS).astype(int)
    rays = np.hstack(
        [np.diag(free.dynamics.scales), -np.diag(free.dynamics.scales), np.outer(free.dynamics.scales, [1, -1])]
    )
    x = free.x[at].T[:, :, None, None] + rays[:, None, :, None] * _DISTANCES
    t = np.broadcast_to(free.t[at][:, None, None], x.shape[1:])
    holds = system.values("margin", x, t) >= 0
    first = np.argwhere(holds & (np.cumsum(holds, axis=-1) == 1))
    for index in map(tuple, first[np.argsort(first[:, -1], kind="stable")]):
        normal = system.values("margin_x", x[(slice(None), *index)], t[index]) * free.dynamics.scales
        normal = normal / np.linalg.norm(normal)
        if np.isfinite(normal).all() and all(normal @ other < _SAME_SIDE for other in found):
            found.append(normal)
    return [normal / free.dynamics.scales for normal in found]


def _ends(free: Path, variance: Floats) -> list[int]:
    """Even times where the mesh resolves a push, and those at which the boundary is fewest standard deviations away."""
    distance = np.nan_to_num(free.system.values("margin", free.x[1:].T, free.t[1:]) ** 2 / variance, nan=np.inf)
    (dips,) = np.nonzero((distance[1:-1] < distance[:-2]) & (distance[1:-1] <= distance[2:]))
    dips = 1 + dips[np.argsort(distance[1 + dips], kind="stable")[:_PROMISING_TIMES]]
    h = np.diff(free.t)
    clock = np.cumsum(h * (h <= max(_RESOLVED / free.system.rate, h.min())))
    even = np.searchsorted(clock, np.linspace(0, clock[-1], _EVEN_TIMES + 1)[1:])
    return sorted({*dips.tolist(), *np.minimum(even, len(distance) - 1).tolist()})


def _linear_pushes(free: Path) -> list[list[Push]]:
    """For each side, in order of time: the adjoint solution that ends on its normal."""
    system, n, times = free.system, free.system.size, stage_times(free.t).ravel()
    by_noise, by_state = free.transition[..., :-n], free.transition[..., -n:]
    covariances = [np.zeros((n, n))]
    for b, a in zip(by_noise, by_state, strict=True):
        covariances.append(a @ covariances[-1] @ a.T + b @ b.T)
    sides = [(normal, normal @ np.array(covariances[1:]) @ normal) for normal in _normals(free)]
    found: list[list[Push]] = []
    for normal, variance in sorted(sides, key=lambda side: -side[1].max())[:_MAX_SIDES]:
        found.append([])
        for end in (end for end in _ends(free, variance) if variance[end] > 0):
            adjoint, v = normal / variance[end], np.empty((end + 1, by_noise.shape[2]))
            for k in range(end, -1, -1):
                v[k], adjoint = adjoint @ by_noise[k], adjoint @ by_state[k]
            noise = (v.reshape(end + 1, STAGES, -1) / free.weights[: end + 1]).reshape(-1, system.noises)
            distance = abs(system.values("margin", free.x[end + 1], free.t[end + 1]))
            rise = np.linalg.norm(system.values("margin_x", free.x[end + 1], free.t[end + 1]) * free.dynamics.scales)
            found[-1].append(Push(times[: len(noise)], noise * (distance / rise if distance * rise else 1.0)))
    return found


def _random_pushes(free: Path) -> list[list[Push]]:
    system, random, found = free.system, np.random.default_rng(0), []
    g = np.abs(system.values("noise", system.origin, system.t0) / free.dynamics.scales[:, None]).max() or 1.0
    for end in np.linspace(free.T_end, system.t0, _RANDOM_TIMES, endpoint=False):
        when = np.linspace(max(system.t0, end - _RANDOM_DURATION / system.rate), end, len(_RANDOM_WINDOW))
        noise = np.outer(_RANDOM_WINDOW, random.standard_normal(system.noises)) * system.rate / g
        found += [[Push(when, noise)], [Push(when, -noise)]]
    return found


def _shifted_pushes(path: Path, T_end: float) -> list[Push]:
    """The noise of `path`, moved in time so that its beginning, its middle or its end meets a landmark."""
    system, (times, noise) = path.system, Push.of(path)
    phases = np.interp(_PHASES, path.spent, path.t[1:])
    shifts = np.sort(np.subtract.outer(system.landmarks[1:-1], phases), axis=None)
    shifts = shifts[np.unique(np.round(shifts / np.diff(phases).min()), return_index=True)[1]]
    found = []
    for shift in shifts[:: len(shifts) // _MAX_SHIFTS + 1]:
        first, last = np.clip(times[[0, -1]] + shift, system.t0, T_end)
        when = np.union1d(np.clip(times + shift, first, last), system.t0)
        if first < last:
            found.append(Push(when, np.column_stack([np.interp(when - shift, times, u) for u in noise.T])))
    return found


def _candidates(trials: Trials, pushes: list[Push], ceiling: float) -> list[_Candidate]:
    """Those of one side that meet the goal for at most `ceiling`, best first."""
    strengths = np.array([trials.least_strength(push, 1.0, _TO_COMPARE, ceiling) for push in pushes])
    costs = strengths**2 * [push.cost for push in pushes]
    padded = np.pad(np.where(np.isnan(costs), np.inf, costs), 1, constant_values=np.inf)
    ranks = np.where((padded[:-2] > _SAME_COST * costs) & (costs <= _SAME_COST * padded[2:]), _DIP, _PASSED_OVER)
    ranks[np.flatnonzero(costs == padded.min())[:1]] = _BEST
    kept = np.flatnonzero(strengths > 0)
    return sorted((_Candidate(ranks[k], costs[k], pushes[k], strengths[k]) for k in kept), key=_RANK)


def _has_tipped(orbit: Path) -> bool:
    """It may instead have been given up, where it runs away or is undefined."""
    return bool(len(orbit.u) and orbit.miss > _ARRIVED * orbit.system.values("margin", orbit.x[0], orbit.t[0]))


def _seeds(trials: Trials, sides: list[list[Push]], ceiling: float) -> Seeds:
    found: list[_Candidate] = []
    for pushes in sides:
        found += (new := _candidates(trials, pushes, ceiling))
        if new and _has_tipped(trials.orbit(new[0].push, new[0].strength)):
            ceiling = min(ceiling, HOPELESS * new[0].cost)
    found.sort(key=_RANK)
    count = min(sum(one.rank != _PASSED_OVER for one in found), _MAX_SEEDS)
    chosen, others = sorted(found[:count], key=attrgetter("cost")), found[count:][:_MAX_OTHERS]
    refined = (trials.orbit(one.push, trials.least_strength(one.push, one.strength, TO_FOLLOW)) for one in chosen)
    rough = (trials.orbit(one.push, one.strength) for one in others)
    return Seeds(list(filter(_has_tipped, refined)), filter(_has_tipped, rough))


def seeds(trials: Trials, free: Path) -> Seeds:
    """`free` is the orbit without noise."""
    sides = _linear_pushes(free)
    if free.is_soft:  # a stiff spring forgets a push at once, so linearising about it gives only abrupt ones
        gentle = _linear_pushes(Trials(free.dynamics._replace(softness=1.0), trials.T_end, trials.reach).unforced())
        sides += gentle
    if free.system.size > 1 or not any(sides):
        sides += _random_pushes(free)
    return _seeds(trials, sides, np.inf)


def shifted_seeds(trials: Trials, minima: list[Path]) -> list[Path]:
    """Those that tip for less than the first of `minima`, under the noise of one of them at another time."""
    sides = [_shifted_pushes(path, trials.T_end) for path in minima]
    return _seeds(trials, sides, CHEAPER * minima[0].action).promising
