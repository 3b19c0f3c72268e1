"""How the mesh moves: with the noise-free orbit, and stretching with the width of the density about it.

In this frame a narrow peak is almost at rest, and time steps can be long. It bears only on the cost: any smooth
frame between the boundaries is exact.
"""

import numpy as np

from ratetip._brackets import first_change
from ratetip._solvers.fokker_planck.problem.equation import Equation
from ratetip._solvers.fokker_planck.problem.linear_noise import LinearNoise
from ratetip._solvers.fokker_planck.space.moving_mesh import Frame, resampled
from ratetip._solvers.walls import SIDES
from ratetip._types import Floats

_WIDEST = 0.1  # the width levels off at this fraction of the system's length, where linearising fails
_CLEARANCE = 3.0  # standard deviations. Nearer to a boundary, the survivors no longer follow the orbit.
# Of the system's length. A wider density has no peak, and a mesh that ran away with its orbit would only cost more.
_BLURRED = 0.5
_LARGEST_CHANGE = 0.2  # between two nodes, of the distance to a boundary and of the easing
_MOST_HALVINGS = 30
# A mesh at rest keeps vertices on the drift's corners. It is chosen if the peak travels fewer widths than this.
_TRAVEL_FOR_A_KINK, _TRAVEL_FOR_A_JUMP = 30.0, 3000.0
_SCAN = 4001


def fixed(equation: Equation, low: float, high: float) -> Floats:
    """Boundaries at rest, as rows t, the lower, its slope, the upper and its slope."""
    return np.array([equation.span, [low, low], [0.0, 0.0], [high, high], [0.0, 0.0]])


def frame_between(
    equation: Equation, linearised: LinearNoise, boundaries: Floats, direction: float, eased: bool = True
) -> Frame:
    """It follows the `linearised` density. Unless the boundaries do too, it must be `eased` to stay inside."""
    both = np.vstack([linearised.path, boundaries[1:]]) if np.array_equal(linearised.path[0], boundaries[0]) else None
    if both is None:
        t = np.union1d(linearised.path[0], boundaries[0])
        both = np.vstack([resampled(linearised.path, t), resampled(boundaries, t)[1:]])
    both[3], both[4] = (both[3] + np.log(equation.D)) / 2, both[4] / 2  # of the standard deviation
    widest = np.log(_WIDEST * equation.length)
    path = _eased(equation, _at_rest_in_a_heavy_tail(equation, both), widest) if eased else _levelled(both, widest)
    path[5:] = resampled(boundaries, path[0])[1:] if eased else path[5:]
    pins = _pins(equation, path)
    if len(pins):
        path[1], path[2], path[3], path[4] = pins[0], 0.0, np.median(path[3]), 0.0
    ends = direction * (path[5:] - path[[1, 2, 1, 2]])
    path[5:] = ends if direction > 0 else ends[[2, 3, 0, 1]]
    # Where the orbit slides along a jump that moves, that lies at the centre.
    pins = direction * (pins - pins[0]) if len(pins) else np.zeros(int(equation.has_kinks))
    return Frame(path, direction, pins)


def _at_rest_in_a_heavy_tail(equation: Equation, rows: Floats) -> Floats:
    """A density that reaches remote states has no narrow peak to follow, and its orbit may go further than rounding
    would allow the centre to. The centre then rests, and keeps clear of nearer boundaries than the true ones.
    """
    is_remote = equation.is_remote(rows[[5, 7]]).all(axis=1)
    if is_remote.any() and np.exp(min(rows[3].max(), 700)) > _BLURRED * _WIDEST * equation.length:
        rows = rows.copy()
        rows[1], rows[2] = rows[1, 0], 0.0
        for row in np.array([5, 7])[is_remote]:
            rows[row], rows[row + 1] = rows[1] + (row - 6) * equation.extent(rows[[5, 7]]), 0.0
    return rows


def _levelled(path: Floats, widest: float) -> Floats:
    path, log_width = path.copy(), -np.logaddexp(-2 * path[3], -2 * widest) / 2
    path[3], path[4] = log_width, path[4] * np.exp(2 * (log_width - path[3]))
    return path


def _eased(equation: Equation, rows: Floats, widest: float) -> Floats:
    """The centre and the width ease to a halt from where the peak first comes near a boundary."""
    for _ in range(_MOST_HALVINGS):
        t, x, speed, log_deviation, _, low, low_speed, high, high_speed = rows
        room, path = high - low, _levelled(rows, widest)
        deviation, width = np.exp(np.clip([log_deviation, path[3]] - np.log(room), -25, 0))
        share = (x - low) / room
        distance = np.minimum(share, 1 - share)
        clipped, easing, frozen = _clipped(share, deviation, width, _BLURRED * equation.length / room)
        nearest = np.maximum(np.minimum(distance[1:], distance[:-1]), np.minimum(width[1:], width[:-1]))
        too_long = (np.abs(np.diff(np.clip(share, 0, 1))) > _LARGEST_CHANGE * nearest) | (
            np.abs(np.diff(easing)) > _LARGEST_CHANGE
        )
        too_long &= np.diff(t) > np.maximum(100 * equation.instant, 1e-11 * np.abs(t[1:]))
        if not too_long.any():
            break
        rows = resampled(rows, np.sort(np.append(t, (t[1:] + t[:-1])[too_long] / 2)))
    if easing.any():
        held, widening = easing != 0, high_speed - low_speed
        free, drifting = 1 - easing**2, speed - low_speed - share * widening
        path[1] = np.where(held, low + clipped * room, x)
        path[2] = np.where(held, low_speed + clipped * widening + free * drifting, speed)
        offset = path[3, frozen[0].astype(int)] - path[3]
        path[4] = free * (path[4] + 2 * easing * drifting / (room * frozen[1]) * offset)
        path[3] += easing**2 * offset
    return path


def _clipped(share: Floats, deviation: Floats, width: Floats, blurred: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre as a share of the domain; the easing, from -1 to 1; and the node and the scale that it stems from.

    An orbit that crosses a boundary leaves the survivors behind as soon as its linearised `deviation` reaches there,
    or is `blurred`.
    """
    clipped, easing, frozen, limit = share.copy(), np.zeros(len(share)), np.full((2, len(share)), [[0.0], [1.0]]), 1.0
    for side in (-1, 1):
        outwards = 0.5 + side * (share - 0.5)
        crosses = outwards.max() >= 1
        reach = deviation if crosses else width
        near = (1 - outwards <= _CLEARANCE * reach) | (crosses & (deviation > blurred))
        if not near.any():
            continue
        first = int(np.argmax(near))
        margin = min(reach[first], 0.25)
        limit = max(outwards[:first].max() if first else np.clip(outwards[0], margin, 1 - margin), 1 - limit)
        scale, past = min(reach[first], (1 - limit) / 2), outwards > limit
        easing[past] = side * np.tanh((outwards[past] - limit) / scale)
        clipped[past] = 0.5 + side * (limit - 0.5) + scale * easing[past]
        frozen[:, past] = [[first], [scale]]
    return clipped, easing, frozen


def _pins(equation: Equation, path: Floats) -> Floats:
    """The corners of the drift and the noise on which the mesh is to rest, the nearest to the start first."""
    low, high = path[5].max(), path[7].min()
    if not (equation.has_kinks and low < high):
        return np.empty(0)
    t = path[0, :: len(path[0]) // 16 + 1, None]
    inside = (np.linspace(low, high, _SCAN), path[1, 0] + equation.length * np.linspace(-4, 4, _SCAN))
    x = np.unique(np.clip(inside, low, high))[1:-1]
    piece = equation.piece(x, t[0])
    (i,) = np.nonzero((piece[1:] != piece[:-1]) & np.isfinite(piece[1:] + piece[:-1]))
    corners = first_change(lambda x: equation.piece(x, t[0]) != piece[i], x[i], x[i + 1])[1]
    step = 1e-10 * equation.length + 1e-14 * np.abs(corners)
    stays = (equation.piece(corners - step, t) != equation.piece(corners + step, t)).all(axis=0)
    sides = ([np.array(equation.coefficients(corners + side * k * step, t)) for side in SIDES] for k in (1, 100))
    near, far = (np.abs(above - below) for below, above in sides)
    travel = np.sum(np.abs(np.diff(path[1])) * np.exp(-np.maximum(path[3, 1:], path[3, :-1])))
    worth = travel < (_TRAVEL_FOR_A_JUMP if (near > far / 2)[..., stays].any() else _TRAVEL_FOR_A_KINK)
    corners = corners[stays & worth & (np.diff(corners, prepend=-np.inf) > step)]
    return corners[np.argsort(np.abs(corners - path[1, 0]))]
