"""One variable: all the frozen equilibria, and the thresholds, at each time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ratetip._brackets import first_change
from ratetip._model.system import System
from ratetip._solvers.orbits.flow import extents
from ratetip._solvers.portrait.lines import Equilibria, nearest_few
from ratetip._types import Floats, Ints

Function = Callable[[Any, Any], Floats]  # of x and t

_BLOCK = 500  # times at once
_ZERO_HALVINGS = 45  # of a gap in the grid, which leave about rounding
_TURN_HALVINGS = 27  # the same for the value at an extremum, which is out by the square
_ABOUT_ORBIT = np.geomspace(1e-2, 30, 24)  # in lengths; the even grid is too coarse if the well travels far
_ABOUT_START = np.geomspace(1e-1, 1e4, 40)  # likewise, for a distant other well
_ABOUT_ZERO = np.geomspace(1e-9, 1, 24)  # of the largest state; a population has equilibria on every scale


class _Zeros(NamedTuple):
    time: Ints  # its index
    x: Floats
    error: Floats
    falls: np.ndarray


def _grid(system: System, centre: Floats, orbit: Floats) -> Callable[[slice], Floats]:
    """For some of the times, the ascending states (times, points) between which a sign may change."""
    length, low, high = extents(system).item(), min(centre.min(), orbit.min()), max(centre.max(), orbit.max())
    pad = max(2 * length, high - low)
    ways = np.array([[-1.0], [1.0]])
    parts = [np.linspace(low - pad, high + pad, 97), system.x0 + length * ways * _ABOUT_START, np.zeros(1)]
    parts += [max(-low, high, length) * ways * _ABOUT_ZERO, system.bounds[np.isfinite(system.bounds)]]
    fixed = np.unique(np.concatenate([np.ravel(part) for part in parts]))

    def points(times: slice) -> Floats:
        moving = centre[times, None] + (length * ways * _ABOUT_ORBIT).ravel()
        return np.sort(np.hstack([np.broadcast_to(fixed, (len(moving), len(fixed))), moving]), axis=1)

    return points


def _sign_changes(f: Function, x: Floats, t: Floats, halvings: int, aside: float) -> _Zeros:
    """Where `f` passes through zero between the points `x`, or jumps through it. A pole does not count.

    That is where it is much larger than `aside` away.
    """
    values = f(x, t[:, None])
    row, column = np.nonzero(values)  # a stretch of exact zeros, as from underflow, belongs to the gap about it
    values, x = values[row, column], x[row, column]
    (k,) = np.nonzero((row[1:] == row[:-1]) & (np.sign(values[1:]) * np.sign(values[:-1]) < 0))
    sign, times = np.sign(values[k]), t[row[k]]
    a, b = first_change(lambda x: ~(sign * f(x, times) > 0), x[k], x[k + 1], halvings)
    kept = ~(np.abs(f(a, times)) > 10 * np.fmax(np.abs(f(a - aside, times)), np.abs(f(b + aside, times))))
    return _Zeros(row[k][kept], b[kept], np.abs(b - a)[kept], (sign > 0)[kept])


def _on_edges(f: Function, x: Floats, t: Floats, walls: Floats) -> _Zeros:
    """Zeros at which `f` ceases to be defined, and `walls` towards which it points."""
    values, found = f(x, t[:, None]), []
    for way in (1, -1):
        outer, edge, inner = (values[:, ::way][:, k : x.shape[1] - 2 + k] for k in range(3))
        at = x[:, ::way][:, 1:-1]
        pressed = (at == walls[::way][0]) & (way * edge < 0)
        row, column = np.nonzero(np.isnan(outer) & ((edge == 0) | pressed) & np.isfinite(inner))
        found.append((row, at[row, column], 0.0 * row, (pressed | (way * inner < 0))[row, column]))
    return _Zeros(*map(np.concatenate, zip(*found, strict=True)))


@np.errstate(all="ignore")
def _zeros(system: System, quantity: str, t: Floats, centre: Floats, orbit: Floats) -> _Zeros:
    (low, high), grid, found = system.bounds[0], _grid(system, centre, orbit), []

    aside = 1e-3 * extents(system).item()

    def within(name: str) -> Function:
        return lambda x, t: np.where((low <= x) & (x <= high), system.values(name, x[None], t).reshape(x.shape), np.nan)

    for first in range(0, len(t), _BLOCK):
        x, times = grid(slice(first, first + _BLOCK)), t[first : first + _BLOCK]
        # Two zeros that are about to meet have an extremum between them, which joins the grid.
        turns = _sign_changes(within(f"{quantity}_x"), x, times, _TURN_HALVINGS, aside)
        place = np.arange(len(turns.time)) - np.searchsorted(turns.time, turns.time)
        added = np.repeat(x[:, -1:], place.max(initial=0) + 1, axis=1)
        added[turns.time, place] = turns.x
        x = np.sort(np.hstack([x, added]), axis=1)
        walls = system.bounds[0] if quantity == "drift" else np.full(2, np.nan)
        for part in (
            _sign_changes(within(quantity), x, times, _ZERO_HALVINGS, aside),
            _on_edges(within(quantity), x, times, walls),
        ):
            found.append(part._replace(time=part.time + first))
    return _Zeros(*map(np.concatenate, zip(*found, strict=True)))


def _blur(system: System, quantity: str, zeros: _Zeros, t: Floats) -> Floats:
    """The error of each zero: its bracket, and how far rounding can move it, which is far near a fold."""
    size = extents(system).item() + np.abs(zeros.x)
    slope = np.abs(system.values(f"{quantity}_x", zeros.x[None], t[zeros.time]).ravel())
    typical = system.rate if quantity == "drift" else slope
    with np.errstate(all="ignore"):
        return zeros.error + size * np.fmin(1e-14 * (1 + typical / slope), 1e-5)


def equilibria(system: System, t: Floats, centre: Floats, orbit: Floats) -> Equilibria:
    """Those nearest `centre`, the state about which to look at each time."""
    zeros = _zeros(system, "drift", t, centre, orbit)
    error = _blur(system, "drift", zeros, t)
    return nearest_few(zeros.time, zeros.x[None], error[None], zeros.falls, centre[None], extents(system))


def thresholds(system: System, t: Floats, centre: Floats, orbit: Floats) -> tuple[Floats, Floats]:
    """(2, times): the nearest state below which `tipped` holds, and above which; and their errors."""
    found = np.full((2, 2, len(t)), np.nan)
    if system.has_tipped:
        zeros = _zeros(system, "margin", t, centre, orbit)
        both = np.array([zeros.x, _blur(system, "margin", zeros, t)])
        order = np.argsort(np.abs(zeros.x - centre[zeros.time]))
        nearest = order[np.unique((2 * zeros.time + zeros.falls)[order], return_index=True)[1]]
        found[:, 1 - zeros.falls[nearest], zeros.time[nearest]] = both[:, nearest]
    return found[0], found[1]
