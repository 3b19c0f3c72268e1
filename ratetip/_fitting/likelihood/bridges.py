"""The likelihood of any record, on lattices that follow the likely paths from each sample to the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from ratetip._fitting.likelihood.kernels import PULL, carry
from ratetip._fitting.likelihood.lattices import Lattices, OutOfReach, Samples, Windows
from ratetip._types import Floats, Ints

_BLOCK = 20_000  # nodes at a time, which keeps the arrays in the processor's cache
_MOST_NODES_EACH, _SPARE = 3000, 300  # at level 0: in a lattice, and for each sample, with so many samples' to spare
_PULLING = 10  # later samples that may pull a path the same way
_PROBE = 6  # times finer than a step's spread: the lattice on which a residual's distribution is summed


class Filtered(NamedTuple):
    terms: Floats  # the log density of each later sample, given those before it
    y: Floats  # where the state may be at the last sample
    mass: Floats  # and how likely each place is


class Bridges:
    """Steps between the `times`, among which are those of the samples, with a lattice at each time."""

    def __init__(self, samples: Samples, times: Floats, forward: bool = False) -> None:
        """With `forward`, the lattices also hold the paths that miss the next sample."""
        self.samples, self.law = samples, samples.law
        self.h, self.t = np.diff(times), (times[1:] + times[:-1]) / 2
        self.at = at = np.searchsorted(times, samples.t)  # the lattice of each sample
        self.owner = owner = np.repeat(np.arange(len(at) - 1), np.diff(at))  # the transition of each step
        line = np.interp(times, samples.t, samples.y)
        self.variance = variance = 2 * self.law.D * self.h * self.law.loudness(line[1:], self.t) ** 2
        # From here on, each array has an entry for the end of each step.
        total = np.append(0, np.cumsum(variance))
        since, whole = total[1:] - total[at[owner]], np.diff(total[at])[owner]
        # A noisy sample pulls a path only by Kalman's gain, however far the lattices move.
        self.pull = np.minimum(_PULLING * whole / np.minimum(samples.blur[:-1], samples.blur[1:])[owner] ** 2, 1)
        share, orbit = since / whole, self._orbits()

        def between(values: Floats) -> Floats:
            return values[owner] + share * (values[owner + 1] - values[owner])

        detour = orbit - samples.y[owner] - share * (orbit[at[1:] - 1] - samples.y[:-1])[owner]
        low, high = between(samples.low), between(samples.high)
        middle, half = (low + high) / 2, np.hypot((high - low) / 2, samples.reach * np.sqrt(since * np.abs(1 - share)))
        low, high = middle + np.minimum(detour, 0) - half, middle + np.maximum(detour, 0) + half
        if forward:
            half = np.hypot((samples.high - samples.low)[owner] / 2, samples.reach * np.sqrt(since))
            low, high = np.minimum(low, orbit - half), np.maximum(high, orbit + half)
        limits = self.law.coordinate.limits
        low = np.maximum(low, np.clip(line[1:] + detour - samples.margins[0], limits[0], samples.range[0]))
        high = np.minimum(high, np.clip(line[1:] + detour + samples.margins[1], samples.range[1], limits[1]))
        self.probes = Windows(low, high, np.sqrt(variance) / _PROBE).part(at[1:] - 1)
        before, after = np.append(np.inf, variance), np.append(variance, np.inf)
        self.windows = windows = Windows(np.append(0, low), np.append(0, high), samples.spacing(before, after))
        windows.low[at], windows.high[at] = samples.low, samples.high
        windows.spacing[at] = samples.spacing(before[at], after[at], samples.blur)
        self.sizes = windows.sizes()
        allowed = 3.0 ** (samples.level + 2 * forward) * _MOST_NODES_EACH
        if not (self.sizes.sum() < allowed * (len(at) + _SPARE) and self.sizes.max() < allowed):
            raise OutOfReach

    def _orbits(self) -> Floats:
        """Roughly where the drift alone carries each sample, by the exponential Euler method."""
        samples, first, counts = self.samples, self.at[:-1], np.diff(self.at)
        found, y, going = np.empty(len(self.h)), samples.y[:-1], np.arange(len(first))
        limits = np.clip(samples.range + np.array([-10, 10]) * np.ptp(samples.range), *self.law.coordinate.limits)
        for k in range(counts.max()):
            y, going = y[counts[going] > k], going[counts[going] > k]
            step = first[going] + k
            drift, slope = self.law.drift(y, self.t[step])
            move = drift * self.h[step] * exprel(np.minimum(slope * self.h[step], 0))
            found[step] = y = np.clip(y + np.where(np.isfinite(move), move, 0), *limits)
        # An orbit that runs away says nothing of the paths that reach the next sample.
        ran_away = np.logical_or.reduceat((found == limits[0]) | (found == limits[1]), first)
        return np.where(ran_away[self.owner], samples.y[self.owner], found)

    def _carry(
        self, which: slice | Ints, sources: Lattices, targets: Lattices, mass: Floats, log_weight: Floats
    ) -> tuple[Floats, Floats]:
        """Through the steps `which`: a slice follows on from one to the next."""
        law, t = self.law, self.t[which]
        steps = law.steps(t, self.h[which], self.samples.walls)
        steps[:, PULL] = self.pull[which]
        source, target = (law.nodes(one.y, one.counts, t, steps, self.samples.fineness) for one in (sources, targets))
        log_weight = log_weight + np.log(targets.weight / law.loudness(targets.y, np.repeat(t, targets.counts)))
        return carry(source, sources.starts, target, targets.starts, steps, mass, log_weight, isinstance(which, slice))

    def _blocks(self) -> Iterator[tuple[slice, Lattices, Floats, Floats]]:
        """For each run of steps: its lattices from the first step's start, their log masses, and each step's factor."""
        samples, last = self.samples, np.zeros(1)
        measured = np.full(len(self.sizes), np.nan)
        measured[self.at] = samples.x
        cuts = np.flatnonzero(np.diff(np.cumsum(self.sizes[:-1]) // _BLOCK)) + 1
        for start, stop in zip([0, *cuts], [*cuts, len(self.h)], strict=True):
            lattices = y, weight, counts = self.windows.part(slice(start, stop + 1)).lattices(samples.walls)
            log_weight, first, end = np.zeros(len(y)), counts[0], len(y) - counts[-1]
            if self.law.measurement_noise:
                x = np.repeat(measured[start : stop + 1], counts)
                log_weight = np.where(np.isnan(x), 0, samples.log_weights(lattices, x))
                if start == 0:
                    last = log_weight[:first] + np.log(weight[:first] * self.law.stretch(y[:first]))
                    last -= last.max()
            mass = np.append(last, np.zeros(end - first))
            sources = Lattices(y[:end], weight[:end], counts[:-1])
            targets = Lattices(y[first:], weight[first:], counts[1:])
            found, terms = self._carry(slice(start, stop), sources, targets, mass, log_weight[first:])
            yield slice(start, stop), lattices, np.append(last, found), terms
            last = found[-counts[-1] :]

    def filtered(self) -> Filtered:
        """Without measurement noise, the terms are densities in y."""
        terms = np.empty(len(self.h))
        for steps, lattices, mass, found in self._blocks():
            terms[steps], last = found, slice(-lattices.counts[-1], None)
            state = lattices.y[last], np.exp(mass[last])
            if self.law.measurement_noise:
                terms[steps] += np.diff(np.log(np.add.reduceat(np.exp(mass), lattices.starts[:-1])))
        return Filtered(np.add.reduceat(terms, self.at[:-1]), *state)

    def residuals(self) -> Floats:
        """Of each later sample, the normal quantile of its place in the law that those before it predict."""
        samples, law, found = self.samples, self.law, np.empty(len(self.at) - 1)
        for steps, lattices, mass, _ in self._blocks():
            (ending,) = np.nonzero((self.at[1:] > steps.start) & (self.at[1:] <= steps.stop))
            if not len(ending):
                continue
            last = self.at[1:][ending] - 1
            is_source = np.repeat(np.isin(np.arange(steps.start, steps.stop + 1), last), lattices.counts)
            sources = Lattices(lattices.y[is_source], lattices.weight[is_source], lattices.counts[last - steps.start])
            probes = self.probes.part(ending).lattices(samples.walls)
            share = np.exp(self._carry(last, sources, probes, mass[is_source], np.zeros(len(probes.y)))[0])
            share /= np.repeat(np.add.reduceat(share, probes.starts[:-1]), probes.counts)
            gap = np.repeat(samples.x[1:][ending], probes.counts) - law.coordinate.x(probes.y)
            cell, noise = probes.weight * law.stretch(probes.y), law.measurement_noise
            below, above = (
                np.add.reduceat(
                    share * np.where(noise > cell / 2, ndtr(d / noise), np.clip(0.5 + np.nan_to_num(d / cell), 0, 1)),
                    probes.starts[:-1],
                ).clip(1e-300)
                for d in (gap, -gap)
            )
            found[ending] = np.where(below < above, ndtri(below), -ndtri(above))
        return found
