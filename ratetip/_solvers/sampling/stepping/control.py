"""Local step control: which realisations must take a step again, in two halves.

The time grid suits the ordinary realisation. One that climbs a barrier, or meets a steep or curved place, needs
shorter steps, and no pilot can be relied on to go there. So each step of each realisation is held to what the schemes
and the bridge assume. With the tolerance k, which falls in proportion to the grid's steps:

    drift     h |f(a) - f(b)| <= k |a - b|, for two states a and b within the step
    noise     |g(a) W - g(b) W|^2 <= k |a - b|^2
    reach     the margin's variance over the step is a small share of its distance from the threshold, squared; and
              likewise from a narrow feature of the drift
    spread    where the drift carries the margin along, its noise changes by at most the share k
    bend      near the threshold, the margin departs little from a Brownian motion with constant drift

Each left side falls as h against its right side. The halves follow the same Brownian path, as they must for an
adaptive step to converge (Gaines and Lyons), so no test may read a random number that they would draw anew.
"""

import math

from ratetip._jit import inlined, lean
from ratetip._solvers.sampling.stepping.block import (
    ALIVE,
    APPROACH,
    BEND,
    BESSEL,
    DRIFT_CHANGE,
    EULER,
    GAP,
    MET,
    MOVE,
    NEW_APPROACH,
    NEW_GAP,
    NEW_SPREAD,
    NOISE_CHANGE,
    REJECTED,
    SPREAD,
    WILD,
    Block,
)
from ratetip._solvers.sampling.stepping.bridge import NO_CROSSING
from ratetip._solvers.sampling.stepping.dynamics import Dynamics
from ratetip._types import Floats

# These shares of the tolerance make a step of the usual length just pass, in a well four deviations from the threshold.
_REACH, _BEND = 1 / 12, 1 / 4
_CARRIED = 4.0  # standard deviations of a step: a longer move of the margin is the drift's
_CROSSING = 1 / 8  # of the tolerance for the step that crosses, as its time takes the noise for constant
_FINEST = 1e-8  # a variance of the margin, over its typical distance squared, that the wall of any variable may keep
_BENT_REACH = 4.0  # the margin may have gone twice its bend towards the threshold


@lean
def find_wild(reach: Floats, x: Floats, block: Block, count: int) -> bool:
    """Mark the living lanes that are undefined or have blown up. Whether there are any."""
    alive, wild, found = block.fate[ALIVE], block.marks[WILD], 0
    for j in range(count):
        wild[j] = 0.0
    for i in range(len(x)):
        limit = reach[i]
        for j in range(count):
            is_wild = (not abs(x[i, j]) < limit) & (alive[j] != 0)
            wild[j] = 1.0 if is_wild else wild[j]
            found += is_wild
    return found > 0


@lean
def along_gradient(dynamics: Dynamics, r: Floats, change: Floats, rise: Floats, count: int) -> None:
    """What a change of state adds to the margin, by its gradient in the gauge's registers `r`."""
    for j in range(count):
        rise[j] = 0.0
    for i in range(len(change)):
        slope = dynamics.gauge.outputs[1 + i]
        for j in range(count):
            rise[j] += r[slope, j] * change[i, j]


@lean
def note_approach(dynamics: Dynamics, block: Block, step: Floats, count: int) -> None:
    """Fill APPROACH, and for the stiff scheme BEND. The explicit one resolves the drift, so its margin cannot bend."""
    marks = block.marks
    along_gradient(dynamics, block.gauge, step, marks[APPROACH], count)
    if dynamics.stiff:
        along_gradient(dynamics, block.gauge, block.states[EULER], marks[BEND], count)
        for j in range(count):
            marks[BEND, j] = abs(marks[BEND, j] - marks[APPROACH, j])


@inlined
def _is_steep(marks: Floats, j: int, floor: float, tolerance: float) -> bool:
    """The tests of the drift and the noise. A change whose square is under the `floor` passes."""
    drift, noise, move = marks[DRIFT_CHANGE, j], marks[NOISE_CHANGE, j], marks[MOVE, j]
    is_noisy = (noise > tolerance * move) & (noise > floor) & (marks[BESSEL, j] == 0)
    return ((drift > tolerance**2 * move) & (drift > floor)) | is_noisy


@inlined
def _reaches(marks: Floats, j: int, variance: float, first_gap: float, tolerance: float) -> bool:
    """Beside a wall where the noise dies a path is no Brownian bridge, so the threshold must be out of its reach."""
    gap = marks[GAP, j]
    is_in_reach = (gap**2 < NO_CROSSING * variance) & (variance > _FINEST * first_gap**2)
    return (variance > _REACH * tolerance * (gap + first_gap) ** 2) | (is_in_reach & (marks[BESSEL, j] != 0))


@inlined
def _spreads(marks: Floats, j: int, per_spread: float, tolerance: float) -> bool:
    before, after = marks[SPREAD, j], marks[NEW_SPREAD, j]
    is_carried = (marks[GAP, j] - marks[NEW_GAP, j]) ** 2 > _CARRIED**2 * per_spread * (before + after) / 2
    allowed = tolerance * (1.0 if marks[NEW_GAP, j] > 0 else _CROSSING) * (before + after)
    return is_carried & (abs(after - before) > allowed)


@inlined
def _bends(marks: Floats, j: int, variance: float, tolerance: float) -> bool:
    approach = marks[APPROACH, j]
    bend = (marks[BEND, j] + abs(marks[NEW_APPROACH, j] - approach)) ** 2
    is_near = marks[GAP, j] * marks[NEW_GAP, j] < NO_CROSSING / 2 * variance + _BENT_REACH * bend
    return is_near & (bend > _BEND * tolerance * (variance + approach**2))


@lean
def reject(dynamics: Dynamics, block: Block, h: float, tolerance: float, count: int) -> int:
    """Fill REJECTED, and return how many are. At an infinite `tolerance` none is, which ends the halving.

    A change too small to matter passes, or a jump of f or g would be refined without end. What matters shrinks
    towards the threshold, as a population's does towards extinction.
    """
    marks, alive, met, first_gap = block.marks, block.fate[ALIVE], block.fate[MET], dynamics.first_gap
    per_spread, least, rejected = 2 * dynamics.D * h, (tolerance * dynamics.negligible / first_gap) ** 2, 0
    if tolerance == math.inf:
        for j in range(count):
            marks[REJECTED, j] = 0.0
        return 0
    for j in range(count):
        is_open, gap = met[j] == math.inf, marks[GAP, j]
        fails = _is_steep(marks, j, least * (gap if is_open & (gap < first_gap) else first_gap) ** 2, tolerance)
        fails |= is_open & _reaches(marks, j, per_spread * marks[SPREAD, j], first_gap, tolerance)
        marks[REJECTED, j] = alive[j] if fails else 0.0
    low, high, width = dynamics.features[0], dynamics.features[1], dynamics.features[2]
    for j in range(count if width < math.inf else 0):
        distance = max(low - marks[GAP, j], marks[GAP, j] - high, 0.0) + width
        fails = per_spread * marks[SPREAD, j] > _REACH * tolerance * distance**2
        marks[REJECTED, j] = alive[j] if fails else marks[REJECTED, j]
    for j in range(0 if dynamics.flat and not dynamics.stiff else count):
        fails = _spreads(marks, j, per_spread, tolerance) | _bends(marks, j, per_spread * marks[SPREAD, j], tolerance)
        marks[REJECTED, j] = alive[j] if fails & (met[j] == math.inf) & (marks[BESSEL, j] == 0) else marks[REJECTED, j]
    for j in range(count):
        rejected += marks[REJECTED, j] != 0
    return rejected
