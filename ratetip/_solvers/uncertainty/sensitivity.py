"""Sobol's indices of a member's probability of tipping, f, by picking and freezing.

A and B are independent members, and A_i is A with the parameter i of B, as B_i is B with that of A. For any c:

    variance        E (f(A) - c) (f(A) - f(B))
    first order     E (f(A) - c) (f(B_i) - f(B))
    total           E (f(A) - c) (f(A) - f(A_i))

Each has f(A) as a factor, so for a small risk only A need be drawn towards it. Noise that is independent between runs
biases none of the products but f(A)^2, for which the solvers give an estimate without bias.
"""

import numpy as np

from ratetip._solvers.replicas import perturbed, standard_error
from ratetip._solvers.sampling.estimation.refinement import WORK_CAP
from ratetip._solvers.uncertainty.design import Replicas
from ratetip._solvers.uncertainty.estimate import Estimate
from ratetip._status import Status
from ratetip._types import Floats, Result

ACCURACY = 0.02
_AIM = ACCURACY / 3  # for the standard errors
_SHARE_OF_CAP = 0.25
_REPEATS = (2, 128)  # noises for each member; as many as make their scatter as small as the spread between members
_FIRST = (64, 4)  # points of each replica, if members are counted and if each is solved


def indices(found: Estimate, matters: np.ndarray) -> Result:
    """Those of the parameters that cannot matter are 0."""
    values, errors, p = np.zeros((2, len(matters))), np.zeros((2, len(matters))), found.tally.probability
    status = Status.ok
    if matters.any() and not 0 < p < 1:  # nothing is known to vary
        values[:, matters] = errors[:, matters] = np.nan
    elif matters.any():
        rows = _to_accuracy(found, np.flatnonzero(matters))
        values[:, matters], errors[:, matters] = np.clip(rows[0], 0, 1), standard_error(rows)
        status = Status.ok if errors.max() <= ACCURACY else Status.work_cap
    names = ("first_order", "total_order", "first_order_error", "total_order_error")
    return dict(zip(names, (*values, *errors), strict=True)) | {"status": max(status, found.status)}


@np.errstate(all="ignore")
def _to_accuracy(found: Estimate, chosen: np.ndarray) -> Floats:
    """(rows of `perturbed`, first or total, chosen)"""
    p, square, size = found.tally.probability, found.tally.rows("square")[0], found.law.dimensions
    repeats = int(np.clip((p - square) / max(square - p**2, 1e-300), *_REPEATS))
    points, each = Replicas(2 * size + 1, found.replicas, found.seed, 3), _FIRST[not found.solver.counts]
    sums, seconds = np.zeros((found.replicas, 1 + 2 * len(chosen))), 0.0
    while True:
        for normal, replica in points.up_to(each, found.solver.at_once // 2):
            products, spent = _products(found, normal, chosen, repeats)
            np.add.at(sums, replica, products.T)
            seconds += spent
        rows = perturbed(sums)
        rows = (rows[:, 1:] / rows[:, :1]).reshape(len(rows), 2, -1)
        if standard_error(rows).max() <= _AIM or 2 * seconds > _SHARE_OF_CAP * WORK_CAP:
            return rows
        each *= 2


def _centre(found: Estimate) -> float:
    """c. The mean scatters least; but where f(A) is often 0 or 1, that value spares the other runs of those members."""
    p = found.tally.probability
    if not found.mixture.is_the_law:
        return 0.0
    return p if found.solver.is_random or not found.solver.counts else float(round(p))


def _products(found: Estimate, normal: Floats, chosen: np.ndarray, repeats: int) -> tuple[Floats, float]:
    """For the variance, each first order and each total; and the rough seconds."""
    law, size, solver = found.law, found.law.dimensions, found.quick_solver
    z, weight = found.mixture.draw(normal[[*range(0, 2 * size, 2), -1]])
    a, b = law(z), law(normal[1 : 2 * size : 2])
    own, centre = solver(a, repeats), _centre(found)
    seconds, counts = own.seconds, own.probability != centre  # the others add nothing

    def f(members: Floats) -> Floats:
        nonlocal seconds
        values = np.zeros(len(weight))
        if counts.any():
            outcomes = solver(members[:, counts], repeats)
            values[counts], seconds = outcomes.probability, seconds + outcomes.seconds
        return values

    factor, of_b, picked = own.probability - centre, f(b), [np.arange(size)[:, None] == i for i in chosen]
    with_itself = own.square - centre * own.probability
    first = [factor * (f(np.where(is_picked, a, b)) - of_b) for is_picked in picked]
    total = [with_itself - factor * f(np.where(is_picked, b, a)) for is_picked in picked]
    return weight * np.array([with_itself - factor * of_b, *first, *total]), seconds
