"""A block of realisations from t0 to t1, by the stochastic Heun method, which has weak order two.

They move in z = direction * (x - x^u(t)), where the threshold is at rest. A realisation that is below it at
both ends of a step has crossed in between with the probability that a Brownian bridge does.
"""

from typing import NamedTuple

import numpy as np

from ratetip._jit import kernel, lean
from ratetip._model.machine import Field, evaluate_at, new_registers
from ratetip._model.operations import X
from ratetip._types import Floats, Ints

# The sums over survivors at each output time: 1, z, z^2, and of Y = z one lag earlier: Y, Y^2, z Y.
SUMS = 6
_Z, _ALIVE, _FIRST, _SECOND, _NEW = range(5)  # rows of a block's state; the two are Heun's slopes
_NO_CROSSING = 30.0  # a bridge's probability exp(-30) is not drawn for


class Course(NamedTuple):
    field: Field
    D: float
    direction: float
    threshold: float
    far: float  # a realisation below this is lost
    t: Floats  # of the steps
    centre: Floats  # x^u at those times
    output: Ints  # the number of the output time at each step, or -1
    lag_start: Ints  # the number of the output time one lag later, or -1
    lags_open: int  # how many lags overlap at most


@lean
def _drift(course: Course, registers: Floats, step: int, z: Floats, out: Floats) -> None:
    centre, f, count = course.centre[step], course.field.outputs[0], len(z)
    for j in range(count):
        registers[X, j] = centre + course.direction * z[j]
    registers[X, count] = centre
    evaluate_at(course.field, registers, course.t[step], count + 1)
    for j in range(count):
        out[j] = course.direction * (registers[f, j] - registers[f, count])


@lean
def _tally(z: Floats, earlier: Floats, alive: Floats, sums: Floats) -> None:
    n = s1 = s2 = e1 = e2 = cross = 0.0
    for j in range(len(z)):
        now, then = alive[j] * z[j], alive[j] * earlier[j]
        n, s1, s2 = n + alive[j], s1 + now, s2 + now * now
        e1, e2, cross = e1 + then, e2 + then * then, cross + now * then
    for k, value in enumerate((n, s1, s2, e1, e2, cross)):
        sums[k] += value


@lean
def _advance(course: Course, registers: Floats, step: int, state: Floats, noise: Floats) -> None:
    """Put the end of the step in the row _NEW. Those that have left stay at 0, where the drift is defined."""
    z, alive, first, second, new = state[_Z], state[_ALIVE], state[_FIRST], state[_SECOND], state[_NEW]
    h = course.t[step + 1] - course.t[step]
    spread = np.sqrt(2 * course.D * h)
    _drift(course, registers, step, z, first)
    for j in range(len(z)):
        new[j] = max(z[j] + h * first[j] + spread * noise[j], course.far) * alive[j]
    _drift(course, registers, step + 1, new, second)
    for j in range(len(z)):
        # The drift need not be defined beyond the threshold.
        is_out = new[j] <= course.far or (new[j] >= course.threshold and not np.isfinite(second[j]))
        new[j] += 0.0 if is_out or alive[j] == 0 else h / 2 * (second[j] - first[j])


@kernel
def _crossing(random: np.random.Generator, before: float, after: float, variance: float) -> float:
    """The fraction of a step at which a Brownian bridge first meets a level, given that it does.

    `before` and `after` are its distances from the level at the ends. The odds of the fraction are
    inverse Gaussian.
    """
    if before <= 0 or after == 0:
        return 0.0 if before <= 0 else 1.0
    odds = random.wald(before / abs(after), before**2 / variance)
    return max(odds, 0.0) / (1 + abs(odds))


@kernel
def walk(course: Course, random: np.random.Generator, z: Floats, sums: Floats, escapes: Floats, shown: Floats) -> bool:
    """Add to `sums`, fill in the times in `escapes`, and record the first few in `shown` (paths, outputs).

    False if the drift was not finite.
    """
    count, t = len(z), course.t
    registers, earlier = new_registers(course.field, count + 1), np.zeros((course.lags_open, count))
    state = np.ones((5, count))
    for j in range(count):
        state[_Z, j] = z[j]
    z, alive, new = state[_Z], state[_ALIVE], state[_NEW]
    for step in range(len(t)):
        starting, output = course.lag_start[step], course.output[step]
        if starting >= 0:
            kept = earlier[starting % course.lags_open]
            for j in range(count):
                kept[j] = z[j]
        if output >= 0:
            _tally(z, earlier[output % course.lags_open], alive, sums[output])
            for j in range(len(shown)):
                shown[j, output] = course.centre[step] + course.direction * z[j] if alive[j] else np.nan
        if step == len(t) - 1:
            break
        _advance(course, registers, step, state, random.standard_normal(count))
        h = t[step + 1] - t[step]
        for j in range(count):
            before, after = course.threshold - z[j], course.threshold - new[j]
            z[j] = new[j]
            if (before * after > _NO_CROSSING * course.D * h and new[j] > course.far) or not alive[j]:
                continue
            if not np.isfinite(new[j]):
                return False
            if new[j] <= course.far:
                alive[j] = z[j] = 0.0
            elif after <= 0 or random.random() < np.exp(-before * after / (course.D * h)):
                alive[j] = z[j] = 0.0
                escapes[j] = t[step] + h * _crossing(random, before, after, 2 * course.D * h)
    return True
