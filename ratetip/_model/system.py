"""What a solver knows of a model: f and its derivatives, the time span, and the well it starts in."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ratetip._checks import positive
from ratetip._model.equilibria import Well, follow, well_at, well_holding
from ratetip._model.forcing import corners, landmarks
from ratetip._model.machine import sample
from ratetip._model.operations import Op, T
from ratetip._model.program import Program
from ratetip._types import Floats

PIECE = 4  # as an `order`: a label that changes where the drift has a kink in x
MAX_OUTPUT_TIMES = 1_000_001


class System:
    """dX = f(X, t) dt + noise, from x0 at t0 until t1. It never changes, so it can key a cache."""

    def __init__(
        self,
        program: Program,
        parameters: Mapping[str, float],
        x0: float,
        t_span: tuple[float, float],
        settle: bool,
    ) -> None:
        self.program, self.parameters = program, dict(parameters)
        self.field = program.bind(parameters)
        self.t0, self.t1 = t_span
        self._guess, self._settle = x0, settle
        # Times, t0 and t1 among them, that every integrator steps onto so as to miss no pulse.
        self.landmarks = landmarks(self.field, program.forcing_tables, *t_span)
        lam = float(self.lam(self.t0))
        well = well_holding(self.frozen, lam, x0)
        if well is None:
            raise ValueError(
                f"x0 = {x0:g} lies in no well at t = {self.t0:g}, where lam = {lam:g}: the drift does not "
                "carry it to a stable equilibrium; choose x0 near where the drift is zero and falling"
            )
        self.well = well
        self.x0 = well.bottom if settle else x0

    def with_parameters(self, changes: Mapping[str, float]) -> "System":
        return System(self.program, {**self.parameters, **changes}, self._guess, (self.t0, self.t1), self._settle)

    def _sample(self, given: int, values: Any, x: Any, wanted: int) -> Floats:
        shape = np.broadcast(values, x).shape
        flat = np.empty((2, *shape))
        flat[0], flat[1] = values, x
        return sample(self.field, given, flat[0].ravel(), flat[1].ravel(), wanted).reshape(shape)

    def lam(self, t: Any) -> Floats:
        return self._sample(T, t, 0.0, self.field.lam)

    def f(self, x: Any, t: Any, order: int = 0) -> Floats:
        """f, or its derivative in x of `order` up to 3. The arguments broadcast."""
        return self._sample(T, t, x, self.field.outputs[order])

    def frozen(self, x: Any, lam: Any, order: int = 0) -> Floats:
        """The same at given values of the forcing."""
        return self._sample(self.field.lam, lam, x, self.field.outputs[order])

    @property
    def has_kinks(self) -> bool:
        return bool(self.field.code[self.field.outputs[PIECE], 0] != Op.CONSTANT)

    @cached_property
    def corners(self) -> Floats:
        """The times at which the forcing's formula is not smooth."""
        return corners(self.field, self.program.forcing_switches, self.t0, self.t1)

    @cached_property
    def length(self) -> float:
        """A typical distance in x: to the nearest barrier, or else how far the forcing moves the well."""
        well = self.well
        to_barrier = min(well.bottom - well.lower, well.upper - well.bottom)
        if math.isfinite(to_barrier):
            return to_barrier
        pushed = np.nanmax(np.abs(self.f(well.bottom, self.landmarks))) / well.decay_rate
        return max(float(pushed), abs(self.x0 - well.bottom), 1e-3 * abs(well.bottom)) or 1.0

    @cached_property
    def final_well(self) -> Well | None:
        """What has become of the first well at t1, or None if it is gone. It may vanish in between."""
        first, last = self.lam([self.t0, self.t1])
        bottom = follow(self.frozen, self.well.bottom, float(first), float(last), self.length)
        return None if math.isnan(bottom) else well_at(self.frozen, float(last), bottom)

    def output_times(self, dt: float | None = None) -> Floats:
        """Even times from t0 to t1, `dt` apart or just under. By default a power of ten gives 500 to 5000."""
        span = self.t1 - self.t0
        dt = 10.0 ** math.floor(math.log10(span / 500) + 1e-9) if dt is None else positive("dt", dt)
        if span / dt >= MAX_OUTPUT_TIMES:
            raise ValueError(f"dt = {dt:g} gives more than {MAX_OUTPUT_TIMES:,} output times; raise it")
        t = np.linspace(self.t0, self.t1, max(1, math.ceil(span / dt - 1e-6)) + 1)
        # Where the times are short decimals, make them the floats that a person would type.
        typed = np.round(t, 3 - math.floor(math.log10(dt))) + 0.0
        t[1:-1] = (typed if np.abs(typed - t).max() < 1e-9 * dt else t)[1:-1]
        return t
