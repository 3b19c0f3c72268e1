"""How to follow a curved ridge of the likelihood, along which parameters make up for each other.

One that leads to infinity mostly follows a power law, as where the record fixes only a product, so logarithms
straighten it. Along any, the drift and the noise hardly change, and those are cheap to match.
"""

import numpy as np

from ratetip._fitting.likelihood.record import Plan
from ratetip._fitting.unknowns import Surface, Unknowns
from ratetip._types import Floats

E_FOLDS = 2.0  # by which a chart lets a coordinate change in its logarithm
# Of a coordinate: the move that tests how a ridge bends; over a much smaller standard error it is straight.
_PROBE = 0.2
_CORRECTIONS = 5  # of Gauss and Newton's method, which then has converged if it will
_NUDGE = 1e-7  # of a coordinate, in a difference of the drift and the noise


class Chart:
    """Moves from `start`. For the coordinates that are `bent` they are in the logarithm, times the start."""

    def __init__(self, unknowns: Unknowns, start: Floats, bent: np.ndarray) -> None:
        self.start, self.bent, self._ends = start, bent, np.array([unknowns.low, unknowns.high])
        self._bounds = np.where(bent, start * np.log(np.maximum(self._ends / start, 0)), self._ends - start)
        reach = np.where(bent, E_FOLDS * np.abs(start), np.inf)
        self.low, self.high = np.clip(self._bounds, -reach, reach)

    def allows(self, move: Floats) -> np.ndarray:
        """For each coordinate, whether it stays within its prior."""
        return (self._bounds[0] <= move) & (move <= self._bounds[1])

    def place(self, move: Floats) -> Floats:
        return np.clip(np.where(self.bent, self.start * np.exp(move / self.start), self.start + move), *self._ends)


def straighter(
    surface: Surface, u: Floats, plan: Plan | None, terms: Floats, slopes: Floats, root: Floats, along: np.ndarray
) -> Chart:
    """The plain chart, or that in the logarithms of the coordinates `along` a ridge if there the `terms` keep much
    better to their `slopes`. `root` is a root of the covariance.
    """
    unknowns, doubt = surface.unknowns, np.linalg.norm(root, axis=1) / np.abs(u)
    bent = along & ~unknowns.is_square & ~unknowns.is_log & (doubt > _PROBE / 4)
    bent &= np.abs(u) * np.linalg.norm(slopes, axis=0) > 1  # or it is 0 for all that the record can tell
    charts = Chart(unknowns, u, np.zeros(len(u), bool)), Chart(unknowns, u, bent)
    k = np.argmax(np.where(bent, doubt, 0))
    if not bent.any() or doubt[k] < _PROBE / 2:
        return charts[0]
    move = root @ root[k] / (root[k] @ root[k]) * _PROBE * u[k]
    move = move if charts[0].allows(move).all() else -move
    plain, logarithmic = (
        np.linalg.norm(surface.terms(one.place(move), plan) - terms - slopes @ move) for one in charts
    )
    return charts[bool(2 * logarithmic < plain)]


def extrapolated(unknowns: Unknowns, a: Floats, b: Floats, k: int, place: float) -> tuple[Floats, Floats]:
    """Where the coordinate k is at `place`: on the line through the points a and b, and on the power law."""
    line = a + (b - a) * (place - a[k]) / (b[k] - a[k])
    log_a, log_b, log_line = (np.where(unknowns.is_log, u, np.log(np.abs(u))) for u in (a, b, line))
    exponents = (log_b - log_a) / (log_b[k] - log_a[k])
    logs = log_a + exponents * (log_line[k] - log_a[k])
    # As one factor of a product passes through 0, the other passes through infinity.
    signs = np.where((np.abs(exponents) > 0.5) & (place * a[k] < 0) & ~unknowns.is_log[k], -1, 1)
    power = np.where(unknowns.is_log, logs, signs * np.sign(a) * np.exp(logs))
    power = np.where(np.isfinite(power), power, line)
    line[k] = power[k] = place
    return line, power


def matched(surface: Surface, u: Floats, held: int, other: Floats) -> Floats:
    """From u, and with one coordinate `held`, the point whose drift and noise are most like those at the `other`.

    The steps are taken whole, as a line search would creep along the ridge.
    """
    unknowns, features, free = surface.unknowns, surface.likelihood.features, np.arange(len(u)) != held
    wanted = features(unknowns.values(other))
    for _ in range(_CORRECTIONS):
        moves = np.diag(unknowns.sizes(u))[free]
        here, *nudged = (features(unknowns.values(one)) for one in (u, *(u + _NUDGE * moves)))
        slopes = (np.array(nudged) - here) / _NUDGE
        if not np.isfinite(pull := slopes @ (wanted - here)).all():
            break
        # A move by a coordinate's own size counts as much as a miss by a standard error.
        step = np.linalg.lstsq(slopes @ slopes.T + np.eye(len(moves)), pull, rcond=0)[0] @ moves
        u = np.clip(u + step, unknowns.low, unknowns.high)
    return u
