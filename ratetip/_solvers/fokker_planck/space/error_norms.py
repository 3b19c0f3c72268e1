"""How large an error each element may hold, and how large it is.

Errors are measured as misplaced mass. In the tail that feeds the escape they are relative to the mass further
out, which is what keeps the digits of a probability of 1e-12.
"""

from typing import NamedTuple

import numpy as np

from ratetip._jit import lean
from ratetip._solvers.fokker_planck.space.element import NODES, TO_MODES, WEIGHTS, N, slot
from ratetip._solvers.fokker_planck.space.simd import SIMD_WIDTH, broadcast, load, store
from ratetip._solvers.fokker_planck.space.state import (
    ABOVE,
    BELOW,
    DRIFT,
    IN_SPACE,
    IN_TIME,
    MASS,
    NOISE,
    POOL,
    ROUGHNESS,
    SUMS,
    Accuracy,
    Density,
    Problem,
    Workspace,
    Z,
)
from ratetip._types import Floats

# Where the tail holds less than the escape probability p, the relative error allowed grows as the cube root of
# the shortfall, and below TAIL_DEPTH * p nothing counts. Rates long before or after the peak stay meaningful.
TAIL_DEPTH = 1e-10
_FAR_DEPTH = 1e-7  # likewise for the other tail, where the error allowed grows as the square root
# These balance the kinds of error against each other, as measured on random points. They bear on the cost and
# on how sharp the estimates are; whether a result is accepted is decided by comparing passes.
_VARIANCE_ALLOWANCE = 3.0
_DIFFUSION_ALLOWANCE = 3.0
_OUTFLOW_ALLOWANCE = 0.04  # for the elements at the ends, whose error shows in the outflow at once
_LEFT_ALONE = 0.1  # a roughness at which an element is neither halved nor merged
_LONG_STEP, _LEAKS = 4.0, 3.0  # relaxation times; and how often ripples are swept away in each
_RIPPLES = 1e-2  # of its mass: an element with a smaller error is resolved
_SMEARING = 0.05  # of the frame's width: diffusion soon evens out an error over this distance


class Bulk(NamedTuple):
    """What the errors in the survivors' density are measured against."""

    survival: float
    mean: float
    variance: float
    diffusivity: float  # the mean of D g^2


@lean
def moments(mesh: Floats, u: Floats, row: int, count: int, about: float) -> tuple[float, float, float]:
    """The integrals of a field times 1, z - about and its square."""
    for e in range(0, count, SIMD_WIDTH):
        left, h = load(mesh, Z, e) - about, load(mesh, Z, e + 1) - load(mesh, Z, e)
        m0 = m1 = m2 = broadcast(0.0, 0.0)
        for i in range(N):
            mass, z = WEIGHTS[i] * load(u, row, e * N + i * SIMD_WIDTH), left + h * NODES[i]
            m0, m1, m2 = m0 + mass, m1 + mass * z, m2 + mass * z * z
        store(mesh, SUMS, e, m0)
        store(mesh, SUMS + 1, e, m1)
        store(mesh, SUMS + 2, e, m2)
    total = first = second = 0.0
    for e in range(count):
        total, first, second = total + mesh[SUMS, e], first + mesh[SUMS + 1, e], second + mesh[SUMS + 2, e]
    return total, first, second


@lean
def least_variance(mesh: Floats, count: int) -> float:
    """After `moments`: the negative part of the variance, which only ripples make.

    Where a boundary cuts a heavy tail the variance is lost in them, and is not given. This keeps the steps going.
    """
    total = 0.0
    for e in range(count):
        total -= min(mesh[SUMS + 2, e], 0.0)
    return total


@lean
def _two_modes(mesh: Floats, u: Floats, count: int, degree: int) -> None:
    """Put the first field's Legendre coefficients of `degree` and the next in the rows from SUMS."""
    for e in range(0, count, SIMD_WIDTH):
        low = high = broadcast(0.0, 0.0)
        for i in range(N):
            value = load(u, 0, e * N + i * SIMD_WIDTH)
            low, high = low + TO_MODES[degree, i] * value, high + TO_MODES[degree + 1, i] * value
        store(mesh, SUMS, e, low)
        store(mesh, SUMS + 1, e, high)


@lean
def survey(problem: Problem, work: Workspace, count: int, width: float) -> float:
    """Fill the rows MASS, ABOVE and BELOW from `work.trial`, in a frame of this `width`. Return the mean of D g^2.

    A tail takes in the mass just before it, with which diffusion soon mixes it.
    """
    mesh, reach = work.mesh, _SMEARING * width
    _two_modes(mesh, work.trial, count, 0)
    total = noise = 0.0
    for e in range(count):
        mesh[MASS, e], mesh[BELOW, e], mesh[ABOVE, e] = abs(mesh[SUMS, e]), 0.0, 0.0
        total, noise = total + mesh[MASS, e], noise + mesh[MASS, e] * (mesh[NOISE, e] + mesh[NOISE + 1, e]) / 2
    for side in range(2):  # upwards, and then downwards
        behind, ahead = (ABOVE, BELOW) if side else (BELOW, ABOVE)
        passed = nearby = 0.0
        for i in range(count):
            e = count - 1 - i if side else i
            nearby = _smeared(nearby, mesh[MASS, e], (mesh[Z, e + 1] - mesh[Z, e]) / reach)
            mesh[behind, e] += _tail(passed, mesh[MASS, e])
            mesh[ahead, e] += nearby
            passed += mesh[MASS, e]
    return problem.D * noise / total


@lean
def _reference_mass(accuracy: Accuracy, mesh: Floats, e: int, bulk: Bulk) -> float:
    """What the error of an element is relative to: the least of what it means to either tail and to the variance."""
    above, below, h = mesh[ABOVE, e], mesh[BELOW, e], mesh[Z, e + 1] - mesh[Z, e]
    escape = min(1.0, accuracy.escape / bulk.survival) if accuracy.escape < np.inf else np.inf
    far_side = min(1.0, accuracy.far_side / bulk.survival)
    tail = _feeding(above, escape)
    if accuracy.escape_below < np.inf:
        tail = min(tail, _feeding(below, escape))
    other_tail = _trailing(below, far_side)
    offset = mesh[Z, e] + h / 2 - bulk.mean
    in_variance = bulk.variance / (bulk.variance + offset * offset + h * h / 12)
    return min(min(tail, other_tail), _VARIANCE_ALLOWANCE * in_variance)


@lean
def allow_errors(accuracy: Accuracy, mesh: Floats, count: int, bulk: Bulk, relaxations: float) -> None:
    """After `survey`, fill the rows IN_TIME and IN_SPACE with the mass that each element may misplace in a step.

    Where a tail is mere ripples they leak, to a boundary or into another well, all through a step of many
    `relaxations`. So there they must be smaller.
    """
    leaks = 1 + relaxations * min(relaxations / _LONG_STEP**2, _LEAKS)
    for e in range(count):
        reference = _reference_mass(accuracy, mesh, e, bulk)
        # An error that the drift carries along acts as a false diffusion, which the decay rate would measure.
        carried = (mesh[Z, e + 1] - mesh[Z, e]) * (abs(mesh[DRIFT, e]) + abs(mesh[DRIFT + 1, e]))
        unseen = _DIFFUSION_ALLOWANCE * bulk.diffusivity / carried if accuracy.lag > 0 else np.inf
        mesh[IN_TIME, e] = accuracy.in_time * reference
        in_space = accuracy.in_space * min(reference, unseen)
        mesh[IN_SPACE, e] = min(in_space, max(in_space / leaks, _RIPPLES * mesh[MASS, e]))
    mesh[IN_SPACE, count - 1] *= _OUTFLOW_ALLOWANCE
    mesh[IN_SPACE, 0] *= _OUTFLOW_ALLOWANCE


@lean
def _feeding(tail: float, escape: float) -> float:
    """What an error is relative to, where a tail that escapes holds the mass `tail`."""
    tail += TAIL_DEPTH * escape
    return tail * (escape / tail) ** (1 / 3) if tail < escape else tail


@lean
def _trailing(tail: float, least: float) -> float:
    """The same where a tail does not escape, but counts down to the probability `least`."""
    tail += _FAR_DEPTH * least
    return max(tail, np.sqrt(least * tail))


@lean
def _smeared(nearby: float, mass: float, widths: float) -> float:
    """The mass within a short reach on one side, carried on across an element `widths` reaches wide."""
    return (nearby + mass * (1 + widths) ** 2) / ((1 + widths) ** 2 * (1 + widths**4))


@lean
def _tail(beyond: float, mass: float) -> float:
    """The mass beyond an element's middle. A tail falls exponentially, so this is a geometric mean."""
    return np.sqrt((beyond + mass / 30) * (beyond + mass))


@lean
def roughness(mesh: Floats, u: Floats, count: int, walls: tuple[int, int]) -> float:
    """Fill the row ROUGHNESS with each element's error in space over that allowed. Return the largest."""
    worst = 0.0
    _two_modes(mesh, u, count, N - 2)
    for e in range(count):
        mesh[ROUGHNESS, e] = misplaced(mesh[SUMS + 1, e], mesh[SUMS, e]) / mesh[IN_SPACE, e]
        if (e == 0 and walls[0] >= POOL) or (e == count - 1 and walls[1] >= POOL):
            mesh[ROUGHNESS, e] = _LEFT_ALONE
        worst = max(worst, mesh[ROUGHNESS, e])
    return worst


@lean
def misplaced(last_mode: float, mode_before: float) -> float:
    """The mass that the missing modes would move. One of the two given vanishes on a symmetric peak."""
    return (abs(last_mode) + abs(mode_before) / 4) / (2 * N)


@lean
def step_error(mesh: Floats, error: Floats, count: int) -> float:
    """The size of a step's `error` over that allowed. Modes above the first move mass only a little way."""
    worst = 0.0
    _two_modes(mesh, error, count, 0)
    for e in range(count):
        worst = max(worst, (abs(mesh[SUMS, e]) + abs(mesh[SUMS + 1, e]) / 3) / mesh[IN_TIME, e])
    return worst


@lean
def lag_error(mesh: Floats, error: Floats, density: Density, accuracy: Accuracy) -> float:
    """What a step's `error` does to 1 - autocorrelation, relatively.

    That goes as the mean square increment, with the earlier position scaled to the present variance.
    """
    status, change = density.status[0], 0.0
    growth = status.variance / status.earlier_variance
    r = np.sqrt(growth)
    for e in range(density.elements[0]):
        total = 0.0
        for i in range(N):
            j, z = slot(e, i), mesh[Z, e] + NODES[i] * (mesh[Z, e + 1] - mesh[Z, e]) - status.mean
            total += WEIGHTS[i] * (z * z * error[0, j] - 2 * r * z * error[1, j] + growth * error[2, j])
        change += abs(total)
    return change / (2 * min(status.diffusivity * accuracy.lag * max(growth, 1.0), status.variance))
