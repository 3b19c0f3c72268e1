"""The likelihood of a model without forcing, from the eigenfunctions of one step, which all transitions share.

A diffusion of one variable is reversible: its density is exp(A(y1) - A(y0)) times a symmetric kernel, where A is the
integral of b / 2D. Powers of that kernel give a transition of any length at the same cost. But the sum over modes
cancels in the far tails, so a term that is too small to trust is NaN, and is left to `bridges`.
"""

import numpy as np
from scipy.linalg import eigh

from ratetip._fitting.likelihood import kernels
from ratetip._fitting.likelihood.bridges import Filtered
from ratetip._fitting.likelihood.lattices import Samples, Windows
from ratetip._types import Floats

RESOLVED = 3  # steps in the shortest transition that the modes resolve
_ROWS = 5  # of the table of modes, for each spread of the finest step
_FLOOR = 1e-7  # of the kernel's peak: the least value that is trusted
_FORGOTTEN = 22.0  # e-folds by which a mode must decay in the shortest transition to be left out: 6 below the floor
_ALIASED = 1e-5  # of the largest eigenvalue: smaller ones belong to the lattice, not to the model
_STRONG = 3.0  # from this power of the distance to a wall, cubics follow the modes as they are


def window(samples: Samples, h: float) -> Windows:
    variance = np.array([2 * samples.law.D * h])
    return Windows(samples.range[:1], samples.range[1:], samples.spacing(variance, variance))


class Modes:
    """What the steps h, h/2, ... down to `finest` have in common: the table's rows and the samples' nodes."""

    def __init__(self, samples: Samples, finest: float, shortest: float) -> None:
        self.samples, self.law, self.shortest = samples, samples.law, shortest
        law, self._spread, self._t = self.law, np.sqrt(2 * samples.law.D * finest), samples.t[:1]
        self._rows = y = np.linspace(
            samples.range[0], samples.range[1], int(_ROWS * np.ptp(samples.range) / self._spread) + 4
        )
        self._step = law.steps(self._t, np.array([finest]), samples.walls)
        variance = 2 * law.D * np.concatenate([[np.inf], np.maximum(np.diff(samples.t), finest), [np.inf]])
        windows = Windows(samples.low, samples.high, samples.spacing(variance[:-1], variance[1:], samples.blur))
        self._nodes = nodes = windows.lattices(samples.walls)
        self._place = (nodes.y - y[0]) / (y[1] - y[0])
        A, log_scale, starts = self._integral(nodes.y), self._log_scale(nodes.y), nodes.starts[:-1]
        log_weight = np.zeros(len(A))
        if law.measurement_noise:
            log_weight = samples.log_weights(nodes, np.repeat(samples.x, nodes.counts))
        self._reference = A[starts + nodes.counts // 2]
        A -= np.repeat(self._reference, nodes.counts)
        self._in, self._out = np.exp(log_weight + log_scale + A) * nodes.weight, np.exp(log_scale - A)
        first = slice(nodes.counts[0])
        cells = nodes.weight[first] * law.stretch(nodes.y[first]) if law.measurement_noise else 1
        self._in[first] = np.exp(log_weight[first]) * cells

    def _at(self, y: Floats, step: Floats) -> Floats:
        return self.law.nodes(y, np.array([len(y)]), self._t, step, self.samples.fineness)

    def _bessel_walls(self, y: Floats) -> list[tuple[float, Floats]]:
        """Of each, gamma and the distance to it."""
        return [
            (self._step[0, kernels.COEFFICIENT + k], np.maximum(np.abs(y - wall), max(1e-14 * abs(wall), 1e-100)))
            for k, wall in enumerate(self.samples.walls)
            if self._step[0, kernels.KIND + k] == kernels.BESSEL
        ]

    def _integral(self, y: Floats) -> Floats:
        """A at the samples' nodes, from the cubics that match the drift and its slope at the rows."""
        nodes, width = np.nan_to_num(self._at(self._rows, self._step)), self._rows[1] - self._rows[0]
        b, slope = nodes[kernels.DRIFT] * width, nodes[kernels.SLOPE] * width**2
        pieces = (b[:-1] + b[1:]) / 2 - np.diff(slope) / 12
        powers = np.cumsum(pieces) - pieces, b[:-1], 3 * pieces - 2 * b[:-1] - b[1:], b[:-1] + b[1:] - 2 * pieces
        found = kernels.cubics(np.column_stack(powers) / (2 * self.law.D), self._place)
        return sum((gamma * np.log(r) for gamma, r in self._bessel_walls(y)), found)

    def _log_scale(self, y: Floats) -> Floats:
        """The power of the distance to a wall that every mode has, which the table leaves out to be smooth."""
        found = np.zeros(len(y))
        for gamma, r in self._bessel_walls(y):
            if (power := gamma if gamma > -0.5 else 1 - gamma) < _STRONG:
                found += power * np.log(r / np.hypot(r, 4 * self._spread))
        return found

    def filtered(self, h: float) -> Filtered:
        """With steps of h. Without measurement noise, the terms are densities in y."""
        samples, nodes, dt = self.samples, self._nodes, np.diff(self.samples.t)
        lattice = window(samples, h).lattices(samples.walls)
        step, root = self.law.steps(self._t, np.array([h]), samples.walls), np.sqrt(lattice.weight)
        points = self._at(lattice.y, step)
        matrix = kernels.symmetric_step(points, points, step) * root * root[:, None]
        values, vectors = eigh(np.nan_to_num(matrix, posinf=0), check_finite=False, driver="evd")
        rates = -np.log(values) / h
        kept = (values > _ALIASED * values[-1]) & ((rates - rates[-1]) * self.shortest < _FORGOTTEN)
        # Nystrom's formula gives the modes between the lattice's points.
        rows = kernels.symmetric_step(points, self._at(self._rows, step), step).T
        table = rows @ (vectors[:, kept] * root[:, None] / values[kept]) / np.exp(self._log_scale(self._rows))[:, None]
        floor = _FLOOR * np.square(table[:, -1:]).max(initial=0)
        sums, mass = kernels.filter_modes(
            table, rates[kept] - rates[-1], dt, nodes.starts, self._place, self._in, self._out, floor
        )
        terms = np.log(sums[1:]) - rates[-1] * dt + np.diff(self._reference)
        return Filtered(terms, nodes.y[-len(mass) :], np.abs(mass) if len(mass) > 1 else np.ones(1))
