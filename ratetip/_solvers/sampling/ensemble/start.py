"""Where realisations begin: at x0, or in the stationary density of the first well.

For one variable that density is known by quadrature. A system starts in the Gaussian of its linearised well, and
then settles with the forcing frozen. A round of settling that ends outside the well is undone, which for a
gradient system leaves exactly exp(-U / D), cut at the well's edge.
"""

from typing import NamedTuple

import numpy as np

from ratetip._model.scales import response
from ratetip._model.system import System
from ratetip._solvers.sampling.ensemble.modes import margin_rates, margin_slope
from ratetip._solvers.sampling.ensemble.stationary import quantiles
from ratetip._solvers.sampling.ensemble.time_grid import TimeGrid, march
from ratetip._solvers.sampling.ensemble.time_scales import (
    GAP,
    linear_above,
    projector,
    scaled_jacobian,
    slowest_to_settle,
)
from ratetip._solvers.sampling.stepping.block import ALIVE
from ratetip._solvers.sampling.stepping.integrate import Particles, advance
from ratetip._solvers.walls import SIDES, boundaries
from ratetip._solvers.well import CUT, StationaryDensity
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

ROUNDS, _ROUND = 24, 0.5  # of settling at least, and the length of each in relaxation times
_MOST_STEPS = 100_000  # of settling: with more, a probability of 1 / 2 to 1% would near the cap on work
_FEW_STEPS = 50  # of a round. The stiff scheme takes some 15 to damp the fast modes, at twice the cost of each.
_NEARLY_LINEAR = 0.5  # standard deviations; a state that Newton's step takes this near the bottom is in the well
_RAY = np.linspace(0, 24, 97)  # standard deviations, at which the way to the threshold is probed
_INSIDE = 0.9  # of the way to the edge of the well; nearer to it, the noise and not the drift sets the pace
_BRIEFER = 3.0  # times, for brief rounds to be added
_THIN = 0.01  # a direction without noise counts as having this share of the usual spread
_PATIENCE, _STRIDE = 30, 8  # looks at whether any other gets there without noise; and rounds between the later half
# Where a Gaussian has fallen to CUT, this share lies beyond. The pilot that looks for a cut finds about five there.
_CUT_SHARE, _CUT_PILOT = CUT / 10, 2048


class Start(NamedTuple):
    """Turns standard normal numbers, `draws` for each realisation, into states."""

    centre: Floats
    factor: Floats  # (variables, draws) of the covariance
    bounds: Floats
    table: tuple[Floats, Floats] | None = None  # for one variable: normal numbers, and the states that they give
    is_cut: bool = False  # whether the density is visibly cut off
    box: Floats | None = None  # of a system: (variables, 2) the walls, or the noise's own barriers before them

    @property
    def draws(self) -> int:
        return self.factor.shape[1]

    def __call__(self, normal: Floats) -> Floats:
        if self.table:
            return np.interp(normal, *self.table)
        return np.clip(self.centre[:, None] + self.factor @ normal, self.bounds[:, :1], self.bounds[:, 1:])

    def normal(self, x: Floats) -> Floats:
        """For one variable, the numbers that give these states."""
        assert self.table
        return np.interp(x, self.table[1], self.table[0])


def start_of(system: System, D: float, threshold: float | None = None) -> Start:
    """`threshold` takes the place of `tipped` for one variable. Whether a system's is cut, `Basin.is_cut` tells."""
    if system.start == "x0" or D == 0:
        return Start(system.origin, np.empty((system.size, 0)), system.bounds)
    rest = np.asarray(system.rest)
    if system.size == 1:
        return Start(rest, np.ones((1, 1)), system.bounds, *quantiles(system, D, threshold))
    units = np.outer(system.scales, system.scales)
    covariance = D * units * response(scaled_jacobian(system), system.values("diffusion", rest, system.t0) / units, 0.0)
    sizes = np.sqrt(np.abs(np.diag(covariance))) + 1e-150
    variances, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    factor = sizes[:, None] * axes * np.sqrt(np.maximum(variances, 0))
    return Start(rest, factor, system.bounds, box=_box(system, D, covariance))


def _box(system: System, D: float, covariance: Floats) -> Floats:
    """See `Start.box`."""
    if not system.varies("noise")[0]:
        return system.bounds
    rest, ends = np.asarray(system.rest), boundaries(system, D)
    walls = np.array([[end.place for end in pair] for pair in ends])
    walls = np.where([[end.is_wall for end in pair] for pair in ends], walls, system.bounds)
    box = walls.copy()
    for i, k in np.ndindex(box.shape):
        if ends[i][k].order and (limit := abs(walls[i, k] - rest[i])) and covariance[i, i] > 0:
            density = StationaryDensity(system, D, i, covariance[i] / covariance[i, i], walls)
            end = density.flank(SIDES[k], limit, is_wall=True).end
            box[i, k] = rest[i] + SIDES[k] * end if end < limit else walls[i, k]
    return box


def settling_grid(system: System, grid: TimeGrid, pilot: Floats, random: np.random.Generator) -> TimeGrid:
    """The steps of one round, by the scheme of `grid` unless they would be many for the sake of linear modes."""
    dynamics, modes = grid.dynamics._replace(frozen_at=system.t0), np.abs(np.linalg.eigvals(scaled_jacobian(system)))
    (rate, name), cutoff = slowest_to_settle(system, dynamics.D, pilot), grid.cutoff
    length, most = _ROUND / rate, max(_MOST_STEPS, len(grid.t)) // ROUNDS
    if length * modes[modes <= cutoff].max(initial=rate) > _FEW_STEPS:
        cutoff = min(cutoff, linear_above(system, rate, pilot))
    if cutoff < grid.cutoff:
        dynamics = dynamics._replace(stiff=True, jacobian=system.field_of("drift_x"))
    outline = grid._replace(dynamics=dynamics, t=np.array([0, length]), cutoff=cutoff)
    if (found := march(system, outline, pilot, random, length, most)) is None:
        detail = f"{name} relaxes in a time of {1 / rate:.3g}, and the fastest mode in {1 / modes.max():.3g}"
        raise Unsolved(Status.settles_too_slowly, detail)
    return found


def brief_round(system: System, settling: TimeGrid) -> TimeGrid | None:
    """A round on the margin's own time scale, if a slower mode has made those of `settling` far longer.

    Realisations are guided once in a round, so in long ones they would not reach the tail from which they tip.
    """
    length = _ROUND / margin_rates(system, np.asarray(system.rest), system.t0)[0]
    if not _BRIEFER * length < settling.t[-1]:
        return None
    return settling._replace(t=np.append(settling.t[settling.t < length], length))


class Basin:
    """The test of lying in the first well."""

    def __init__(self, system: System, settling: TimeGrid, start: Start) -> None:
        self.system, self.rest, self._settling, self._start = system, start.centre[:, None], settling, start
        self._still, self._round = settling.dynamics._replace(D=0.0), settling.steps(1)
        ends = np.add.outer(settling.t[-1] * np.arange(_STRIDE), settling.t[1:])
        self._stride = settling._replace(t=np.append(0, ends)).steps(1)
        jacobian, slower_than = scaled_jacobian(system), _ROUND / settling.t[-1] / np.sqrt(GAP)
        self._newton = np.linalg.inv(jacobian) * system.scales[:, None] / system.scales
        has_unsettled = -np.linalg.eigvals(jacobian).real.max() < slower_than
        self._unsettled = projector(system, slower_than) if has_unsettled else None
        sizes = np.linalg.norm(start.factor, axis=1)
        is_spread = sizes > 1e-9 * system.scales
        # One that the noise does not spread linearly may still be driven by the squares of the others.
        axes = np.eye(start.draws)
        driven = np.nan_to_num(np.abs(self._missed(start(np.hstack([axes, -axes])))), posinf=0)
        sizes = np.where(is_spread, sizes, np.maximum(_THIN * system.scales, driven.max(axis=1)))
        factor, ridge = start.factor / sizes[:, None], np.diag(np.where(is_spread, _THIN**2, 1.0))
        self._whiten = np.linalg.inv(np.linalg.cholesky(factor @ factor.T + ridge)) / sizes

    @np.errstate(all="ignore")
    def _missed(self, x: Floats) -> Floats:
        """By how much Newton's step from each state misses the bottom."""
        return x - self.rest - self._newton @ self.system.values("drift", x, self.system.t0)

    def _is_allowed(self, x: Floats) -> np.ndarray:
        system, box = self.system, np.asarray(self._start.box)
        allowed = np.asarray(((box[:, :1] <= x) & (x <= box[:, 1:])).all(axis=0))
        if self._still.multiplicative:
            allowed &= np.isfinite(system.values("noise", x, system.t0)).all(axis=(0, 1))
        if self._still.absorbing and system.has_tipped:
            allowed &= ~(system.values("margin", x, system.t0) >= 0)
        return allowed

    def holds(self, x: Floats, random: np.random.Generator) -> np.ndarray:
        """Whether each state has not tipped, and the noise-free flow takes it to the bottom of the well."""
        return np.isfinite(self._rounds_to_return(x, random))

    @np.errstate(all="ignore")
    def _rounds_to_return(self, x: Floats, random: np.random.Generator) -> Floats:
        """Until the flow has taken each state to where the well is nearly linear; or inf."""
        rounds, particles, waiting = np.full(x.shape[1], np.inf), Particles.at(x), np.arange(x.shape[1])
        particles.fate[ALIVE] = self._is_allowed(x)
        done = 0
        for look in range(_PATIENCE * (1 if self._unsettled is None else 2)):
            is_near = np.square(self._whiten @ self._missed(particles.x)).sum(axis=0) < _NEARLY_LINEAR**2
            is_alive = particles.fate[ALIVE] > 0
            rounds[waiting[is_near & is_alive]] = done
            (open_,) = np.nonzero(is_alive & ~is_near)
            if not len(open_):
                break
            particles, waiting = particles.take(open_), waiting[open_]
            if self._unsettled is not None and look >= _PATIENCE:  # the fast modes are at rest: hurry the slow ones
                particles.x += np.expm1(-_ROUND) * self._unsettled @ (particles.x - self.rest)
            is_late = _PATIENCE // 2 <= look < _PATIENCE
            advance(self._still, self._stride if is_late else self._round, particles, random)
            done += _STRIDE if is_late else 1
        return rounds

    @np.errstate(all="ignore")
    def rounds_to_settle(self, random: np.random.Generator) -> int:
        """Those that tip early start far out, and the noise fills that tail no faster than the flow empties it.

        Where the barrier is softer than the well, that takes many more relaxation times than the bulk needs.
        """
        system, start = self.system, self._start
        if not system.has_tipped:
            return ROUNDS
        way, slowest = margin_slope(system, start.centre, system.t0) @ start.factor, 0.0
        for side in SIDES:
            rounds = self._rounds_to_return(start(np.outer(side * way / np.linalg.norm(way), _RAY)), random)
            if inside := int(_INSIDE * np.argmin(np.append(np.isfinite(rounds), False))):
                slowest = max(slowest, rounds[inside - 1])
        return max(ROUNDS, ROUNDS // 2 + 3 * int(slowest))

    def keep(self, x: Floats, otherwise: Floats, random: np.random.Generator) -> Floats:
        """`x` where it lies in the well and has not tipped, and `otherwise` elsewhere."""
        return np.where(self.holds(x, random), x, otherwise)

    def is_cut(self, random: np.random.Generator) -> bool:
        """Whether the density is visibly cut off, by the share of a pilot's rounds that end outside the well."""
        dynamics, steps = self._settling.dynamics._replace(absorbing=False), self._settling.steps(2)
        start, most = self._start, _CUT_SHARE * ROUNDS * _CUT_PILOT
        if self._unsettled is not None:  # those modes keep their Gaussian, and no round would show its losses
            deviations = start(random.normal(size=(start.draws, ROUNDS * _CUT_PILOT))) - self.rest
            if np.count_nonzero(~self.holds(self.rest + self._unsettled @ deviations, random)) > most:
                return True
        x, lost = self.keep(start(random.normal(size=(start.draws, _CUT_PILOT))), self.rest, random), 0
        for _ in range(ROUNDS):
            advance(dynamics, steps, moved := Particles.at(x), random)
            is_in = (moved.fate[ALIVE] > 0) & self.holds(moved.x, random)
            x, lost = np.where(is_in, moved.x, x), lost + int(np.count_nonzero(~is_in))
            if lost > most:
                return True
        return False
