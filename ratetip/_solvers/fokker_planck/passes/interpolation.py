"""Interpolation between uneven time steps, which does not ring where they shorten abruptly or meet a kink."""

import numpy as np

from ratetip._jit import kernel, lean
from ratetip._solvers.fokker_planck.space.moving_mesh import after
from ratetip._types import Floats

_POINTS = 6
_BIAS = 5.0  # the nearer point is taken unless the farther one is this much smoother


def interpolate(nodes: Floats, values: Floats, t: Floats) -> Floats:
    """Essentially non-oscillatory quintics through (nodes, values), at `t`; NaN beyond the nodes."""
    return _at(nodes, values, t, False)


def last_term(nodes: Floats, values: Floats, t: Floats) -> Floats:
    """What the highest order adds to those quintics, which is about their error; 0 beyond the nodes."""
    return np.nan_to_num(np.abs(_at(nodes, values, t, True)))


def _at(nodes: Floats, values: Floats, t: Floats, last_only: bool) -> Floats:
    nodes, t = np.array(nodes, dtype=float), np.array(t, dtype=float, order="C")  # compiled for one layout
    differences, result = np.empty((_POINTS, len(nodes))), np.empty(t.shape)
    differences[0] = values
    _interpolate(nodes, differences, t.ravel(), last_only, np.zeros((2, _POINTS)), result.ravel())
    return result


@kernel
def _interpolate(
    nodes: Floats, differences: Floats, t: Floats, last_only: bool, newton: Floats, result: Floats
) -> None:
    """`differences` has the values in its first row. `newton` is room for the centres and coefficients of a quintic."""
    n = len(nodes)
    for order in range(1, _POINTS):
        for i in range(n - order):
            rise = differences[order - 1, i + 1] - differences[order - 1, i]
            differences[order, i] = rise / (nodes[i + order] - nodes[i])

    interval = -1
    for j in range(len(t)):
        if n < 2 or not nodes[0] <= t[j] <= nodes[-1]:
            result[j] = np.nan
            continue
        if interval < 0 or not nodes[interval] < t[j] <= nodes[interval + 1]:
            interval = after(nodes, t[j]) - 1
            interval -= interval > 0 and nodes[interval] == t[j]
            _choose_stencil(nodes, differences, interval, newton)
        value = newton[1, _POINTS - 1]
        for order in range(_POINTS - 2, -1, -1):
            value = value * (t[j] - newton[0, order]) + (0.0 if last_only else newton[1, order])
        result[j] = value


@lean
def _choose_stencil(nodes: Floats, differences: Floats, interval: int, newton: Floats) -> None:
    first, last = interval, interval + 1
    newton[0, 0], newton[1, 0] = nodes[first], differences[0, first]
    newton[0, 1], newton[1, 1] = nodes[last], differences[1, first]
    for order in range(2, min(_POINTS, len(nodes))):
        go_left = first > 0
        if first > 0 and last < len(nodes) - 1:
            left_is_nearer = nodes[interval] - nodes[first - 1] <= nodes[last + 1] - nodes[interval + 1]
            allowance = _BIAS if left_is_nearer else 1 / _BIAS
            go_left = abs(differences[order, first - 1]) <= allowance * abs(differences[order, first])
        first, last = (first - 1, last) if go_left else (first, last + 1)
        newton[0, order], newton[1, order] = nodes[first if go_left else last], differences[order, first]
