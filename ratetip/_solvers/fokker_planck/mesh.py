"""How large an error each element may hold, and new meshes that spread the error evenly.

Errors are measured as misplaced mass. In the tail that feeds the escape they are relative to the mass further
out, which is what keeps the digits of a probability of 1e-12.
"""

import numpy as np

from ratetip._jit import lean
from ratetip._solvers.fokker_planck.element import MAX_ELEMENTS, NODES, TO_MODES, WEIGHTS, N, padded, slot
from ratetip._solvers.fokker_planck.frame import Pose, label_of
from ratetip._solvers.fokker_planck.lanes import LANES
from ratetip._solvers.fokker_planck.state import ALLOWED, MASS, NEW_Z, ROUGHNESS, Density, Z
from ratetip._types import Floats

# Where the tail holds less than the escape probability p, the relative error allowed grows as the cube root of
# the shortfall, and below TAIL_DEPTH * p nothing counts. Rates long before or after the peak stay meaningful.
TAIL_DEPTH = 1e-10
_SMEARING = 0.05  # of the frame's width: diffusion soon evens out an error over this distance
_TARGET = 0.05  # the roughness that a new mesh aims at, so that it lasts for some steps
_FEWEST = 2 * LANES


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
        mesh[ALLOWED, e] = min(tail, other_tail, 10 / _core_weight(mesh, e, mean, variance))
        before += mesh[MASS, e]


@lean
def roughness(mesh: Floats, u: Floats, count: int, tolerance: float) -> tuple[float, float]:
    """Fill the row ROUGHNESS from the highest modes. Return its maximum, and the elements a new mesh needs."""
    worst = needed = 0.0
    for e in range(count):
        misplaced = (abs(mode(u, e, N - 1)) + abs(mode(u, e, N - 2)) / 4) / (2 * N)
        mesh[ROUGHNESS, e] = misplaced / (tolerance * mesh[ALLOWED, e])
        worst = max(worst, mesh[ROUGHNESS, e])
        needed += _share(mesh[ROUGHNESS, e])
    return worst, max(needed, _FEWEST)


@lean
def _share(rough: float) -> float:
    """How many new elements an old one deserves. The error goes as the eighth power of the width."""
    return min(max(np.sqrt(np.sqrt(np.sqrt(rough / _TARGET))), 0.5), 3.0)


@lean
def plan_split(mesh: Floats, count: int) -> int:
    """Fill NEW_Z with the present vertices and the middle of each rough element. Return the new count."""
    new = 0
    for e in range(count):
        for half in range(2 if mesh[ROUGHNESS, e] > 1 else 1):
            if new == MAX_ELEMENTS:
                return new + 1
            mesh[NEW_Z, new] = mesh[Z, e] + half * (mesh[Z, e + 1] - mesh[Z, e]) / 2
            new += 1
    mesh[NEW_Z, new] = mesh[Z, count]
    return new


@lean
def plan_even(mesh: Floats, count: int) -> int:
    """Fill NEW_Z with vertices that share the error equally. Return the new count."""
    total = 0.0
    for e in range(count):
        total += _share(mesh[ROUGHNESS, e])
    new = padded(max(int(total + 0.5), _FEWEST))  # a part-filled group of lanes costs as much as a full one
    if new > MAX_ELEMENTS:
        return new
    v, passed = 0, 0.0
    for e in range(count):
        share = _share(mesh[ROUGHNESS, e]) * new / total
        while v < min(passed + share, new):
            mesh[NEW_Z, v] = mesh[Z, e] + (v - passed) / share * (mesh[Z, e + 1] - mesh[Z, e])
            v += 1
        passed += share
    mesh[NEW_Z, new] = mesh[Z, count]
    return new


@lean
def basis(s: float, values: Floats, row: int) -> None:
    """Put the Lagrange polynomials of the nodes, at `s` in [0, 1], in values[row, :N]."""
    product = 1.0
    for i in range(N):
        values[row, i] = product * _LAGRANGE_SCALES[i]
        product *= s - NODES[i]
    product = 1.0
    for i in range(N - 1, -1, -1):
        values[row, i] *= product
        product *= s - NODES[i]


_LAGRANGE_SCALES = 1 / np.prod(NODES[:, None] - NODES + np.eye(N), axis=1)


@lean
def transfer(pose: Pose, density: Density, fields: int, mesh: Floats, new: int, old_u: Floats, at: Floats) -> None:
    """Project `density` from the vertices Z onto NEW_Z, keeping its moments up to degree N - 1.

    `old_u` and `at` are work space.
    """
    u, count = density.u, density.count[0]
    for k in range(fields):
        for j in range(padded(count) * N):
            old_u[k, j] = u[k, j]
        for j in range(padded(new) * N):
            u[k, j] = 0.0
    old = target = 0
    while old < count and target < new:
        left, right = max(mesh[Z, old], mesh[NEW_Z, target]), min(mesh[Z, old + 1], mesh[NEW_Z, target + 1])
        per_old, per_new = 1 / (mesh[Z, old + 1] - mesh[Z, old]), 1 / (mesh[NEW_Z, target + 1] - mesh[NEW_Z, target])
        source, sink = slot(old, 0), slot(target, 0)
        for q in range(N):
            basis((left - mesh[Z, old] + NODES[q] * (right - left)) * per_old, at, 0)
            basis((left - mesh[NEW_Z, target] + NODES[q] * (right - left)) * per_new, at, 1)
            for k in range(fields):
                mass = 0.0
                for i in range(N):
                    mass += at[0, i] * old_u[k, source + i * LANES]
                mass *= WEIGHTS[q] * (right - left) * per_old
                for i in range(N):
                    u[k, sink + i * LANES] += mass * at[1, i] * _PER_WEIGHT[i]
        old, target = old + (mesh[Z, old + 1] <= right), target + (mesh[NEW_Z, target + 1] <= right)
    density.count[0] = new
    for v in range(new + 1):
        density.labels[v] = label_of(pose, mesh[NEW_Z, v]) if 0 < v < new else 0.0


_PER_WEIGHT = 1 / WEIGHTS
