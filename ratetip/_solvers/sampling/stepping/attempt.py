"""One attempt at a step of a block: the scheme, the walls, the test of the step, and who has tipped in it."""

import numpy as np

from ratetip._jit import lean
from ratetip._model.machine import Field, run
from ratetip._model.operations import X
from ratetip._solvers.sampling.stepping.bessel import land_softly
from ratetip._solvers.sampling.stepping.block import (
    ALIVE,
    GAP,
    KICK,
    MET,
    NEW,
    NEW_APPROACH,
    NEW_GAP,
    NEW_SPREAD,
    NOW,
    POINT,
    REJECTED,
    SHORT,
    SPREAD,
    STOPPED,
    UNDEFINED,
    Block,
)
from ratetip._solvers.sampling.stepping.bridge import decide, measure, reflect
from ratetip._solvers.sampling.stepping.control import along_gradient, find_wild, note_approach, reject
from ratetip._solvers.sampling.stepping.dynamics import Dynamics
from ratetip._solvers.sampling.stepping.events import watch
from ratetip._solvers.sampling.stepping.random import Lanes
from ratetip._solvers.sampling.stepping.schemes import euler, evaluate_on, explicit, implicit
from ratetip._types import Floats


@lean
def gauge_at(dynamics: Dynamics, block: Block, state: int, t: float, level: float, count: int) -> None:
    """Fill the gauge's registers, NEW_GAP and NEW_SPREAD, at one row of the states."""
    evaluate_on(dynamics.gauge, block.gauge, block.states[state], t, dynamics.frozen_at, count)
    measure(dynamics, block.gauge, level, block.marks, count)


@lean
def _load(field: Field, r: Floats, first: int, values: Floats, count: int) -> None:
    for i in range(len(values)):
        for j in range(count):
            r[first + i, j] = values[i, j]
    run(field, r, 0, field.drift_start, count)


@lean
def load_parameters(dynamics: Dynamics, block: Block, count: int) -> None:
    """Put each lane's own parameters in the registers, with all that follows from them alone."""
    if dynamics.own:
        first, values = X + len(dynamics.reach), block.fate[len(block.fate) - dynamics.own :]
        _load(dynamics.slope, block.slope, first, values, count)
        _load(dynamics.gauge, block.gauge, first, values, count)
        if dynamics.stiff:
            _load(dynamics.jacobian, block.jacobian, first, values, count)


@lean
def _note_stops(block: Block, t: float, h: float, is_absorbing: bool, count: int) -> None:
    """One that has tipped for good is left where it was then, and any other at its last state before."""
    fate, marks, now, new = block.fate, block.marks, block.states[NOW], block.states[NEW]
    for j in range(count):
        if fate[ALIVE, j] == 0 and fate[STOPPED, j] == np.inf:
            is_defined = True
            for i in range(len(new)):
                is_defined &= not np.isnan(new[i, j])
            fate[STOPPED, j], fate[SHORT, j] = t + h, marks[NEW_GAP if is_defined else GAP, j]
            fate[UNDEFINED, j] = not is_defined and not marks[GAP, j] <= 0
            for i in range(len(new) if is_defined and is_absorbing and fate[MET, j] < np.inf else 0):
                now[i, j] += min((fate[MET, j] - t) / h, 1.0) * (new[i, j] - now[i, j])


@lean
def attempt(
    dynamics: Dynamics,
    block: Block,
    lanes: Lanes,
    parts: Floats,
    t: float,
    h: float,
    level: float,
    tolerance: float,
    count: int,
) -> tuple[int, int]:
    """Move the lanes whose step passes. Return how many are rejected, and how many have stopped.

    It needs `gauge_at` of the step's start, and leaves that of its end, where the margin has the `level`. `parts` is
    the work space of `bessel`, and is empty if no wall needs it.
    """
    marks, now, new, step = block.marks, block.states[NOW], block.states[NEW], block.states[KICK]
    may_bend = dynamics.stiff or not dynamics.flat
    for j in range(count):
        marks[GAP, j], marks[SPREAD, j] = marks[NEW_GAP, j], marks[NEW_SPREAD, j]
    if dynamics.stiff:
        implicit(dynamics, block, t, h, count)
    else:
        explicit(dynamics, block, t, h, count)
    if find_wild(dynamics.reach, new, block, count):
        euler(dynamics, block, t, h, count)
        find_wild(dynamics.reach, new, block, count)
    if len(parts):
        land_softly(dynamics, block, lanes, parts, t, h, count)
    if may_bend:
        for i in range(len(now)):
            for j in range(count):
                step[i, j] = new[i, j] - now[i, j]
        note_approach(dynamics, block, step, count)
    has_walls = reflect(dynamics, block, lanes, h, count)
    if may_bend:  # the step is judged without the reflection, whose random numbers its halves would draw anew
        gauge_at(dynamics, block, NEW, t + h, level, count)
        along_gradient(dynamics, block.gauge, step, marks[NEW_APPROACH], count)
    rejected = reject(dynamics, block, h, tolerance, count)
    for i in range(len(new) if has_walls else 0):
        for j in range(count):
            new[i, j] = block.states[POINT, i, j]
    if has_walls or not may_bend:
        gauge_at(dynamics, block, NEW, t + h, level, count)
    if dynamics.events:
        watch(dynamics, block, lanes, t, h, count)
    stopped = decide(dynamics, block, lanes, t, h, count)
    if stopped:
        _note_stops(block, t, h, dynamics.absorbing, count)
    alive, is_rejected = block.fate[ALIVE], marks[REJECTED]
    for i in range(len(now)):
        for j in range(count):
            now[i, j] = new[i, j] if alive[j] > is_rejected[j] else now[i, j]
    return rejected, stopped
