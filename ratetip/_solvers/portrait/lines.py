"""The equilibria of each time, sorted into branches that can be drawn as lines."""

from typing import NamedTuple

import numpy as np

from ratetip._solvers.portrait.variables import BRANCHES
from ratetip._types import Floats, Ints


class Equilibria(NamedTuple):
    """NaN in the places that are not needed."""

    x: Floats  # (times, BRANCHES, n)
    error: Floats
    stable: Floats  # (times, BRANCHES)


def nearest_few(time: Ints, x: Floats, error: Floats, stable: np.ndarray, centre: Floats, scales: Floats) -> Equilibria:
    """From a list of equilibria (n, k), each with the index of its time, those nearest `centre` at that time."""

    def places(order: Ints) -> Ints:
        return np.arange(len(order)) - np.searchsorted(time[order], time[order])

    order = np.lexsort((np.linalg.norm((x - centre[:, time]).T / scales, axis=1), time))
    order = order[places(order) < BRANCHES]
    # Weights without a common measure give an order that no symmetry makes a tie.
    order = order[np.lexsort((np.sqrt(np.arange(2, len(x) + 2)) / scales @ x[:, order], time[order]))]
    tables = []
    for values in (x.T, error.T, stable):
        tables.append(np.full((centre.shape[1], BRANCHES, *values.shape[1:]), np.nan))
        tables[-1][time[order], places(order)] = values[order]
    return Equilibria(*tables)


def in_lines(found: Equilibria, scales: Floats) -> Equilibria:
    """The same, with each branch keeping its place. A place stays empty for one time before another takes it."""
    from scipy.optimize import linear_sum_assignment

    x = found.x / scales
    counts = (~np.isnan(found.stable)).sum(axis=1)
    own = np.nansum(np.diff(x, axis=0) ** 2, axis=2)
    apart = np.nan_to_num(np.sum(np.diff(x[1:], axis=1) ** 2, axis=2), nan=np.inf).min(axis=1)
    # Most times need no assignment, which would double the time of `orbits`.
    (unclear,) = np.nonzero((np.diff(counts) != 0) | (own.max(axis=1) > apart / 16))
    places = np.full((len(x), BRANCHES), -1)
    places[0, : counts[0]] = np.arange(counts[0])
    done = 0
    for k in unclear.tolist():
        places[done + 1 : k + 1], done = places[done], k + 1
        cost = np.sum((x[k, : counts[k], None] - x[k + 1, : counts[k + 1]]) ** 2, axis=2)
        old, new = linear_sum_assignment(cost)
        places[k + 1, new] = places[k, old]
        free = [place for place in range(BRANCHES) if place not in places[k]]
        for i, place in zip(np.flatnonzero(places[k + 1, : counts[k + 1]] < 0), free, strict=False):
            places[k + 1, i] = place
    places[done + 1 :] = places[done]
    time, index = np.nonzero(places >= 0)
    tables = [np.full_like(table, np.nan) for table in found]
    for table, given in zip(tables, found, strict=True):
        table[time, places[time, index]] = given[time, index]
    return Equilibria(*tables)
