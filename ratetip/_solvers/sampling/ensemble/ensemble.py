"""All that is settled before realisations run, and their life as a list of stages."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ratetip._model.operations import Op
from ratetip._model.system import System
from ratetip._solvers.diagnosis import undefined_near
from ratetip._solvers.sampling.ensemble.start import ROUNDS, Basin, Start, brief_round, settling_grid, start_of
from ratetip._solvers.sampling.ensemble.time_grid import PILOT_SIZE, TimeGrid, plan
from ratetip._solvers.sampling.stepping.block import ALIVE
from ratetip._solvers.sampling.stepping.dynamics import Dynamics, dynamics_of
from ratetip._solvers.sampling.stepping.integrate import NO_SHIFT, Advanced, Particles, Steps, advance
from ratetip._solvers.sampling.stepping.random import Use, stream
from ratetip._status import Unsolved
from ratetip._types import Floats, Ints

# A stage moves particles, with their noise shifted or not.
Stage = Callable[[Particles, np.random.Generator, Floats], Advanced]

SPLIT = 4  # the fewest steps into which a run that is reported divides each of the grid's
_DRAWS = 12  # parts in which one variable's start is drawn, since a single shift could reach only one of its tails
_NO_TIMES = np.empty(0)
# Rough nanoseconds. The cap on work is counted in these, so that it does not depend on the machine.
_ARITHMETIC, _FUNCTION, _NORMAL, _BOOKKEEPING, _LANDING = 0.25, 2.0, 3.0, 4.0, 15.0


class Ensemble(NamedTuple):
    system: System
    grid: TimeGrid
    start: Start
    settling: TimeGrid | None = None
    # Tipping counts between these times, among those that survive to the first; see `segments`.
    since: float = np.nan  # the grid begins earlier if the start is not the model's, so that it is forgotten
    until: float = np.nan  # the grid ends earlier if the rate of escape is steady
    is_known: NDArray[np.bool_] | bool = True  # of each component: not if it is too slow to forget such a start
    rounds: int = 0  # of `settling`

    @property
    def is_steady(self) -> bool:
        return bool(self.grid.t[-1] < self.until)

    @property
    def dynamics(self) -> Dynamics:
        return self.grid.dynamics

    def counts(self, t_tip: Floats) -> NDArray[np.bool_]:
        return (self.since <= t_tip) & (t_tip < np.inf)

    def at_noise(self, D: float) -> "Ensemble":
        """With the same steps."""
        grid, settling = (
            one and one._replace(dynamics=one.dynamics._replace(D=D)) for one in (self.grid, self.settling)
        )
        try:
            start = start_of(self.system, D) if self.start.draws else self.start
        except Unsolved:  # so strong a noise has no stationary density
            start = self.start
        return self._replace(grid=grid or self.grid, start=start, settling=settling)

    def with_steps(self, count: int) -> "Ensemble":
        """With each step of the grid cut so that none is much longer than that of `count` even ones."""
        t = self.grid.t
        cuts = np.append(0, np.cumsum(np.maximum(np.rint(count * np.diff(t) / np.ptp(t)), 1)))
        return self._replace(grid=self.grid._replace(t=np.interp(np.arange(cuts[-1] + 1), cuts, t)))

    def particles(self, count: int) -> Particles:
        """Before the first stage."""
        return Particles.at(np.repeat(self.start.centre[:, None], count, axis=1))

    def noises(self, stage: int) -> int:
        """How many noises a stage draws."""
        draws = 1 if self.settling else _DRAWS * self.start.draws
        return self.system.size if stage < draws else self.dynamics.noises

    def opening(self, split: int, is_gradual: bool) -> list[Stage]:
        """The stages that end at t0."""
        if self.settling is None:
            parts = _DRAWS if is_gradual else 1
            return [partial(_draw_part, self.start, k, parts) for k in range(parts * self.start.draws)]
        basin = Basin(self.system, self.settling, self.start)
        settle = partial(_settle, self.settling.dynamics, self.settling.steps(split), basin)
        stages: list[Stage] = [partial(_draw, self.start, basin), *[settle] * self.rounds]
        if is_gradual and (brief := brief_round(self.system, self.settling)):
            stages += [partial(_settle, brief.dynamics, brief.steps(split), basin)] * ROUNDS
        return stages

    def stage_ends(self, parts: int) -> Ints:
        """The places in the grid that cut it into at most so many parts."""
        return np.unique(np.linspace(0, len(self.grid.t) - 1, parts + 1).round().astype(int))

    def stages(self, split: int, parts: int = 1, recorded: Floats = _NO_TIMES, lag: float = np.inf) -> list[Stage]:
        """The opening, and t_span in at most so many parts. Their records together are those at `recorded`."""
        t, ends = self.grid.t, self.stage_ends(parts)
        stretches = (
            self.grid.steps(split, recorded[recorded > t[a]] if a else recorded, lag, slice(a, b + 1))
            for a, b in pairwise(ends)
        )
        return self.opening(split, parts > 1) + [partial(advance, self.dynamics, steps) for steps in stretches]

    def cost(self, split: int, recorded: Floats = _NO_TIMES, lag: float = np.inf) -> float:
        """Rough seconds for one realisation, if none of its steps is halved."""
        settling = self.rounds * split * len(self.settling.t) if self.settling else 0
        return self.step_cost() * (len(self.grid.steps(split, recorded, lag).t) + settling)

    def step_cost(self) -> float:
        dynamics, n = self.dynamics, self.system.size
        slope, gauge, jacobian = (
            np.sum(np.where(ops > Op.DIV, _FUNCTION, _ARITHMETIC * (ops > Op.CONSTANT)))
            for ops in (field.code[field.drift_start :, 0] for field in dynamics[:3])
        )
        step = 3 * slope + jacobian + _ARITHMETIC * (n**3 / 3 + 4 * n**2) if dynamics.stiff else 4 * slope
        step += gauge + _NORMAL * dynamics.noises + _BOOKKEEPING * (n + 1) + _ARITHMETIC * len(dynamics.entries)
        soft_walls = np.isfinite(dynamics.soft_walls).sum()
        return 1e-9 * float(step + bool(soft_walls) * slope + soft_walls * (slope + _LANDING))

    def failure(self, x: Floats, t: float) -> Unsolved:
        """Why a realisation could not step on from `x`."""
        return undefined_near(self.system, self.dynamics.D, x, t)

    def is_cut(self, seed: int) -> bool:
        """Whether the start's density is visibly cut off. For a system, a pilot must settle to tell."""
        if self.settling is None:
            return self.start.is_cut
        return Basin(self.system, self.settling, self.start).is_cut(stream(seed, Use.planning, 1))


def ensemble_of(
    system: System,
    D: float,
    seed: int,
    frozen: bool = False,
    span: tuple[float, float] | None = None,
    start: Start | None = None,
) -> Ensemble:
    """If `frozen`, time stands still at t0 in the model. A `span` and a `start` replace the model's own."""
    random, start = stream(seed, Use.planning), start or start_of(system, D)
    pilot = start(random.normal(size=(start.draws, PILOT_SIZE)))
    dynamics = dynamics_of(system, D)._replace(frozen_at=system.t0 if frozen else np.nan)
    grid = plan(system, dynamics, pilot, random, span := span or (system.t0, system.t1))
    settling = settling_grid(system, grid, pilot, random) if start.draws > 1 else None
    rounds = Basin(system, settling, start).rounds_to_settle(random) if settling else 0
    return Ensemble(system, grid, start, settling, *span, rounds=rounds)


def run_through(stages: list[Stage], particles: Particles, random: np.random.Generator) -> Floats:
    """Without a shift. Return the records of the last stage."""
    for stage in stages:
        advanced = stage(particles, random, NO_SHIFT)
    return advanced.records


def _draw(start: Start, basin: Basin, particles: Particles, random: np.random.Generator, shift: Floats) -> Advanced:
    advanced = _shifted(particles, random, shift)
    particles.x = basin.keep(start(advanced.noise), particles.x, random)
    return advanced


def _draw_part(
    start: Start, done: int, parts: int, particles: Particles, random: np.random.Generator, shift: Floats
) -> Advanced:
    advanced = _shifted(particles, random, shift)
    particles.x = start((start.normal(particles.x) if done else 0) + advanced.noise / np.sqrt(parts))
    return advanced


def _shifted(particles: Particles, random: np.random.Generator, shift: Floats) -> Advanced:
    normal = random.standard_normal(particles.x.shape)
    shift = shift if len(shift) else np.zeros_like(normal)
    return Advanced(np.empty((0, *normal.shape)), normal + shift, np.ones(normal.shape[1]))


def _settle(
    dynamics: Dynamics, steps: Steps, basin: Basin, particles: Particles, random: np.random.Generator, shift: Floats
) -> Advanced:
    before = particles.x.copy()
    advanced = advance(dynamics, steps, particles, random, shift)
    particles.x = basin.keep(np.where(particles.fate[ALIVE] > 0, particles.x, before), before, random)
    particles.fate = Particles.at(before).fate
    return advanced
