"""What happens within a step, where the path is taken for a Brownian bridge: reflection at a wall, and tipping."""

import math

import numpy as np

from ratetip._jit import lean
from ratetip._model.elementary import split_log
from ratetip._solvers.sampling.stepping.block import (
    ALIVE,
    APPROACH,
    GAP,
    MET,
    NEW,
    NEW_GAP,
    NEW_SPREAD,
    NOW,
    POINT,
    REJECTED,
    SCRATCH,
    SPARE,
    SPREAD,
    WILD,
    Block,
)
from ratetip._solvers.sampling.stepping.dynamics import Dynamics
from ratetip._solvers.sampling.stepping.random import Lanes, fill_uniform, normal, uniform
from ratetip._types import Floats

NO_CROSSING = 30.0  # a bridge's probability exp(-30) is not drawn for


@lean
def reflect(dynamics: Dynamics, block: Block, lanes: Lanes, h: float, count: int) -> bool:
    """Push each end back by as much as its bridge went through the wall (Lepingle). Whether there is any wall.

    The gauge is at NOW. These ends are put in POINT, and those in NEW are only stopped at the walls.
    """
    r, marks, now, new, pushed = block.gauge, block.marks, block.states[NOW], block.states[NEW], block.states[POINT]
    n, m, uniforms, has_walls = len(now), dynamics.noises, block.states[SPARE, 0], False
    for i in range(n):
        has_walls |= dynamics.walls[i, 0] > -np.inf or dynamics.walls[i, 1] < np.inf
    for i in range(n if has_walls else 0):
        low, high = dynamics.walls[i, 0], dynamics.walls[i, 1]
        for j in range(count):
            pushed[i, j] = new[i, j]
        if low == -np.inf and high == np.inf:
            continue
        fill_uniform(lanes, uniforms, count)
        for j in range(count):
            marks[SCRATCH, j] = 0.0
        for k in range(m):
            g = dynamics.gauge.outputs[1 + n + i * m + k]
            for j in range(count):
                marks[SCRATCH, j] += r[g, j] ** 2
        for j in range(count):
            marks[SCRATCH, j] *= -4 * dynamics.D * h * split_log(uniforms[j], 0.0)[0]
        for j in range(count):
            start, end = now[i, j], new[i, j]
            depth = math.sqrt((end - start) ** 2 + marks[SCRATCH, j])
            below, above = low - (start + end - depth) / 2, (start + end + depth) / 2 - high
            new[i, j] = low if end < low else high if end > high else end
            end += (below if below > 0 else 0.0) - (above if above > 0 else 0.0)
            pushed[i, j] = low if end < low else high if end > high else end
    return has_walls


@lean
def fill_spread(dynamics: Dynamics, r: Floats, gradient: int, spread: Floats, scratch: Floats, count: int) -> None:
    """|grad(margin) g|^2 from the gauge's registers, where the gradient's outputs begin at that place."""
    n, m, outputs, entries = len(dynamics.reach), dynamics.noises, dynamics.gauge.outputs, dynamics.entries
    for j in range(count):
        spread[j] = scratch[j] = 0.0
    for entry in range(len(entries)):
        i, k = entries[entry, 0], entries[entry, 1]
        slope, g = outputs[gradient + i], outputs[1 + n + i * m + k]
        for j in range(count):
            scratch[j] += r[slope, j] * r[g, j]
        if entry + 1 == len(entries) or entries[entry + 1, 1] != k:
            for j in range(count):
                spread[j], scratch[j] = spread[j] + scratch[j] ** 2, 0.0


@lean
def measure(dynamics: Dynamics, r: Floats, level: float, marks: Floats, count: int) -> None:
    """Fill NEW_GAP and NEW_SPREAD from the gauge's registers."""
    margin, sign, points = dynamics.gauge.outputs[0], dynamics.sign, 1 if dynamics.flat else count
    fill_spread(dynamics, r, 1 + 0 * count, marks[NEW_SPREAD], marks[SCRATCH], points)  # a literal would compile twice
    shared = marks[NEW_SPREAD, 0]
    for j in range(count):
        marks[NEW_GAP, j] = level - sign * r[margin, j]
        marks[NEW_SPREAD, j] = shared if points == 1 else marks[NEW_SPREAD, j]


@lean
def _crossing(lanes: Lanes, j: int, before: float, after: float, variance: float) -> float:
    """The fraction of a step at which a Brownian bridge first meets a level, given that it does.

    `before` and `after` are its distances from the level at the ends. The odds of the fraction are inverse
    Gaussian, and are drawn as by Michael, Schucany and Haas.
    """
    if before <= 0 or not 0 < after < np.inf:
        return 0.0 if before <= 0 else 1.0
    w = normal(lanes, j) ** 2 * variance / (2 * before * after) if variance < np.inf else 0.0
    root = 1 + w + math.sqrt(w * (2 + w))
    odds = before / after * (1 / root if uniform(lanes, j) * (1 + root) <= root else root)
    return 1 - 1 / (1 + odds)


@lean
def meeting(lanes: Lanes, marks: Floats, j: int, before: float, after: float, variance: float, chance: float) -> float:
    """The fraction of the step at which a margin meets its level, or inf.

    `variance` is half that of its change, and `chance` a uniform number.
    """
    if np.isnan(after):  # as with log(x) < -9, the margin need not be defined far beyond the threshold
        meets = marks[APPROACH, j] > 0 and marks[WILD, j] == 0
    else:
        meets = after <= 0 or (before > 0 and chance < math.exp(-before * after / variance))
    return _crossing(lanes, j, before if before > 0 else 0.0, abs(after), 2 * variance) if meets else np.inf


@lean
def decide(dynamics: Dynamics, block: Block, lanes: Lanes, t: float, h: float, count: int) -> int:
    """Note who has tipped in this step, and stop those that are done. Return how many have stopped."""
    marks, alive, met = block.marks, block.fate[ALIVE], block.fate[MET]
    scale, floor, near, stopped = dynamics.D * h, dynamics.floor, 0, 0
    is_watched, goes_on = dynamics.events > 0, not dynamics.absorbing  # `events.watch` has then noted who has tipped
    for j in range(count):
        before, after = marks[GAP, j], marks[NEW_GAP, j]
        is_far = before * after > NO_CROSSING / 2 * scale * (marks[SPREAD, j] + marks[NEW_SPREAD, j])
        is_quiet = (met[j] == np.inf) | goes_on if is_watched else (is_far & (after > 0)) | (met[j] < np.inf)
        is_plain = is_quiet & (marks[WILD, j] == 0) & (not -after < floor)
        marks[SCRATCH, j] = 0.0 if is_plain | (marks[REJECTED, j] != 0) else alive[j]
        near += marks[SCRATCH, j] != 0
    for j in range(count if near else 0):
        if marks[SCRATCH, j] == 0:
            continue
        before, after = marks[GAP, j], marks[NEW_GAP, j]
        variance = scale * math.sqrt(marks[SPREAD, j] * marks[NEW_SPREAD, j])
        if not is_watched and met[j] == np.inf:
            met[j] = t + h * meeting(lanes, marks, j, before, after, variance, uniform(lanes, j))
        if (met[j] != np.inf and dynamics.absorbing) or marks[WILD, j] != 0 or -after < floor:
            alive[j], stopped = 0.0, stopped + 1
    return stopped
