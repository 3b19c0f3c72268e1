"""The coarsest time steps that suit the ordinary realisation, found by marching a small pilot through the system.

Every run divides these steps evenly, and `stepping/control.py` halves them further for each realisation that needs it.
The bias that is left is measured by comparing two divisions.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.sampling.ensemble.modes import eigenvalues, longest_step, unresolved_rates
from ratetip._solvers.sampling.stepping.block import ALIVE, SHORT
from ratetip._solvers.sampling.stepping.dynamics import Dynamics
from ratetip._solvers.sampling.stepping.integrate import Particles, Steps, advance
from ratetip._solvers.spacing import spaced
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

PILOT_SIZE = 64
MAX_STEPS = 20_000_000  # of a run
MAX_STEPS_IN_LAG = 200
MAX_COARSE = 500_000  # with these, the fewest realisations of the cheapest model reach the cap on work
_TOLERANCE = 1.5  # of the local control, at undivided steps: as much as the grid allows its fastest realisations
_HALVED = 0.1  # of the pilot's steps, that the local control may reject
_NEGLIGIBLE = 0.01  # see `Dynamics.negligible`; of a typical change, or of the ensemble's width if that is less
_MOMENT = 1e-5  # of the span. No typical change is less than the spread by then, however near the threshold starts.
_UNDERRATED = 0.01  # a typical change is at least this share of how far the pilot has spread
_WORK_A_STEP = 8 * PILOT_SIZE  # that the pilot may spend, with its halvings, for each step allowed
_FEWEST = 32  # steps in t_span
_ERROR = 0.01  # of a noise-free step, as a share of the pilot's spread
_RECEDING = 1 / 8  # of its distance, by which the drift may carry the pilot away from the threshold in a step
_LEAST_SPREAD = 1e-3  # of a typical change; it stands in where the noise has not spread a variable
_GAP = 20.0  # modes this many times faster than the others, and than _FEWEST steps, repay the stiff scheme
_LAST_RESORT = 4000.0  # if the steps are too many, any this many times faster than t_span are left to it
_CHECKED = 100  # after each such number of steps, one more is taken between two checks
_COMPARED = 128  # of those steps at most are also taken without noise
_EXTINCT = 1e-9  # once so few survive, no run will have any to step
_NO_TIMES = np.empty(0)


class TimeGrid(NamedTuple):
    dynamics: Dynamics  # with the scheme chosen
    t: Floats
    level: Callable[[Floats], Floats] = np.zeros_like
    cutoff: float = np.inf  # damped modes that are faster are left to the stiff scheme
    fastest: float = 0.0  # the rate of the fastest of those

    def steps_in(self, lag: float) -> int:
        """How many steps the stiff scheme needs to forget a fast mode within a lag, as it should."""
        return math.ceil(1.5 * math.sqrt(self.fastest * lag)) + 1 if self.fastest else 0

    def steps(self, split: int, recorded: Floats = _NO_TIMES, lag: float = np.inf, part: slice = slice(None)) -> Steps:
        """The steps of t[part], each divided by `split`, and again at those of the times `recorded` among them.

        Give the `lag` if correlations over it are wanted.
        """
        coarse = self.t[part]
        recorded = recorded[(recorded >= coarse[0]) & (recorded <= coarse[-1])]
        frequency = min(self.steps_in(lag), MAX_STEPS_IN_LAG) / lag if lag < np.inf else 0.0
        # Rounding must not add a step.
        count = (1 - 1e-7) * np.append(0, np.cumsum(np.maximum(split, frequency * np.diff(coarse))))
        t = np.unique(spaced(np.union1d(coarse, recorded), coarse, count, MAX_STEPS))
        record = np.full(len(t), -1)
        record[np.searchsorted(t, recorded)] = np.arange(len(recorded))
        return Steps(t, self.level(t), record, _TOLERANCE / split)

    def unrecorded(self, t: Floats) -> Steps:
        """Other steps, for the pilot."""
        return Steps(t, self.level(t), np.full(len(t), -1), _TOLERANCE / 2)


def plan(
    system: System,
    dynamics: Dynamics,
    pilot: Floats,
    random: np.random.Generator,
    span: tuple[float, float],
    level: Callable[[Floats], Floats] = np.zeros_like,
    most: int = MAX_COARSE,
) -> TimeGrid:
    """At `most` so many steps over a `span`, which land on the forcing's landmarks and corners. Raises `Unsolved`."""
    (first, last), stops = span, np.union1d(system.landmarks, system.corners)
    stops = np.union1d(span, stops[(stops > first) & (stops < last) & np.isnan(dynamics.frozen_at)])
    length, at = last - first, first if np.isnan(dynamics.frozen_at) else dynamics.frozen_at
    rates = np.median(np.sort(np.abs(eigenvalues(system, pilot, at)), axis=1), axis=0)
    gaps = np.flatnonzero((rates[1:] * length > _GAP * _FEWEST) & (rates[1:] > _GAP * rates[:-1]))
    cutoffs = [np.inf, _LAST_RESORT / length]
    if len(gaps):
        cutoff = rates[gaps[-1] + 1] / math.sqrt(_GAP)
        needed = np.median(unresolved_rates(system, dynamics.D, _few(pilot), at, cutoff).max(axis=1))
        cutoffs = [rates[gaps[0] + 1] / math.sqrt(_GAP)] if needed < cutoff else cutoffs
    for cutoff in cutoffs:
        chosen = dynamics._replace(stiff=True, jacobian=system.field_of("drift_x")) if cutoff < np.inf else dynamics
        outline = TimeGrid(chosen, stops, level, cutoff, rates[-1] * chosen.stiff)
        if (grid := march(system, outline, pilot, random, length / _FEWEST, most)) is not None:
            return grid
    raise Unsolved(Status.too_many_steps)


def _few(pilot: Floats) -> Floats:
    """Enough for the quantiles of its rates."""
    return pilot[:, :: PILOT_SIZE // 16]


def march(
    system: System, grid: TimeGrid, x: Floats, random: np.random.Generator, longest: float, most: int = MAX_COARSE
) -> TimeGrid | None:
    """`grid` with steps between its times, or None if they are too many."""
    stops, dynamics = grid.t, grid.dynamics
    shortest = max(1e-12 * (stops[-1] - stops[0]), 1e-14 * np.abs(stops).max())

    def limit(x: Floats, t: float, cutoff: float) -> float:
        t = t if np.isnan(dynamics.frozen_at) else dynamics.frozen_at
        return min(longest, longest_step(system, dynamics.D, _few(x), t, cutoff, dynamics.walls))

    # Starting from the fastest mode lets the stiff scheme damp what it later could not.
    times, h, survival = [float(stops[0])], max(limit(x, stops[0], np.inf), shortest), 1.0
    moment = grid.unrecorded(stops[0] + np.array([0, min(h, _MOMENT * (stops[-1] - stops[0]))]))
    advance(dynamics._replace(absorbing=False), moment._replace(tolerance=np.inf), first := Particles.at(x), random)
    widths, work = [_spread(first)], 0.0
    sizes = np.maximum(np.append(system.scales, dynamics.first_gap), widths[0])
    while times[-1] < stops[-1] and survival > _EXTINCT:
        if len(times) > most or work > _WORK_A_STEP * most:
            return None
        t = _next_steps(stops, times[-1], h, 1 + len(times) // _CHECKED)
        moved, error = _trial(system, grid._replace(dynamics=_judged(dynamics, sizes, widths[-1])), t, x, random)
        taken, work = np.diff(t).max(), work + moved.work
        if error > 1 and taken > 2 * shortest:
            h = max(taken * max(0.2, 0.8 * error ** (-1 / 3)), shortest)
            continue
        times += t[1:].tolist()
        (living,) = np.nonzero(moved.fate[ALIVE])
        survival *= len(living) / PILOT_SIZE
        if len(living):
            x = (moved := moved.take(np.resize(living, PILOT_SIZE))).x
            widths.append(_spread(moved))
            sizes = np.maximum(sizes, _UNDERRATED * np.median(widths[:: len(widths) // 32 + 1], axis=0))
            growth = min(2 * h, max(h, 0.8 * taken * max(error, 1e-9) ** (-1 / 3)))
            h = max(min(limit(x, times[-1], grid.cutoff), growth), shortest)
    rest = np.append(times[-1], stops[stops > times[-1]])
    if len(rest) > 1:  # any that outlast the pilot get the median step, or a longer one that they must halve
        usual = max(np.median(np.diff(times)), (rest[-1] - rest[0]) / (len(times) + 1000))
        times += spaced(rest, rest, (rest - rest[0]) / usual, MAX_STEPS)[1:].tolist()
    return grid._replace(dynamics=_judged(dynamics, sizes, np.median(widths, axis=0)), t=np.unique(times))


def _spread(pilot: Particles) -> Floats:
    """Of each variable and then of the margin: about a standard deviation, whatever a few that run away do."""
    ordered = np.sort(np.vstack([pilot.x, np.nan_to_num(pilot.fate[SHORT])]), axis=1)
    return (ordered[:, -1 - PILOT_SIZE // 6] - ordered[:, PILOT_SIZE // 6]) / 2


def _judged(dynamics: Dynamics, sizes: Floats, spread: Floats) -> Dynamics:
    """With the scales of the local control. `sizes` has a typical change of each variable, and then of the margin."""
    width = 4 * float(np.linalg.norm((spread / sizes)[:-1])) + _LEAST_SPREAD
    return dynamics._replace(weights=1 / sizes[:-1], first_gap=sizes[-1], negligible=_NEGLIGIBLE * min(width, 1.0))


def _next_steps(stops: Floats, t: float, h: float, count: int) -> Floats:
    times = [t]
    while len(times) <= count and t < stops[-1]:
        stop = stops[np.searchsorted(stops, t, side="right")]
        equal = math.ceil((stop - t) / h)
        taken = min(equal, count + 1 - len(times))
        times += np.linspace(t, stop if taken == equal else t + (stop - t) * taken / equal, taken + 1)[1:].tolist()
        t = times[-1]
    return np.array(times)


def _trial(
    system: System, grid: TimeGrid, t: Floats, x: Floats, random: np.random.Generator
) -> tuple[Particles, float]:
    """The pilot after the steps `t`, and how far those are from being too long, where 1 is the most allowed.

    That is by their error without noise, by how many of them the local control rejects, and by `_retreat`.
    """
    halves = np.interp(np.arange(2 * len(t) - 1) / 2, np.arange(len(t)), t)
    still, (moved, whole, halved) = grid.dynamics._replace(D=0.0), (Particles.at(x) for _ in range(3))
    rejected = advance(grid.dynamics, grid.unrecorded(halves), moved, random).halved
    advance(still, grid.unrecorded(t[: _COMPARED + 1]), whole, random)
    advance(still, grid.unrecorded(halves[: 2 * _COMPARED + 1]), halved, random)
    if whole.fate[ALIVE].sum() < halved.fate[ALIVE].sum() - PILOT_SIZE / 4:
        return moved, np.inf
    difference = (whole.x - halved.x)[:, whole.fate[ALIVE] * halved.fate[ALIVE] > 0]
    if not difference.size:
        return moved, rejected / _HALVED
    if still.stiff:  # the fast modes differ at random, and only a common difference is an error
        size = np.abs(difference.mean(axis=1)) - 4 * difference.std(axis=1) / math.sqrt(difference.shape[1])
    else:
        size = np.abs(difference).mean(axis=1)
    spread = moved.x.std(axis=1) + _LEAST_SPREAD * system.scales
    retreat = _retreat(system, still, x, whole.x, t[0]) / min(len(t) - 1, _COMPARED) / _RECEDING
    return moved, max(float(np.max(size / spread) / _ERROR), rejected / _HALVED, retreat**3)  # steps adapt at order 3


@np.errstate(all="ignore")
def _retreat(system: System, dynamics: Dynamics, x: Floats, later: Floats, t: float) -> float:
    """The logarithm of the factor by which the distance from the threshold has grown.

    The few that tip against the drift do so in about the time in which the others double their distance. The steps
    must resolve that, though the drift be so smooth that nothing else asks for it.
    """
    if not (system.has_tipped and np.isnan(dynamics.frozen_at)):
        return 0.0
    before, after = (np.fmax(-system.values("margin", states, t), dynamics.first_gap) for states in (x, later))
    return float(np.median(np.nan_to_num(np.log(after / before), posinf=0, neginf=0)))
