"""How large an error each element may hold, and how large it is.

Errors are measured as misplaced mass. In the tail that feeds the escape they are relative to the mass further
out, which is what keeps the digits of a probability of 1e-12.
"""

import numpy as np

from ratetip._jit import lean
from ratetip._solvers.fokker_planck.element import NODES, TO_MODES, WEIGHTS, N, slot
from ratetip._solvers.fokker_planck.lanes import LANES
from ratetip._solvers.fokker_planck.state import ALLOWED, MASS, ROUGHNESS, Z
from ratetip._types import Floats

# Where the tail holds less than the escape probability p, the relative error allowed grows as the cube root of
# the shortfall, and below TAIL_DEPTH * p nothing counts. Rates long before or after the peak stay meaningful.
TAIL_DEPTH = 1e-10
_SMEARING = 0.05  # of the frame's width: diffusion soon evens out an error over this distance


@lean
def moments(mesh: Floats, u: Floats, row: int, count: int, about: float) -> tuple[float, float, float]:
    """The integrals of a field times 1, z - about and its square."""
    m0 = m1 = m2 = 0.0
    for e in range(count):
        left, h, first = mesh[Z, e] - about, mesh[Z, e + 1] - mesh[Z, e], slot(e, 0)
        for i in range(N):
            mass, z = WEIGHTS[i] * u[row, first + i * LANES], left + h * NODES[i]
            m0, m1, m2 = m0 + mass, m1 + mass * z, m2 + mass * z * z
    return m0, m1, m2


@lean
def mode(u: Floats, element: int, degree: int) -> float:
    """A Legendre coefficient of the first field."""
    first, total = slot(element, 0), 0.0
    for i in range(N):
        total += TO_MODES[degree, i] * u[0, first + i * LANES]
    return total


@lean
def _core_weight(mesh: Floats, e: int, mean: float, variance: float) -> float:
    """How much a unit of mass misplaced in the element changes the mass and the variance, relatively."""
    h = mesh[Z, e + 1] - mesh[Z, e]
    return 1 + ((mesh[Z, e] + h / 2 - mean) ** 2 + h * h / 12) / variance


@lean
def weigh(
    mesh: Floats, u: Floats, count: int, width: float, escape: float, far_side: float, mean: float, variance: float
) -> None:
    """Fill the row ALLOWED with the mass that errors in each element are relative to."""
    for e in range(count):
        mesh[MASS, e] = abs(mode(u, e, 0))
    beyond = 0.0
    for e in range(count - 1, -1, -1):
        # The tail falls exponentially: in the element's middle it is near the geometric mean of its ends.
        mesh[ALLOWED, e] = np.sqrt((beyond + mesh[MASS, e] / 30) * (beyond + mesh[MASS, e]))
        beyond += mesh[MASS, e]
    before = nearby = 0.0
    reach = _SMEARING * width
    for e in range(count):
        h = mesh[Z, e + 1] - mesh[Z, e]
        nearby = nearby / (1 + h / reach) ** 2 / (1 + (h / reach) ** 4) + mesh[MASS, e] * (h < reach)
        tail = mesh[ALLOWED, e] + nearby + TAIL_DEPTH * escape
        if tail < escape:
            tail *= (escape / tail) ** (1 / 3)
        other_tail = before + mesh[MASS, e] / 5 + far_side
        mesh[ALLOWED, e] = min(tail, other_tail, 3 / _core_weight(mesh, e, mean, variance))
        before += mesh[MASS, e]


@lean
def roughness(mesh: Floats, u: Floats, count: int, tolerance: float) -> float:
    """Fill the row ROUGHNESS with each element's error in space over that allowed. Return the largest."""
    worst = 0.0
    for e in range(count):
        mesh[ROUGHNESS, e] = misplaced(mode(u, e, N - 1), mode(u, e, N - 2)) / (tolerance * mesh[ALLOWED, e])
        worst = max(worst, mesh[ROUGHNESS, e])
    return worst


@lean
def misplaced(last_mode: float, mode_before: float) -> float:
    """The mass that the missing modes would move. One of the two given vanishes on a symmetric peak."""
    return (abs(last_mode) + abs(mode_before) / 4) / (2 * N)
