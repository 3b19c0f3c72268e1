"""The one stepping loop: any number of realisations over a list of times, BLOCK of them at once.

Those whose step is rejected move to the front of their block and take it in two halves, and so on down, while the
others wait. The noise at the middle is drawn from the Brownian bridge, so the halves follow the same path.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratetip._compiler import by_reference
from ratetip._jit import kernel, lean
from ratetip._solvers.sampling.stepping.attempt import attempt, gauge_at, load_parameters
from ratetip._solvers.sampling.stepping.bessel import PARTS
from ratetip._solvers.sampling.stepping.block import (
    ALIVE,
    FATES,
    MET,
    NEW_GAP,
    NOW,
    OF_AN_EVENT,
    REJECTED,
    SCRATCH,
    SHORT,
    STOPPED,
    Block,
    new_block,
)
from ratetip._solvers.sampling.stepping.dynamics import Dynamics
from ratetip._solvers.sampling.stepping.events import watch
from ratetip._solvers.sampling.stepping.random import BLOCK, Lanes, fill_normal, new_lanes
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Ints

NO_SHIFT = np.empty((0, 0))
_DEEPEST = 50  # halvings, after which the parts of a step could not be told apart
_OVERHEAD = 50  # of an attempt, in the steps of single realisations that take as long
_MOST_ATTEMPTS = (2_000_000, 100)  # of a block: so many, and so many more for each step


class Steps(NamedTuple):
    t: Floats
    level: Floats  # of the margin, at those times
    record: Ints  # at each of them, the number of the record to fill, or -1
    tolerance: float = np.inf  # of `control`


@dataclass
class Particles:
    x: Floats  # (variables, realisations). One that has stopped stays where it tipped, or at its last state before.
    fate: Floats
    work: float = 0.0  # spent on them and on those they were taken from, in steps of single realisations

    @classmethod
    def at(cls, x: Floats) -> "Particles":
        fate = np.zeros((FATES, x.shape[1]))
        fate[ALIVE], fate[MET], fate[STOPPED] = 1.0, np.inf, np.inf
        return cls(np.array(x, order="C"), fate)

    def watching(self, dynamics: Dynamics, own: Floats = NO_SHIFT) -> "Particles":
        """With the rows of `fate` that these dynamics need: for their events, and the values `own` of parameters."""
        assert len(own) == dynamics.own
        events = np.full((OF_AN_EVENT * dynamics.events, self.x.shape[1]), np.inf)
        return Particles(self.x, np.vstack([self.fate[:FATES], events, *own]), self.work)

    def take(self, chosen: Ints) -> "Particles":
        return Particles(self.x.take(chosen, axis=1), self.fate.take(chosen, axis=1), self.work)

    def tipping_times(self, absorbing: bool) -> Floats:
        """At the end of the run; inf for those that have not tipped."""
        return self.fate[MET] if absorbing else np.where(self.fate[SHORT] <= 0, self.fate[MET], np.inf)


class Advanced(NamedTuple):
    records: Floats  # (records, variables, realisations)
    noise: Floats  # (noises, realisations) with a shift, W until each stopped, in standard deviations of the whole
    elapsed: Floats  # with a shift, the share of the time for which each moved
    halved: float = 0.0  # the share of the steps that were rejected


class _Halves(NamedTuple):
    """The steps that are being taken in halves. Each array has a row for each depth, where 0 is the whole step."""

    lanes: Ints  # how many take them
    origin: Ints  # (depths, lanes) where each lane was at the depth above
    begun: Floats  # the share of the whole step that lies before the present half
    is_second: Ints
    second: Floats  # (depths, noises, lanes) the noise of the second half


def advance(
    dynamics: Dynamics, steps: Steps, particles: Particles, random: np.random.Generator, shift: Floats = NO_SHIFT
) -> Advanced:
    """Move the particles. `shift`, (noises, realisations), is added to the mean noise of each. Raises `Unsolved`."""
    n, count = particles.x.shape
    records, noise, elapsed = np.empty((steps.record.max() + 1, n, count)), np.zeros(shift.shape), np.zeros(count)
    if len(particles.fate) != FATES + OF_AN_EVENT * dynamics.events + dynamics.own:
        particles.fate = particles.watching(dynamics).fate
    tolerance = float(steps.tolerance) if dynamics.D or dynamics.own else np.inf  # else the grid suits every lane
    has_soft_walls = np.isfinite(dynamics.soft_walls).any()
    work, halved = _advance(
        dynamics,
        *steps[:3],
        tolerance,
        bool(has_soft_walls),
        new_lanes(random),
        particles.x,
        particles.fate,
        shift,
        records,
        noise,
        elapsed,
    )
    if work < 0:
        raise Unsolved(Status.too_many_steps)
    particles.work += work
    return Advanced(records, noise, elapsed, halved)


@lean
def _copy(source: Floats, start: int, target: Floats, first: int, count: int) -> None:
    for i in range(len(source)):
        read, written = source[i, start:], target[i, first:]
        for j in range(count):
            written[j] = read[j]


@lean
def _apply_shift(shift: Floats, noise: Floats, total: Floats, alive: Floats, part: float) -> None:
    """Shift one standard normal noise, in a step that is the share part^2 of all."""
    for j in range(len(shift)):
        noise[j] += part * shift[j]
        total[j] += alive[j] * part * noise[j]


@lean
def _swap(block: Block, a: int, b: int) -> None:
    now, fate = block.states[NOW], block.fate
    for i in range(len(now)):
        now[i, a], now[i, b] = now[i, b], now[i, a]
    for i in range(len(fate)):
        fate[i, a], fate[i, b] = fate[i, b], fate[i, a]


@lean
def _halve(block: Block, halves: _Halves, lanes: Lanes, depth: int, size: float) -> None:
    """Bring the rejected lanes to the front, with the noise of the first half. `size` is sqrt(2 D h) of the whole."""
    count, origin, noise, drawn = 0, halves.origin[depth], block.noise, block.marks[SCRATCH]
    for j in range(halves.lanes[depth - 1]):
        if block.marks[REJECTED, j]:
            _swap(block, count, j)
            origin[count], count = j, count + 1
    for k in range(len(noise)):
        fill_normal(lanes, drawn, count)
        for j in range(count):
            whole = noise[k, origin[j]]
            noise[k, j] = (whole + size * drawn[j]) / 2
            halves.second[depth, k, j] = whole - noise[k, j]
    halves.lanes[depth], halves.begun[depth], halves.is_second[depth] = count, halves.begun[depth - 1], 0


@lean
def _next_half(block: Block, halves: _Halves, depth: int) -> int:
    """Go on to the second half that is next, with the lanes of finished ones put back. Its depth, or 0 if none is."""
    while depth and halves.is_second[depth]:
        for j in range(halves.lanes[depth] - 1, -1, -1):
            _swap(block, j, halves.origin[depth, j])
        depth -= 1
    if depth:
        halves.is_second[depth] = 1
        halves.begun[depth] += 1 / (1 << depth)
        _copy(halves.second[depth], 0, block.noise, 0, halves.lanes[depth])
    return depth


@kernel
def _advance(
    dynamics: Dynamics,
    t: Floats,
    level: Floats,
    record: Ints,
    tolerance: float,
    has_soft_walls: bool,
    lanes: Lanes,
    x: Floats,
    fates: Floats,
    shift: Floats,
    records: Floats,
    total: Floats,
    elapsed: Floats,
) -> tuple[int, float]:
    """It takes few tuples, as Numba inspects each in Python on every call."""
    depths, block = _DEEPEST + 1, new_block(dynamics)
    halves = _Halves(
        np.empty(depths, dtype=np.int64),
        np.empty((depths, BLOCK), dtype=np.int64),
        np.empty(depths),
        np.empty(depths, dtype=np.int64),
        np.empty((depths, dynamics.noises, BLOCK)),
    )
    parts, steps = np.zeros(((len(x) + 1) * has_soft_walls, PARTS, BLOCK)), Steps(t, level, record, tolerance)
    return _blocks(
        by_reference(dynamics),
        steps,
        by_reference(block),
        by_reference(halves),
        parts,
        lanes,
        x,
        fates,
        shift,
        records,
        total,
        elapsed,
    )


@lean
def _blocks(
    dynamics: Dynamics,
    steps: Steps,
    block: Block,
    halves: _Halves,
    parts: Floats,
    lanes: Lanes,
    x: Floats,
    fates: Floats,
    shift: Floats,
    records: Floats,
    total: Floats,
    elapsed: Floats,
) -> tuple[int, float]:
    """The work, or -1 if it was given up; and the share of the steps that were rejected."""
    t, level, now, noise, fate = steps.t, steps.level, block.states[NOW], block.noise, block.fate
    work, taken, halved = 0, 0, 0
    for first in range(0, x.shape[1], BLOCK):
        count, moving, attempts_left = min(BLOCK, x.shape[1] - first), 0, _MOST_ATTEMPTS[0]
        _copy(x, first, now, 0, count)
        _copy(fates, first, fate, 0, count)
        for j in range(count):
            moving += fate[ALIVE, j] != 0
        load_parameters(dynamics, block, count)
        gauge_at(dynamics, block, NOW, t[0], level[0], count)
        watch(dynamics, block, lanes, t[0], 0.0, count)
        for step in range(len(t)):
            if step and moving:
                start, length, rise = t[step - 1], t[step] - t[step - 1], level[step] - level[step - 1]
                size = math.sqrt(2 * dynamics.D * length)
                last, part = first + count * (len(shift) > 0), math.sqrt(length / (t[-1] - t[0]))
                for k in range(len(noise) if size else 0):
                    fill_normal(lanes, noise[k], count)
                    if last > first:
                        _apply_shift(shift[k, first:last], noise[k], total[k, first:], fate[ALIVE], part)
                    for j in range(count):
                        noise[k, j] *= size
                for j in range(last - first):
                    elapsed[first + j] += fate[ALIVE, j] * part * part
                depth = 0 * count  # a literal 0 would compile the parts twice
                halves.lanes[0], halves.begun[0] = count, 0.0
                taken, attempts_left = taken + moving, attempts_left + _MOST_ATTEMPTS[1]
                while True:
                    here, begun, share = halves.lanes[depth], halves.begun[depth], 1 / (1 << depth)
                    at, h, goal = start + begun * length, share * length, level[step - 1] + (begun + share) * rise
                    tolerance = steps.tolerance if depth < _DEEPEST else np.inf
                    rejected, stopped = attempt(dynamics, block, lanes, parts, at, h, goal, tolerance, here)
                    moving, work, attempts_left = moving - stopped, work + here + _OVERHEAD, attempts_left - 1
                    if attempts_left < 0:
                        return -1, 1.0
                    was = depth
                    if rejected:
                        halved, depth = halved + rejected * (depth == 0), depth + 1
                        _halve(block, halves, lanes, depth, size * math.sqrt(share))
                    else:
                        depth = _next_half(block, halves, depth)
                    if depth != was:  # the lanes have changed
                        begun = halves.begun[depth] if depth else 1.0
                        at, goal = start + begun * length, level[step - 1] + begun * rise
                        load_parameters(dynamics, block, halves.lanes[depth])
                        gauge_at(dynamics, block, NOW, at, goal, halves.lanes[depth])
                    if depth == 0:
                        break
            if steps.record[step] >= 0:
                _copy(now, 0, records[steps.record[step]], first, count)
        for j in range(count):
            fate[SHORT, j] = block.marks[NEW_GAP, j] if fate[ALIVE, j] else fate[SHORT, j]
        _copy(now, 0, x, first, count)
        _copy(fate, 0, fates, first, count)
    return work, halved / max(taken, 1)
