"""The first well, frozen at t0: its stationary density along one variable, and closed forms to compare with."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from ratetip._brackets import TO_ROUNDING, first_change, highest
from ratetip._model.system import System
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

CUT = 1e-3  # of its height at the bottom: a density that is higher where it ends is visibly cut

_ROUNDING = 1e-12
_POINTS, _WEIGHTS = leggauss(16)
_FEW_POINTS, _FEW_WEIGHTS = leggauss(4)  # between two states that are close
# Shares of the way to the end of the density: from the bottom, 30% apart; and towards a wall, where it may be singular.
_FROM_THE_BOTTOM = np.append(0, np.geomspace(1e-15, 1 - 1e-7, 134))
_TO_A_WALL = np.union1d(_FROM_THE_BOTTOM[:-1], 1 - np.geomspace(0.99, 1e-7, 500))
_HEAVY = 1e3  # lengths: where a heavy tail ends further away, those shares begin too far from the bottom
_DIVERGES = 0.99  # a density that grows as this power of 1 / distance, or faster, has no finite mass


class Flank(NamedTuple):
    """One side of the stationary density."""

    end: float  # its distance from the bottom
    distances: Floats
    falls: Floats  # of the logarithm of the density, at those distances
    is_cut: bool

    def reach(self, fall: float) -> float:
        """A distance just beyond that at which the logarithm has fallen by so much, or else the end."""
        return float(self.distances[self.falls > fall].min(initial=self.end))


@dataclass(frozen=True)
class StationaryDensity:
    """exp(integral of f / (D g^2)) / g^2 with Ito's f, on the first well.

    One variable of a system has the same marginal density if f and g^2 are their means at each of its values (Gyongy's
    Markovian projection). Here they are taken where the others lie on their linear `regression` on that variable.
    """

    system: System
    D: float
    variable: int = 0
    regression: Floats | None = None  # (variables,) the slope of each on this one
    box: Floats | None = None  # (variables, 2) the walls, within which the others stay

    @property
    def bottom(self) -> float:
        return float(np.asarray(self.system.rest)[self.variable]) if self.system.size > 1 else self.system.well.bottom

    def _values(self, name: str, x: Floats) -> Floats:
        states = [x]
        if self.regression is not None and self.box is not None:
            others = zip(np.asarray(self.system.rest), self.regression, self.box, strict=True)
            states = [np.clip(rest + slope * (x - self.bottom), *walls) for rest, slope, walls in others]
            states[self.variable] = x
        return self.system.values(name, states, self.system.t0)[self.variable]

    def _coefficients(self, x: Floats) -> tuple[Floats, Floats]:
        system = self.system
        if system.program.plain_noise and system.size == 1:
            return system.f(x, system.t0), np.ones_like(x)
        f, shift, g = (self._values(name, x) for name in ("drift", "ito_shift", "noise"))
        return f + self.D * shift, np.square(g).sum(axis=0)

    def _barrier(self, side: float, limit: float) -> float:
        """The distance at which the drift turns outwards, or `limit`."""
        if self.system.size == 1:
            return min(limit, abs(self.system.well.barrier(side) - self.bottom))

        def is_outwards(distance: Floats) -> np.ndarray:
            return side * self._values("drift", self.bottom + side * distance) > 0

        distances = limit * _TO_A_WALL[_TO_A_WALL > 0]
        (turns,) = np.nonzero(np.diff(is_outwards(distances).astype(int)) > 0)
        return float(first_change(is_outwards, *distances[turns[0] : turns[0] + 2])[0]) if len(turns) else limit

    @np.errstate(all="ignore")
    def fall(self, x: Floats) -> Floats:
        """-log of the density at states that follow closely along the first axis, less its value at the first."""
        h = np.diff(x, axis=0)
        f, g2 = self._coefficients(x[:-1, ..., None] + h[..., None] * (_FEW_POINTS + 1) / 2)
        steps = np.where(h == 0, 0, -h / 2 * ((f / (self.D * g2)) @ _FEW_WEIGHTS))
        fall = np.concatenate([np.zeros_like(x[:1]), np.cumsum(steps, axis=0)])
        if self.system.varies("noise")[0]:
            g2 = self._coefficients(x)[1]
            fall += np.log(g2 / g2[0])
        return fall

    @np.errstate(all="ignore")
    def flank(self, side: float, limit: float, is_wall: bool) -> Flank:
        """As far as the barrier, or the distance `limit`. To end on a wall there does not cut the density.

        Before a wall that traps, as at extinction, the density grows without bound. It then ends at its last minimum,
        which is the barrier that the noise itself makes.
        """
        system, bottom = self.system, self.bottom
        end = self._barrier(side, limit)
        distances = end * (_TO_A_WALL if system.varies("noise")[0] else _FROM_THE_BOTTOM)
        if system.size == 1 and distances[1] > _FROM_THE_BOTTOM[1] * _HEAVY * system.length:
            nearest = _FROM_THE_BOTTOM[1] * system.length
            count = int(np.log(distances[1] / nearest) / np.log(_FROM_THE_BOTTOM[2] / _FROM_THE_BOTTOM[1]))
            distances = np.insert(distances, 1, np.geomspace(nearest, distances[1], count, endpoint=False))
        falls = self.fall(bottom + side * distances)
        power = (falls[-2] - falls[-1]) / np.log((end - distances[-2]) / (end - distances[-1]))
        if system.varies("noise")[0] and power > _DIVERGES:
            (falling,) = np.nonzero(np.diff(falls) > _ROUNDING)
            if not len(falling):
                raise Unsolved(Status.no_stationary_density, f"that of {system.names[self.variable]}")
            k = falling[-1]
            top, _ = highest(
                lambda d: self.fall(bottom + side * d), distances[[k]], distances[[k + 2]], TO_ROUNDING // 2
            )
            end, distances, falls = top.item(), distances[: k + 2], falls[: k + 2]
        is_open = not is_wall or end < limit * _FROM_THE_BOTTOM[-1]
        return Flank(end, distances, falls, bool(is_open and end > 0 and falls[-1] < -np.log(CUT)))


@lru_cache(maxsize=16)
def _barrier_height(system: System, top: float, panels: int) -> float:
    h = (top - system.well.bottom) / panels
    x = system.well.bottom + h * (np.arange(panels)[:, None] + (_POINTS + 1) / 2)
    return float(-h / 2 * np.sum(system.f(x, system.t0) @ _WEIGHTS))


def kramers(system: System, D: float, direction: float) -> Result:
    """Kramers' rate over the barrier in `direction`; zero without one. The error is that of evaluating it."""
    top, rate, error = system.well.barrier(direction), 0.0, 0.0
    if np.isfinite(top):
        rough, height = (_barrier_height(system, top, panels) for panels in (5, 32))
        curvature = abs(float(system.f(top, system.t0, 1))) * system.well.decay_rate
        rate = float(np.sqrt(curvature) / (2 * np.pi) * np.exp(-height / D))
        error = rate * (abs(height - rough) / D + _ROUNDING * (1 + height / D))
    return {"kramers_rate": rate, "kramers_rate_error": error}


def ornstein_uhlenbeck(system: System, D: float, lag: float) -> Result:
    """The stationary indicators of the drift linearised at the bottom of the well."""
    theta = system.well.decay_rate
    values = {
        "ou_variance": D / theta,
        "ou_autocorrelation": float(np.exp(-theta * lag)),
        "ou_decay_rate": float(-np.expm1(-theta * lag) / lag),
    }
    return values | {f"{name}_error": _ROUNDING * value for name, value in values.items()}
