"""The modes of the linearised drift: how long a step they allow, and which of them the stiff scheme may leave out."""

import numpy as np

from ratetip._model.system import System
from ratetip._types import Floats

_SLOWEST, _FASTEST = 0.5, 1.0  # a step times the rate of these modes, for the median state
_STABLE = 1.5  # and times the fastest rate, for nearly all
_ACROSS = 1 / 8  # the variance of a step between two walls, over their distance squared
# Standard deviations of a mode. In a cubic well, a barrier beyond the last is crossed with a probability under 1e-40.
_EXCURSIONS = np.outer([-1, 1], [3, 6, 12, 18, 24]).ravel()
_BESIDE = 1e-6  # of a typical change
_VISIBLE = 0.05  # of the margin's variance, for a mode to count as one by which the system tips


def _jacobians(system: System, x: Floats, t: float) -> Floats:
    return np.nan_to_num(np.moveaxis(system.values("drift_x", x, t), -1, 0), posinf=0, neginf=0)


def eigenvalues(system: System, x: Floats, t: float) -> np.ndarray:
    """(states, modes)"""
    return np.linalg.eigvals(_jacobians(system, x, t))


@np.errstate(all="ignore")
def _modes(system: System, x: Floats, t: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, Floats]:
    """For each state and mode: the eigenvalue, the right and the left vector, and the stationary variance over D."""
    scales = system.scales
    rates, right = np.linalg.eig(_jacobians(system, x, t) * scales / scales[:, None])
    left, right = np.linalg.pinv(right) / scales, right.swapaxes(1, 2) * scales
    diffusion = np.nan_to_num(np.moveaxis(system.values("diffusion", x, t), -1, 0))
    driving = np.einsum("smi,sij,smj->sm", left, diffusion, left.conj()).real
    return rates, right, left, np.abs(driving) / np.maximum(np.abs(rates.real), 1 / (system.t1 - system.t0))


@np.errstate(all="ignore")
def unresolved_rates(system: System, D: float, x: Floats, t: float, cutoff: float) -> Floats:
    """(states, modes) the rate of each mode, or 0 if steps need not resolve it.

    That is so if it is damped, faster than `cutoff`, and cannot tip the system by itself: however far the noise takes
    it, it is pulled back, and `tipped` does not hold there.
    """
    if cutoff == np.inf:
        return np.abs(eigenvalues(system, x, t))
    rates, right, left, variance = _modes(system, x, t)
    moves = np.einsum("smi,sm,e->isme", right.real, np.sqrt(D * variance), _EXCURSIONS)
    centre = x[..., None, None]
    points = np.clip(centre + moves, *system.bounds.T[..., None, None, None])
    pull, moved = (
        np.einsum("smi,isme->sme", left, change)
        for change in (system.values("drift", points, t) - system.values("drift", centre, t), points - centre)
    )
    # A mode that the noise does not reach moves by rounding alone.
    is_moved = (np.abs(points - centre) > 1e-9 * (np.abs(centre) + system.scales[:, None, None, None])).any(axis=0)
    may_tip = is_moved & ((pull / moved).real >= 0)
    if system.has_tipped:
        may_tip |= (system.values("margin", points, t) >= 0) & (system.values("margin", centre, t) < 0)
    is_damped = (np.abs(rates) > cutoff) & (rates.real < -np.abs(rates.imag))
    return np.where(is_damped & ~may_tip.any(axis=-1), 0, np.abs(rates))


@np.errstate(all="ignore")
def longest_step(system: System, D: float, x: Floats, t: float, cutoff: float, walls: Floats) -> float:
    rates = unresolved_rates(system, D, x, t, cutoff)
    slowest, fastest, median = np.sort(rates.min(axis=1)), np.sort(rates.max(axis=1)), len(rates) // 2
    rate = max(slowest[median] / _SLOWEST, fastest[median] / _FASTEST, fastest[-2] / _STABLE, 1e-300)
    if np.isfinite(widths := walls[:, 1] - walls[:, 0]).any():
        spreading = 2 * D * np.nan_to_num(np.diagonal(system.values("diffusion", x, t))).mean(axis=0)
        rate = max(rate, np.max(spreading / widths**2) / _ACROSS)
    return 1 / rate


def margin_slope(system: System, x: Floats, t: float) -> Floats:
    """Just beside `x`, as the margin of abs(x) > 1 has none at the bottom of its well."""
    beside = x + _BESIDE * system.scales * np.sqrt(np.arange(system.size) + 1)
    return system.values("margin_x", np.clip(beside, *system.bounds.T), t)


@np.errstate(all="ignore")
def margin_rates(system: System, x: Floats, t: float) -> tuple[float, float]:
    """The slowest decay and the fastest rate, of the modes that show in the margin's fluctuations about `x`."""
    rates, right, _, variance = (values[0] for values in _modes(system, x[:, None], t))
    shares = np.nan_to_num(np.abs(right @ margin_slope(system, x, t)) ** 2 * variance)
    visible = rates[shares >= _VISIBLE * shares.sum()] if shares.any() else np.array([system.rate])
    return float(np.abs(visible.real).min()), float(np.abs(visible).max())
