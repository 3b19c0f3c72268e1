"""One variable: a well followed as the frozen forcing changes. Only signs are used, so it may be flat or a corner.

A well goes on through any passage without a jump, such as a transcritical point or a supercritical pitchfork.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ratetip._brackets import first_change
from ratetip._model.equilibria import Drift, Well, walled, well_at, well_holding
from ratetip._model.system import System
from ratetip._solvers.orbits.branch import SHORT, SLIGHT, branch, foreseen
from ratetip._solvers.orbits.flow import extents, integrate
from ratetip._solvers.orbits.orbit import Orbit
from ratetip._solvers.orbits.stepping import TOLERANCE
from ratetip._types import Floats

_NEAR = np.geomspace(1e-9, 1.0, 46)
_OFFSETS = np.concatenate([-_NEAR[::-1], _NEAR])  # in lengths: where a well is sought about the guess
_CHORD = np.linspace(0, 1, 10)[1:-1, None]
_ROUNDING = 1e-5  # of the rise over a length: a smaller fall, where the drift's slope is positive, is rounding
_LOOKS = (90, 900)  # times after a fold in which the well's return is sought, before all: a season has many folds
_FEWEST_VALUES = 65  # of the forcing, through which a well is followed
_BLUR = 1e-11  # lengths; how well a well is located
_HALVINGS = 36  # of a gap in _OFFSETS, which leave less than that


class Followed(NamedTuple):
    x: Floats  # NaN where the well is gone
    folds: list[float]  # the values of the forcing at which it ends


def walled_drift(system: System) -> Drift:
    return walled(system.frozen, *system.bounds[0])


class _Wells(NamedTuple):
    """The `Family` of the points at which a drift falls through zero."""

    drift: Drift
    length: float
    side: int  # on which to look first

    def find(self, guess: Floats, values: Floats) -> Floats:
        points = guess + self.length * _OFFSETS[:, None]
        f = self.drift(points, values, 0)
        # At the edge of where the drift is defined, as x = 0 is for sqrt(x), a well has one side only.
        falls = ((f[:-1] > 0) & ~(f[1:] > 0)) | (np.isnan(f[:-1]) & (f[1:] < 0))
        k, columns = np.nonzero(falls)
        rise = np.minimum(*(self.drift(points[row, columns], values[columns], 1) for row in (k, k + 1))) * self.length
        falls[k, columns] = ~(f[k, columns] - f[k + 1, columns] < _ROUNDING * rise)
        distance = np.abs(np.arange(len(falls)) - len(_NEAR) + 1 - 0.6 * self.side)
        k, columns = np.where(falls, distance[:, None], np.inf).argmin(axis=0), np.arange(len(values))
        left, right = points[k, columns], points[k + 1, columns]
        b = first_change(lambda x: self.drift(x, values, 0) <= 0, left, right, _HALVINGS)[1]
        return np.where(falls.any(axis=0) & np.isfinite(self.drift(b, values, 0)), b, np.nan)

    def joins(self, values: Floats, x: Floats, surprise: Floats, span: float) -> np.ndarray:
        """A step that is short, and that the flow would retrace if the forcing did, has passed no fold."""
        step, move = np.diff(values), np.diff(x)
        between, size = x[:-1] + _CHORD * move, np.abs(move) / self.length
        # A small S in the branch can lie within a step that is well foreseen.
        no_barrier = ~(self.drift(between, values[:-1] + _CHORD * step, 1) > 0).any(axis=0)
        there, back = (move * self.drift(between, lam, 0) for lam in (values[1:], values[:-1]))
        retraced = ((there >= 0) & (back <= 0)).all(axis=0) & (np.abs(step) <= SHORT * span)
        return (size <= SLIGHT) | (foreseen(size, np.abs(surprise) / self.length) & no_barrier) | retraced


def _reborn(drift: Drift, x: float, lam: Floats, length: float) -> tuple[int, float] | None:
    """The first of `lam` at which the well that ended at `x` is back, and where. Its trace is the least of |f|."""
    push = float(np.sign(drift(x, lam[min(1, len(lam) - 1)], 0)))
    values, ghost = branch(_Wells(lambda x, lam, order: -push * drift(x, lam, order + 1), length, 1), x, lam)
    if not drift(x + length * SLIGHT * np.array([-1, 1]), lam[0], 1).any():  # a jump leaves no trace
        values, ghost = lam, np.full(len(lam), x + push * SLIGHT * length)
    (back,) = np.nonzero((push * drift(ghost, values, 0) < 0) & np.isin(values, lam[1:]))
    well = well_holding(drift, values[back[0]], ghost[back[0]]) if len(back) else None
    return None if well is None else (int(np.searchsorted(lam, values[back[0]])), well.bottom)


def follow(system: System, x: float, t: Floats, side: int = 1) -> Followed:
    """At each of `t`, the equilibrium that is `x` at t0. At a pitchfork it takes the branch on `side`."""
    lam, first, marks = system.lam(t), float(system.lam(system.t0)), system.landmarks
    # With one forcing a well is back when the forcing is. With more, time itself is what is frozen.
    in_time = np.array_equal(system.lam(marks), marks)
    is_barrier = x != system.well.bottom and system.frozen(x, first, 1) > 0
    drift = (lambda x, lam, order: -system.frozen(x, lam, order)) if is_barrier else walled_drift(system)
    length = extents(system).item()
    result, folds = np.where(lam == first, x, np.nan), []
    for way in (1, -1):
        if not (ahead := way * (lam - first) > 0).any():
            continue
        last = way * np.max(way * lam)
        inner = np.append(np.linspace(first, last, _FEWEST_VALUES), marks[marks < last] if in_time else [])
        nodes, start = np.union1d(inner, lam[ahead])[::way], x
        while True:
            values, wells = branch(_Wells(drift, length, side), start, nodes)
            reached = ahead & (way * lam >= way * values[0]) & (way * lam <= way * values[-1])
            result[reached] = np.interp(way * lam[reached], way * values, wells)
            if way * values[-1] >= way * last:
                break
            folds.append(float(values[-1]))
            nodes = np.append(values[-1], nodes[way * nodes > way * values[-1]])
            counts = [count for count in _LOOKS if count < len(nodes)] + [len(nodes)] if in_time else []
            back = next(filter(None, (_reborn(drift, wells[-1], nodes[:count], length) for count in counts)), None)
            if back is None:
                break
            nodes, start = nodes[back[0] :], back[1]
    return Followed(result, folds)


def quasi_equilibria(system: System, x: float, t: Floats) -> Floats:
    """At each time, the equilibrium on the branch through `x` at t0; NaN while the forcing is beyond a fold."""
    return follow(system, x, t).x


@lru_cache(maxsize=8)
def final_well(system: System, side: int = 1) -> Well | None:
    """What has become of the first well at t1, or None if it is gone. It may vanish in between."""
    bottom = follow(system, system.well.bottom, np.array([system.t1]), side).x[0]
    lam = float(system.lam(system.t1))
    return (
        None if np.isnan(bottom) else well_at(walled_drift(system), lam, float(bottom), _BLUR * extents(system).item())
    )


@lru_cache(maxsize=8)
def separatrix(system: System, direction: int, tol: float = TOLERANCE) -> Orbit | None:
    """W^s(U+): the orbit that ends on the final barrier above (+1) or below (-1) the well; None if there is none."""
    well = final_well(system, 1)
    if well is None or not np.isfinite(well.barrier(direction)):
        return None
    return integrate(system, well.barrier(direction), system.t1, system.t0, tol)
