"""The density of one short step of dz = b dt + sqrt(2 D) dW, and the loops that join such steps.

By Girsanov's theorem it is that of Brownian motion, times exp(integral of b dz / 2D), times the mean over bridges of
exp(-integral of V dt), where V = b^2 / 4D + b' / 2. The trapezoidal rule for the last makes a symmetric scheme of the
second order. Each wall multiplies the density by a factor that is exact for the drift's form there: Robin's condition
for a finite drift, and Bessel's process for one of 2 D gamma / distance, as where the noise goes as a square root.
That part of the drift is left out of b and V.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ratetip._jit import kernel, lean
from ratetip._model.elementary import exp
from ratetip._types import Floats, Ints

# The rows of nodes: the place, the drift and its slope, and b^2 / 4D.
Z, DRIFT, SLOPE, POTENTIAL = range(4)
# The columns of a step: its length, its variance 2 D h, for each wall its kind, place and coefficient, and the share
# of the lattices' move that a path may make.
LENGTH, VARIANCE, KIND, PLACE, COEFFICIENT, PULL, STEP_COLUMNS = 0, 1, 2, 4, 6, 8, 9
NO_WALL, ROBIN, BESSEL = range(3)

_NEGLIGIBLE = 30.0  # e-folds by which a wall's image is too weak to count
_BAND = 6.5  # standard deviations of a step, beyond which it carries nothing
_DEBYE = 30.0  # from this hypot(order, argument), four terms of Debye's expansion are right to 2e-7
_ROUNDING = 1e-14


@lean
def _log_bessel(order: float, z: float) -> float:
    """The logarithm of sqrt(2 pi z) exp(-z) I_order(z), which tends to 0."""
    w = math.sqrt(order * order + z * z)
    if w >= _DEBYE:
        p = (order / w) ** 2
        third = (30375 - p * (369603 - p * (765765 - 425425 * p))) / 414720
        series = 1 + ((3 - 5 * p) / 24 + ((81 - p * (462 - 385 * p)) / 1152 + third / w) / w) / w
        return order * order / (w + z) + order * math.log(z / (order + w)) + math.log(series * math.sqrt(z / w))
    term, total, k = 1.0, 1.0, 0
    while term > _ROUNDING * total:
        k += 1
        term *= z * z / (4 * k * (k + order))
        total += term
    return math.log(total * math.sqrt(2 * math.pi * z)) + order * math.log(z / 2) - math.lgamma(order + 1) - z


@lean
def _distance(z: float, wall: float) -> float:
    return max(abs(z - wall), _ROUNDING * abs(wall), 1e-100)


@lean
def _log_wall(z0: float, z1: float, steps: Floats, k: int, side: int, directed: float) -> float:
    """The logarithm of a wall's factor."""
    s, wall, c = steps[k, VARIANCE], steps[k, PLACE + side], steps[k, COEFFICIENT + side]
    r0, r1 = _distance(z0, wall), _distance(z1, wall)
    if steps[k, KIND + side] == BESSEL:  # from an order of -1 down, the wall keeps what reaches it
        return _log_bessel(c - 0.5 if c > -0.5 else 0.5 - c, r0 * r1 / s) + directed * c * math.log(r1 / r0)
    if 2 * r0 * r1 > _NEGLIGIBLE * s:
        return 0.0
    u = max((r0 + r1 + c * s) / math.sqrt(2 * s), -25.0)
    erfcx = math.exp(u * u) * math.erfc(u) if u < 25 else (1 - 0.5 / (u * u)) / (u * math.sqrt(math.pi))
    return math.log(1 + math.exp(-2 * r0 * r1 / s) * (1 - c * math.sqrt(2 * math.pi * s) * erfcx))


@lean
def _log_row(
    source: Floats, i: int, target: Floats, start: int, stop: int, steps: Floats, k: int, directed: float, row: Floats
) -> None:
    """Into `row`, the logarithms of the density from node i to the nodes start:stop, times sqrt(2 pi variance).

    With `directed` 0 and not 1 it lacks the integral of b dz, which is by Hermite's rule, and is symmetric.
    """
    h, precision = steps[k, LENGTH], 1 / steps[k, VARIANCE]
    z0, b0, slope0, potential0 = source[Z, i], source[DRIFT, i], source[SLOPE, i], source[POTENTIAL, i]
    z, b, slope = target[Z, start:stop], target[DRIFT, start:stop], target[SLOPE, start:stop]
    potential = target[POTENTIAL, start:stop]
    for j in range(stop - start):
        move = z[j] - z0
        mean = (b0 + b[j]) * 0.5 - move * (slope[j] - slope0) * (1 / 12)
        lost = potential0 + potential[j] + (slope0 + slope[j]) * 0.5
        row[j] = precision * move * (directed * h * mean - 0.5 * move) - 0.5 * h * lost
    for side in range(2):
        for j in range(stop - start if steps[k, KIND + side] != NO_WALL else 0):
            row[j] += _log_wall(z0, z[j], steps, k, side, directed)


@lean
def _add_exponentials(row: Floats, shift: float, total: Floats) -> None:
    for j in range(len(total)):
        value = exp(row[j] + shift, 0.0)
        total[j] += value if value == value else 0.0


@lean
def _band(z: Floats, first: int, last: int, start: int, stop: int, low: float, high: float) -> tuple[int, int]:
    """Of the ascending z[first:last], those that span low to high; sought from the last answer, start and stop."""
    while start > first and z[start] > low:
        start -= 1
    while start < last - 1 and z[start + 1] < low:
        start += 1
    stop = max(stop, start + 1)
    while stop < last and z[stop - 1] < high:
        stop += 1
    return start, stop


@kernel
def symmetric_step(source: Floats, target: Floats, steps: Floats) -> Floats:
    """(sources, targets): the symmetric part of the density of the one step."""
    count, s = target.shape[1], steps[0, VARIANCE]
    found, row, start, stop, reach = np.zeros((source.shape[1], count)), np.empty(count), 0, 0, _BAND * math.sqrt(s)
    for i in range(len(found)):
        start, stop = _band(target[Z], 0, count, start, stop, source[Z, i] - reach, source[Z, i] + reach)
        _log_row(source, i, target, start, stop, steps, 0, 0.0, row)
        _add_exponentials(row, -math.log(2 * math.pi * s) / 2, found[i, start:stop])
    return found


@lean
def _spread(
    source: Floats, first: int, last: int, target: Floats, begin: int, end: int, steps: Floats, k: int, mass: Floats,
    row: Floats, total: Floats,
) -> float:  # fmt: skip
    """Sum the densities from the sources first:last into total[begin:end], in units of exp(the value returned)."""
    h, nearest, unit = steps[k, LENGTH], begin, -np.inf
    for i in range(first, last):  # the unit is about the largest term, so that none overflows
        while nearest < end - 1 and target[Z, nearest] < source[Z, i]:
            nearest += 1
        _log_row(source, i, target, nearest, nearest + 1, steps, k, 1.0, row)
        unit = mass[i] + row[0] if mass[i] + row[0] > unit else unit
    # The band allows for the drift, and for the pull of the next sample, which the lattices follow.
    pull = steps[k, PULL] * (target[Z, begin] + target[Z, end - 1] - source[Z, first] - source[Z, last - 1]) / 2
    reach, start, stop = _BAND * math.sqrt(steps[k, VARIANCE]), begin, begin
    for i in range(first, last):
        z, push = source[Z, i], h * source[DRIFT, i]
        start, stop = _band(
            target[Z], begin, end, start, stop, z + min(0, pull, push) - reach, z + max(0, pull, push) + reach
        )
        _log_row(source, i, target, start, stop, steps, k, 1.0, row)
        _add_exponentials(row, mass[i] - unit, total[start:stop])
    return unit


@kernel
def carry(
    source: Floats, sources: Ints, target: Floats, targets: Ints, steps: Floats, mass: Floats, log_weight: Floats,
    chained: bool,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Take each step k, from the nodes sources[k]:sources[k + 1] to those of `targets`, which have `log_weight`.

    `mass` has the logarithms of the sources' masses. If `chained`, only the first step's are given, and each step's
    targets are the next one's sources. Returns the targets' log masses, whose greatest in each step is 0, and the
    logarithm of the factor that each step took out of them.
    """
    found, factors, row = np.zeros(target.shape[1]), np.empty(len(steps)), np.empty(target.shape[1])
    for k in range(len(steps)):
        first, last, begin, end = sources[k], sources[k + 1], targets[k], targets[k + 1]
        unit, highest = _spread(source, first, last, target, begin, end, steps, k, mass, row, found), -np.inf
        for j in range(begin, end):
            found[j] = math.log(found[j]) + log_weight[j]
            highest = found[j] if found[j] > highest else highest
        factors[k] = unit + highest - math.log(2 * math.pi * steps[k, VARIANCE]) / 2
        for j in range(begin, end):
            found[j] = found[j] - highest if end - begin > 1 else 0.0
            if chained and k + 1 < len(steps):
                mass[last + j - begin] = found[j]
    return found, factors


@kernel
def cubics(coefficients: Floats, place: Floats) -> Floats:
    """At each place, the cubic of the row that its whole part numbers, in what is left over."""
    found = np.empty(len(place))
    for j in range(len(place)):
        row = min(max(int(place[j]), 0), len(coefficients) - 1)
        u, c = place[j] - row, coefficients
        found[j] = c[row, 0] + u * (c[row, 1] + u * (c[row, 2] + u * c[row, 3]))
    return found


@intrinsic
def _plus(_: Any, a: Any, b: Any) -> Any:
    """a + b, in a sum whose order does not matter, so that its loop is vectorised."""
    signature = types.float64(types.float64, types.float64)
    return signature, lambda _, builder, __, args: builder.fadd(*args, flags=("reassoc", "contract"))


@kernel
def filter_modes(
    table: Floats, rates: Floats, dt: Floats, nodes: Ints, place: Floats, weight_in: Floats, weight_out: Floats,
    floor: float,
) -> tuple[Floats, Floats]:  # fmt: skip
    """The filter in a basis of eigenfunctions, which are the columns of `table` and decay at `rates`.

    Sample i has the nodes nodes[i]:nodes[i + 1], at `place` in rows of the table. Returns the sum of each sample's
    masses, or NaN where it is below `floor` times its weights; and the last sample's masses.
    """
    size = len(rates)
    old, new, decay, mode = np.zeros(size), np.zeros(size), np.ones(size), np.zeros(size)
    sums, mass, elapsed, carried = np.empty(len(nodes) - 1), np.empty(len(place)), 0.0, 0.0
    for i in range(len(sums)):
        if i and abs(dt[i - 1] - elapsed) > 1e-9 * elapsed:
            elapsed = dt[i - 1]
            for m in range(size):
                decay[m] = math.exp(-rates[m] * elapsed)
        for m in range(size):
            old[m], new[m] = new[m] * decay[m], 0.0
        total, weights, sent = 0.0, 0.0, 0.0
        is_point = nodes[i + 1] - nodes[i] == 1
        for j in range(nodes[i], nodes[i + 1]):
            row = min(max(int(place[j]), 1), len(table) - 3)
            u = place[j] - row
            a, b = u * (u - 1) * (u - 2) * (-1 / 6), (u + 1) * (u - 1) * (u - 2) / 2
            c, d = -(u + 1) * u * (u - 2) / 2, (u + 1) * u * (u - 1) * (1 / 6)
            value = 0.0
            for m in range(size):
                mode[m] = a * table[row - 1, m] + b * table[row, m] + c * table[row + 1, m] + d * table[row + 2, m]
                value = _plus(value, mode[m] * old[m])
            mass[j] = value * weight_in[j] if i else weight_in[j]
            total, weights = total + mass[j], weights + weight_in[j]
            share = weight_out[j] * (1.0 if is_point else mass[j])
            sent += abs(share)
            for m in range(size):
                new[m] += share * mode[m]
        sums[i] = total if total > floor * weights * carried else np.nan
        scale = 1.0 if is_point else 1 / total
        carried = sent * scale
        for m in range(size):
            new[m] *= scale
    return sums, mass[nodes[-2] :].copy()
