"""The model at one set of parameter values, in the form that the kernels take."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ratetip._fitting.likelihood import kernels
from ratetip._fitting.likelihood.lamperti import Tabulated, Uniform
from ratetip._model.graph import FIRST_TIME
from ratetip._model.machine import sample
from ratetip._model.operations import T
from ratetip._model.system import System
from ratetip._solvers.walls import SIDES, Boundary
from ratetip._types import Floats, Ints

_QUANTITIES = ("drift", "drift_x", "diffusion", "diffusion_x", "stratonovich_shift", "stratonovich_shift_x", "piece")
# Nearer a wall than this share of a step's spread, taking the singular part off the drift would leave only rounding.
_CLEARANCE = 0.03
_SINGULAR = 0.02  # the least gamma that counts, and how well the drift must follow 2 D gamma / distance
_PARTS = 6  # points in a cell, for the mean of a drift with a kink
_GAUSS = np.polynomial.legendre.leggauss(8)


@lru_cache(maxsize=4)
def _form(system: System) -> tuple[bool, bool]:
    """Whether the drift has kinks, and whether the noise is the same at all states."""
    return system.has_kinks, not system.varies("noise")[0]


class Coefficients:
    """The drift, in Stratonovich's calculus, and the noise. Unlike a `System`, it needs no well and no start."""

    def __init__(self, system: System, values: Mapping[str, float]) -> None:
        self.D, self.measurement_noise = values["D"], values["measurement_noise"]
        self.has_kinks, self._is_uniform = _form(system)
        self._field = system.program.routine(*_QUANTITIES).bind({FIRST_TIME: system.t0, **system.parameters, **values})

    def _sample(self, x: Any, t: Any, wanted: Any) -> Floats:
        inputs = np.empty((2, *np.broadcast(x, t).shape))
        inputs[0], inputs[1] = t, x
        outputs = self._field.outputs[wanted]
        return sample(self._field, T, inputs.reshape(2, -1), outputs).reshape(len(outputs), *inputs.shape[1:])

    def noise(self, x: Any, t: Any) -> Floats:
        return np.sqrt(self._sample(x, t, slice(2, 3))[0])

    def piece(self, x: Any, t: Any) -> Floats:
        """A label that changes at each kink of the drift."""
        return self._sample(x, t, slice(6, 7))[0]

    def as_typed(self, x: Any, t: Any) -> tuple[Floats, Floats, Floats]:
        """The noise, and the drift and its slope in the model's own calculus."""
        f, f_x, q = self._sample(x, t, slice(3))
        return np.sqrt(q), f, f_x

    def at(self, x: Any, t: Any) -> tuple[Floats, Floats, Floats]:
        """The noise g, and in the coordinate where that is 1 the drift and its slope."""
        if self._is_uniform:
            g, f, f_x = self.as_typed(x, t)
            return g, f / g, f_x
        f, f_x, q, q_x, shift, shift_x = self._sample(x, t, slice(6))
        f, g = f + self.D * shift, np.sqrt(q)
        return g, f / g, f_x + self.D * shift_x - f * q_x / (2 * q)


class Law:
    """Lattices lie in y, Lamperti's coordinate at one time. Each step has its own, z, at its middle."""

    def __init__(
        self, coefficients: Coefficients, coordinate: Uniform | Tabulated, ends: tuple[Boundary, Boundary],
        is_forced: bool,
    ) -> None:  # fmt: skip
        """Unless the noise `is_forced`, z is y."""
        self.coefficients, self.coordinate, self._ends, self._is_forced = coefficients, coordinate, ends, is_forced
        self.D, self.measurement_noise = coefficients.D, coefficients.measurement_noise

    def loudness(self, y: Floats, t: Any) -> Floats:
        """The noise in y, which is dy/dz."""
        if not self._is_forced:
            return np.ones(np.broadcast(y, t).shape)
        x = self.coordinate.x(y)
        return np.nan_to_num(self.coefficients.noise(x, t) / self.coefficients.noise(x, self.coordinate.time), nan=1.0)

    def stretch(self, y: Floats) -> Floats:
        """dx/dy"""
        return self.coordinate.stretch(self.coordinate.x(y))

    def drift(self, y: Floats, t: Any) -> tuple[Floats, Floats]:
        """In y, and its slope. They guide the lattices, so they neglect how the loudness varies with y."""
        _, b, slope = self.coefficients.at(self.coordinate.x(y), t)
        return b if not self._is_forced else b * self.loudness(y, t), slope

    def _z(self, y: Floats, t: Floats) -> Floats:
        if not self._is_forced:
            return y
        if isinstance(self.coordinate, Uniform):
            return y / self.loudness(y, t)
        return y * (1 / self.loudness(y[..., None] * (_GAUSS[0] + 1) / 2, t[..., None]) @ _GAUSS[1]) / 2

    def steps(self, t: Floats, h: Floats, walls: Floats) -> Floats:
        """The steps of length h about the times t. Of `walls`, those out of reach are infinite."""
        found = np.zeros((len(t), kernels.STEP_COLUMNS))
        found[:, kernels.LENGTH], found[:, kernels.VARIANCE] = h, 2 * self.D * h
        for k in (k for k, end in enumerate(self._ends) if end.is_wall and math.isfinite(walls[k])):
            wall = np.full(len(t), walls[k])
            y = wall - SIDES[k] * np.array([[1], [2], [3]]) * self._clearance(found, wall, t)
            place = self._z(wall, t)
            r = np.abs(self._z(y, np.broadcast_to(t, y.shape)) - place)
            # The drift away from the wall is 2 D (gamma / r + c + O(r)), which three distances fix.
            moment = -SIDES[k] * self.coefficients.at(self.coordinate.x(y), t)[1] * r / (2 * self.D)
            gamma = 3 * moment[0] - 3 * moment[1] + moment[2]
            c = (4 * moment[1] - 2.5 * moment[0] - 1.5 * moment[2]) / r[0]
            is_finite = (np.abs(gamma) < _SINGULAR) & (self._ends[k].order == 0)
            is_bessel = np.abs(gamma - moment[0]) < _SINGULAR * (1 + np.abs(gamma))
            found[:, kernels.KIND + k] = np.select([is_finite, is_bessel], [kernels.ROBIN, kernels.BESSEL])
            found[:, kernels.PLACE + k], found[:, kernels.COEFFICIENT + k] = place, np.where(is_finite, c, gamma)
        return found

    def _clearance(self, steps: Floats, y: Floats, t: Floats) -> Floats:
        return _CLEARANCE * np.sqrt(steps[:, kernels.VARIANCE]) * self.loudness(y, t)

    def nodes(self, y: Floats, counts: Ints, t: Floats, steps: Floats, fineness: float) -> Floats:
        """The nodes at y, of which each step in turn has `counts`. `fineness` is that of the lattices."""
        times, inside = np.repeat(t, counts), y
        singular = [k for k in range(2) if self._ends[k].is_wall and kernels.BESSEL in steps[:, kernels.KIND + k]]
        for k in singular:
            wall, side = self.coordinate.walls[k], SIDES[k]
            gap = np.repeat(self._clearance(steps, np.full(len(t), wall), t), counts)
            inside = np.where(side * (wall - inside) < gap, wall - side * gap, inside)
        _, b, slope = self.coefficients.at(self.coordinate.x(inside), times)
        if self.coefficients.has_kinks:
            slope = self._blurred(
                slope, inside, times, np.repeat(fineness * np.sqrt(steps[:, kernels.VARIANCE] / 2), counts)
            )
        square = b * b
        for k in singular:
            gamma = steps[:, kernels.COEFFICIENT + k] * (steps[:, kernels.KIND + k] == kernels.BESSEL)
            offset = self._z(inside, times) - np.repeat(steps[:, kernels.PLACE + k], counts)
            part = 2 * self.D * np.repeat(gamma, counts) / offset
            b, slope, square = b - part, slope + part / offset, square - part * part
        return np.array([self._z(y, times), b, slope, square / (4 * self.D)])

    def _blurred(self, slope: Floats, y: Floats, t: Floats, spacing: Floats) -> Floats:
        """At a kink the slope jumps, and a lattice would misplace the jump by up to half its `spacing`.

        So near one the slope is taken from the drift's means over four cells, which is right to the fourth order
        for a smooth drift, and shares a jump between the nodes according to where it lies.
        """
        width, model, to_x = spacing * self.loudness(y, t), self.coefficients, self.coordinate.x
        ends = y + np.array([[-2], [2]]) * width
        is_inside = (ends[0] > self.coordinate.limits[0]) & (ends[1] < self.coordinate.limits[1])
        (near,) = np.nonzero(is_inside & np.not_equal(*model.piece(to_x(ends), t)))
        offsets = (np.arange(4 * _PARTS)[:, None] + 0.5) / _PARTS - 2
        means = model.at(to_x(y[near] + offsets * width[near]), t[near])[1].reshape(4, _PARTS, len(near)).mean(axis=1)
        outer = (1 / _PARTS**2 - 2) / 24
        slope[near] = ((1 - 3 * outer) * (means[2] - means[1]) + outer * (means[3] - means[0])) / spacing[near]
        return slope
