"""Frozen equilibria of a system: those that Newton's method finds from many guesses, and their stability."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.orbits.flow import extents
from ratetip._solvers.portrait.lines import Equilibria, nearest_few
from ratetip._solvers.portrait.variables import BRANCHES
from ratetip._types import Floats, Ints

# (quantity, states (n, k), values of a parameter (k,)) -> "drift" or "drift_x" there
Frozen = Callable[[str, Floats, Floats], Floats]

CONVERGED = 1e-10  # of a variable's scale and size
_SAME = 1e-6  # in the same units
_NEUTRAL = 1e-13  # of the largest eigenvalue: a real part that rounding could have made
_BLOCK = 2048  # states at once
_SURVEYS = 17  # times at which equilibria are sought from scratch
_GUESSES = 96
FROM_NEARBY, FROM_SCRATCH = 12, 60  # iterations
_ROUNDING = 1e-13  # in the units of CONVERGED


def _scaled_jacobians(frozen: Frozen, x: Floats, values: Floats, scales: Floats) -> Floats:
    jacobians = frozen("drift_x", x, values).transpose(2, 0, 1) * scales / scales[:, None]
    return np.nan_to_num(jacobians, posinf=0, neginf=0)


@np.errstate(all="ignore")
def newton(frozen: Frozen, guess: Floats, values: Floats, scales: Floats, iterations: int) -> tuple[Floats, Floats]:
    """The equilibrium from each guess, or NaN; and the size of the last step to it."""
    x, found = guess.copy(), np.full((2, *guess.shape), np.nan)
    for first in range(0, len(values), _BLOCK):
        active = np.arange(first, min(first + _BLOCK, len(values)))
        for _ in range(iterations):
            f = frozen("drift", x[:, active], values[active]).T / scales
            jacobians = _scaled_jacobians(frozen, x[:, active], values[active], scales)
            valid = np.isfinite(f).all(axis=1) & (np.abs(np.linalg.slogdet(jacobians)[0]) == 1)
            active, step = active[valid], np.linalg.solve(jacobians[valid], f[valid, :, None])[..., 0].T
            size = np.max(np.abs(step) / (1 + np.abs(x[:, active]) / scales[:, None]), axis=0)
            step *= scales[:, None] / np.maximum(size, 1)
            x[:, active] -= step
            done = size <= CONVERGED
            found[:, :, active[done]] = x[:, active[done]], np.abs(step[:, done])
            if not len(active := active[~done]):
                break
    return found[0], found[1] + _ROUNDING * (scales[:, None] + np.abs(found[0]))


def modes(frozen: Frozen, x: Floats, values: Floats, scales: Floats) -> Ints:
    """How many modes of each equilibrium do not decay; -1 for a state that is NaN."""
    counts, (known,) = np.full(len(values), -1), np.nonzero(~np.isnan(x[0]))
    for part in np.array_split(known, len(known) // _BLOCK + 1):
        rates = np.linalg.eigvals(_scaled_jacobians(frozen, x[:, part], values[part], scales))
        counts[part] = np.sum(rates.real > -_NEUTRAL * np.abs(rates).max(axis=1, keepdims=True), axis=1)
    return counts


def slowest_direction(frozen: Frozen, x: Floats, value: float, scales: Floats) -> Floats:
    rates, vectors = np.linalg.eig(_scaled_jacobians(frozen, x[:, None], np.array([value]), scales)[0])
    return vectors[:, np.abs(rates).argmin()].real * scales


def is_within(system: System, x: Floats) -> np.ndarray:
    slack, (low, high) = CONVERGED * extents(system)[:, None], system.bounds.T[:, :, None]
    return ((low - slack <= x) & (x <= high + slack)).all(axis=0)


def _guesses(system: System, visited: Floats) -> Floats:
    """(guesses, n): scattered about the orbit, as far as the variables move or as they are large."""
    random, shape = np.random.default_rng(0), (_GUESSES, system.size)
    on_orbit = visited.T[np.linspace(0, visited.shape[1] - 1, _GUESSES).astype(int)]
    spread = np.maximum(np.ptp(visited, axis=1), extents(system)) + np.abs(on_orbit)
    scattered = on_orbit + spread * random.normal(size=shape) * 10 ** random.uniform(-1, 0.5, (_GUESSES, 1))
    scattered[::3] *= random.random(shape)[::3] < 0.5  # near an axis, where the far saddle of Lorenz-84 lies
    return np.clip(scattered, *system.bounds.T)


def _distinct(system: System, guesses: Floats, t: Floats, centre: Floats, iterations: int) -> Equilibria:
    """The different equilibria that come from `guesses` (times, guesses, n)."""
    solve = partial(newton, system.values, scales=extents(system), iterations=iterations)
    time, place = np.nonzero(~np.isnan(guesses[..., 0]))
    x, error = solve(guesses[time, place].T, t[time])
    table = np.full_like(guesses, np.nan)
    table[time, place] = np.where(is_within(system, x), x, np.nan).T
    for k in range(1, table.shape[1]):
        near = np.abs(table[:, :k] - table[:, k, None]) <= _SAME * (extents(system) + np.abs(table[:, k, None]))
        table[np.any(np.all(near, axis=2), axis=1), k] = np.nan
    kept = ~np.isnan(table[time, place, 0])
    x, error, time = x[:, kept], error[:, kept], time[kept]
    stable = modes(system.values, x, t[time], extents(system)) == 0
    return nearest_few(time, x, error, stable, centre, extents(system))


def equilibria(system: System, t: Floats, centre: Floats, orbit: Floats) -> Equilibria:
    """Those nearest `centre` (n, times). They are sought at a few times; the others start from their neighbours."""
    shape = (len(t), BRANCHES, system.size)
    found = Equilibria(np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape[:2], np.nan))

    def seek(times: Ints, guesses: list[Floats], iterations: int) -> None:
        given = np.concatenate([centre.T[times, None], *guesses], axis=1)
        for table, new in zip(found, _distinct(system, given, t[times], centre[:, times], iterations), strict=True):
            table[times] = new

    # The survey is even in the distance that the orbit has moved, as well as in time, so that it sees into a pulse.
    moved = np.append(0, np.cumsum(np.linalg.norm(np.diff(centre).T / extents(system), axis=1)))
    clock = np.linspace(0, 1, len(t)) + moved / (moved[-1] or 1.0)
    known = np.unique(np.minimum(np.searchsorted(clock, np.linspace(0, clock[-1], _SURVEYS)), len(t) - 1))
    seek(known, [np.tile(_guesses(system, np.hstack([centre, orbit])), (len(known), 1, 1))], FROM_SCRATCH)
    while len(gaps := np.flatnonzero(np.diff(known) > 1)):
        left, right = known[gaps], known[gaps + 1]
        seek((left + right) // 2, [found.x[left], found.x[right]], FROM_NEARBY)
        known = np.union1d(known, (left + right) // 2)
    return found
