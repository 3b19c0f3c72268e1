"""Claims about the plane of epsilon and D. They are tested on the study's own grid, as far as it can."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from ratetip._paper import settings as paper
from ratetip._paper.claims.verdict import (
    MISSING,
    Claim,
    Criterion,
    Value,
    at_least,
    at_most,
    between,
    extent,
    extreme,
    rounds_to,
)
from ratetip._paper.results import Results

_STRAIGHT = 0.05  # of its rise: how far an "almost linear" curve may stray from its best line
_FIT_POINTS, _FIT_RATIO = (
    5,
    10,
)  # any smooth curve looks straight on fewer values of D, or over a smaller ratio
_ORDER_ONE = (0.3, 3.0)  # half a decade each way
_SAME_TIME = 0.05  # the paper gives times to one decimal
_SLOW, _FAST = paper.EPSILON_RANGE
_QUIET, _NOISY = paper.D_RANGE
_REGION = {"epsilon": slice(_SLOW, _FAST), "D": slice(_QUIET, _NOISY)}
# The paper has no Fokker-Planck runs over the plane, so these test what it infers from the paths.
_INDIRECT = {"t_peak": " (inferred from T_end)", "escape_probability": " (inferred from M)"}


class _Untestable(Exception):
    """The grid lacks what a claim needs. The message says what."""


def _points(plane: xr.Dataset, name: str) -> xr.Dataset:
    """The part of the grid that lies in the paper's plane, if `name` was solved there as in the paper."""
    if plane.attrs != paper.START:
        raise _Untestable("needs the paper's x0 and t_span")
    if name not in plane:
        raise _Untestable(f"the study has no {name}")
    settings = {"y": paper.Y} if name in ("escape_probability", "t_peak") else {"x_T": paper.X_T}
    for setting, value in {"lam_max": paper.LAM_MAX, **settings}.items():
        if plane[setting] != value:
            raise _Untestable(f"needs {setting} = {value:g}")
    points = plane[[name, f"{name}_error"]].sel(_REGION)
    if not points[name].size:
        raise _Untestable("the grid has no point in the paper's plane")
    return points


def _at(plane: xr.Dataset, name: str, epsilon: float, D: float) -> Value:
    points = _points(plane, name)
    if epsilon not in points["epsilon"] or D not in points["D"]:
        raise _Untestable(f"needs ε = {epsilon:g} and D = {D:g} on the grid")
    return Value.of(points.sel(epsilon=epsilon, D=D), name)


def _extent(plane: xr.Dataset, name: str) -> Value:
    for corner in ((_SLOW, _QUIET), (_FAST, _NOISY)):
        _at(plane, name, *corner)
    return extent(_points(plane, name), name)


def _least_step(plane: xr.Dataset, name: str, axis: str, sign: int) -> Value:
    """The least rise between neighbours along `axis`, or with sign -1 the least fall."""
    points = _points(plane, name)
    if points.sizes[axis] < 2:
        raise _Untestable(f"needs two values of {axis} in the paper's plane")
    errors = points[f"{name}_error"]
    return extreme(sign * points[name].diff(axis), errors + errors.shift({axis: 1}), -1)


def _bend(plane: xr.Dataset, name: str) -> Value:
    """The greatest residual of a line fitted against log D, over the curve's rise, at the worst epsilon."""
    points = _points(plane, name)
    D, values = points["D"].values, points[name].transpose("D", "epsilon").values
    if len(D) < _FIT_POINTS or D[-1] < _FIT_RATIO * D[0]:
        raise _Untestable(f"needs {_FIT_POINTS} values of D over a factor of {_FIT_RATIO} in the paper's plane")
    if np.isnan(values).any():
        return MISSING
    slope, offset = np.polyfit(np.log(D), values, 1)
    residual, rise = abs(values - np.log(D)[:, None] * slope - offset).max(axis=0), np.ptp(values, axis=0)
    error = 3 * float(points[f"{name}_error"].max())  # of a value, and of the line, which can have twice as much
    return Value(float((residual / rise).max()), error / float(rise.min()))


def _claim(
    name: str,
    said: str,
    measure: str,
    criterion: Criterion,
    compute: Callable[..., Value],
    *arguments: object,
) -> Claim:
    try:
        return Claim(name, said, measure, compute(*arguments), criterion)
    except _Untestable as obstacle:
        return Claim(name, said, measure, MISSING, criterion, str(obstacle))


def _corners(plane: xr.Dataset) -> Iterator[Claim]:
    fast, slow = (_FAST, _NOISY), (_SLOW, _QUIET)
    for title, said, name, corner, criterion in (
        ("Earliest end time", "1.7", "T_end", fast, rounds_to("1.7")),
        ("Latest end time", "3.5", "T_end", slow, rounds_to("3.5")),
        ("No delay, fast and noisy", "none for large ε and D", "t_cross", fast, at_most(_SAME_TIME)),
        ("Delay, slow and quiet", "of order 1 for small D", "t_cross", slow, between(*_ORDER_ONE)),
        ("Delay, fast and quiet", "of order 1 for small D", "t_cross", (_FAST, _QUIET), between(*_ORDER_ONE)),
    ):
        yield _claim(
            title,
            said,
            f"{name} at ε = {corner[0]:g}, D = {corner[1]:g}",
            criterion,
            _at,
            plane,
            name,
            *corner,
        )
    yield _claim(
        "Range of the crossing times",
        "smaller than that of the end times",
        "ratio of the two ranges",
        at_most(1),
        lambda: _extent(plane, "t_cross").over(_extent(plane, "T_end")),
    )


def _trends(plane: xr.Dataset) -> Iterator[Claim]:
    for name, sign in (("T_end", -1), ("t_cross", -1), ("t_peak", -1), ("M", 1), ("escape_probability", 1)):
        step = "rise" if sign > 0 else "fall"
        for axis, symbol in (("epsilon", "ε"), ("D", "D")):
            said, measure = f"{step}s as {symbol} grows", f"least {step} between neighbours on the grid"
            said += _INDIRECT.get(name, "")
            yield _claim(f"{name} against {symbol}", said, measure, at_least(0), _least_step, plane, name, axis, sign)
    for name, said in (
        ("T_end", "almost linear"),
        ("t_cross", "similar to the linear law of autonomous systems"),
    ):
        measure = "greatest distance from the best line, over the whole rise, at the worst ε"
        yield _claim(f"{name} against log(1/D)", said, measure, at_most(_STRAIGHT), _bend, plane, name)


def claims(results: Results) -> Iterator[Claim]:
    yield from _corners(results.plane)
    yield from _trends(results.plane)


def point_count(results: Results) -> int:
    """How many points of the grid lie in the paper's plane."""
    return math.prod(results.plane.sel(_REGION).sizes.values())
