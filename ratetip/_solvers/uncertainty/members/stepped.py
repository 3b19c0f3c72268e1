"""Members as lanes of the sampler's blocks, each with its own parameters and its own noise."""

import copy
import itertools

import numpy as np

from ratetip._cores import in_order
from ratetip._solvers.sampling.ensemble.ensemble import SPLIT, ensemble_of
from ratetip._solvers.sampling.estimation.refinement import ROUGH, SMOOTH
from ratetip._solvers.sampling.stepping.block import ALIVE, MET, UNDEFINED
from ratetip._solvers.sampling.stepping.events import event_times
from ratetip._solvers.sampling.stepping.integrate import Particles, advance
from ratetip._solvers.sampling.stepping.random import Use, stream
from ratetip._solvers.uncertainty.members.family import Family
from ratetip._solvers.uncertainty.members.grid import shared_grid
from ratetip._solvers.uncertainty.members.outcomes import FAILED, TIPPED_AT_START, Outcomes, Tips
from ratetip._solvers.uncertainty.members.start import Starts
from ratetip._types import Floats

_BATCH = 8192  # realisations that one thread takes at a time
_STIFFEST = 1e5  # a member's fastest rate times t_span, beyond which it fails, unless the grid has nearly so many steps
_OVERHEAD = 1e-6  # rough seconds for a realisation outside the kernel
# A run is compared with one whose steps are so many times as long, with noise and without. They then differ by so
# many times the bias, if that is of order two and of order one.
_WITH_NOISE, _WITHOUT = (SPLIT, SMOOTH, ROUGH), (2, 3.0, 1.0)


class Stepped:
    counts, at_once = True, 4 * _BATCH

    def __init__(self, family: Family, seed: int, threads: int) -> None:
        """Raises `Unsolved`."""
        system, central = family.system, ensemble_of(family.system, family.D, seed)
        self.family, self.is_random, self._seed, self._threads = family, bool(family.D), seed, threads
        self.grid, self._runs = shared_grid(family, central.grid, seed), itertools.count()
        self.starts, dynamics = Starts(family, central, self.grid, seed), self.grid.dynamics
        self._dynamics = dynamics._replace(absorbing=dynamics.absorbing and not dynamics.events)
        self._step_cost = central._replace(grid=self.grid).step_cost()
        self._coarser, smooth, rough = _WITH_NOISE if family.D else _WITHOUT
        is_rough = system.has_kinks or len(system.corners) or dynamics.stiff or np.isfinite(dynamics.walls).any()
        self.bias_ratio = rough if is_rough or (family.D and not dynamics.flat) else smooth
        self.split = self._coarser

    @property
    def cost(self) -> float:
        """Rough seconds for one member, if it takes every step and halves none."""
        return self._step_cost * self.split * len(self.grid.t) * (2 if self.is_random else 1)

    def with_split(self, split: int) -> "Stepped":
        """With each step of the grid in so many parts."""
        other = copy.copy(self)
        other.split = split
        return other

    @property
    def coarse(self) -> "Stepped":
        return self.with_split(self.split // self._coarser)

    def __call__(self, members: Floats, repeats: int = 2) -> Outcomes:
        run, repeats = next(self._runs), repeats if self.is_random else 1
        size = max(_BATCH // repeats, 1)

        def batch(first: int) -> Outcomes:
            return self._batch(members[:, first : first + size], repeats, stream(self._seed, Use.estimate, run, first))

        return Outcomes.joined(list(in_order(batch, range(0, members.shape[1], size), self._threads)))

    def _batch(self, members: Floats, repeats: int, random: np.random.Generator) -> Outcomes:
        family, count, dynamics = self.family, members.shape[1], self._dynamics
        begun, lanes = self.starts.without_noise(members, random), family.lanes(members)
        stiffness = self.starts.frozen.fastest(begun.x, lanes) * np.ptp(family.span)
        begun.oddities[FAILED] |= stiffness > (np.inf if dynamics.stiff else max(_STIFFEST, 20 * len(self.grid.t)))
        # Like members share a block, and so halve their steps together.
        member = np.repeat(np.argsort(stiffness), repeats)
        lanes, at_start = lanes[:, member], begun.oddities[TIPPED_AT_START, member]
        particles, caution = self.starts.drawn(begun, member, lanes, random)
        particles = particles.watching(dynamics, lanes)
        particles.fate[ALIVE] = ~begun.oddities[FAILED, member] & ~(at_start & dynamics.absorbing)
        particles.fate[MET, at_start] = family.span[0]
        if dynamics.events and at_start.any():
            event_times(dynamics, particles.fate)[family.values("margins", particles.x, lanes) >= 0] = family.span[0]
        advance(dynamics, self.grid.steps(self.split), particles, random)
        times = self._times(particles)
        times[:, begun.oddities[FAILED, member]] = np.inf
        t = times.min(axis=0)
        (tipped,) = np.nonzero(t < np.inf)

        def share(holds: np.ndarray) -> Floats:
            return np.bincount(member[holds], minlength=count) / repeats

        probability, oddities = share(tipped), begun.oddities.astype(float)
        oddities[FAILED] = np.maximum(oddities[FAILED], share((particles.fate[UNDEFINED] > 0) & (t == np.inf)))
        first, named = times[:, tipped].argmin(axis=0), range(len(family.system.events))
        events = [[share(times[k] < np.inf) for k in named], [share(tipped[first == k]) for k in named]]
        return Outcomes(
            probability=probability,
            square=probability * (repeats * probability - 1) / (repeats - 1) if repeats > 1 else probability,
            error=np.zeros(count),
            events=np.reshape(events, (2, len(named), count)),
            oddities=oddities,
            tips=Tips(member[tipped], np.full(len(tipped), 1 / repeats), t[tipped], np.zeros(len(tipped))),
            seconds=self._step_cost * particles.work + _OVERHEAD * len(member),
            caution=caution,
        )

    def _times(self, particles: Particles) -> Floats:
        """(events, realisations), with one row if they have no names."""
        at_the_end = self.family.system.tipped_at == "end"
        if self._dynamics.events:
            return event_times(self._dynamics, particles.fate, at_the_end)
        return particles.tipping_times(not at_the_end)[None]
