"""Optimal paths over many points, each continued from a neighbour, and over all windows of one point."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ratetip._checks import positive
from ratetip._model.system import PIECE, System
from ratetip._solvers.paths.collocation import Equations
from ratetip._solvers.paths.continuation import Branch, Condition, Path, correct, reach
from ratetip._solvers.paths.measures import failed, measure
from ratetip._solvers.paths.settings import end_point
from ratetip._solvers.paths.steps import fixed, spliced, three_steps
from ratetip._solvers.paths.windows import Window, end_time_caution, single_encounter, windows
from ratetip._status import Status, Unsolved
from ratetip._types import Result

_LONGEST_WAIT = 200.0  # relaxation times; the third step would take too long to reach a later window
_NEARBY = 0.3  # a neighbour this near, in the scales, needs no continuation, which halves the work of a fine grid


class _Solved(NamedTuple):
    system: System
    D: float
    path: Path


def _continued(known: _Solved, system: System, D: float, x_T: float) -> Path:
    """The optimum at another point, along the line that joins the parameters and log D of the two."""
    start = known.path._replace(mu=0.0, folds=0)
    near = correct(fixed(system, D, x_T, Condition.OPTIMAL_END), start, Condition.FIXED_MU, _NEARBY)
    if near is not None and near.is_maximum:
        return near
    old, new = known.system.parameters, system.parameters

    def between(mu: float) -> Equations:
        field = system.program.bind({name: old[name] + mu * (new[name] - old[name]) for name in new})
        x0 = known.system.x0 + mu * (system.x0 - known.system.x0)
        return Equations(field, known.D * (D / known.D) ** mu, x0, x_T)

    return reach(Branch(system, between, Condition.OPTIMAL_END), start, 1.0)


def _refuse_kinks(system: System, x_T: float) -> None:
    if system.has_kinks and np.all(system.f(x_T, system.landmarks, PIECE) != system.f(system.x0, system.t0, PIECE)):
        raise Unsolved(Status.drift_not_smooth)


def _only_path(system: System, D: float, x_T: float, known: _Solved | None) -> tuple[Path, Result] | None:
    """The optimum of a system with one window: from a neighbour's, or else by the paper's three steps."""
    encounter = single_encounter(system, int(np.sign(x_T - system.x0)))
    if encounter is None:
        return None
    if known is not None:
        with suppress(Unsolved):
            return measure(system, D, x_T, _continued(known, system, D, x_T))
    rate = system.well.decay_rate
    if (encounter - system.t0) * rate < _LONGEST_WAIT:
        with suppress(Unsolved):
            last = min(system.t1, encounter + _LONGEST_WAIT / rate)
            return measure(system, D, x_T, three_steps(system, D, x_T, last).optimum)
    return None


def _window_path(system: System, D: float, x_T: float, window: Window) -> Result:
    try:
        _refuse_kinks(system, x_T)
        if np.isnan(window.peak):
            raise Unsolved(Status.no_optimum)
        path = spliced(system, D, x_T, window.start, window.peak, window.end)
        return _judged(system, D, x_T, measure(system, D, x_T, path)[1], window.start, window.end)
    except Unsolved as failure:
        return failed(failure.status)


def _judged(system: System, D: float, x_T: float, result: Result, start: float, end: float) -> Result:
    return result | {"caution": end_time_caution(system, D, x_T, result["T_end"], start, end)}


def _likeliest(found: list[Window]) -> Window:
    """The earliest of those that no other is clearly likelier than."""
    least = max(window.probability - window.probability_error for window in found)
    return next(window for window in found if window.probability + window.probability_error >= least)


def likeliest_paths(points: Sequence[tuple[System, float]], x_T: float) -> list[Result]:
    """The path of the likeliest window for each (system, D). The systems differ only in their parameters."""
    results: list[Result] = []
    last: _Solved | None = None
    at_noise: dict[float, _Solved] = {}  # a new system starts from the last one's path at the same D
    for system, given in points:
        D, end = positive("D", given), end_point(system, x_T)
        known = last if last is not None and last.system is system else at_noise.get(D, last)
        try:
            _refuse_kinks(system, end)
            if found := _only_path(system, D, end, known):
                last = at_noise[D] = _Solved(system, D, found[0])
                results.append(_judged(system, D, end, found[1], system.t0, system.t1))
            else:
                results.append(_window_path(system, D, end, _likeliest(windows(system, D, end))))
        except Unsolved as failure:
            results.append(failed(failure.status))
    return results


def all_paths(system: System, D: float, x_T: float) -> list[Result]:
    """One result for each window, in order of time; or a single one whose status says why they are not known."""
    D, x_T = positive("D", D), end_point(system, x_T)
    try:
        found = windows(system, D, x_T)
    except Unsolved as failure:
        return [failed(failure.status) | _of_window(Window(*[np.nan] * 5))]
    with suppress(Unsolved):
        _refuse_kinks(system, x_T)
        if len(found) == 1 and (only := _only_path(system, D, x_T, None)):
            return [_judged(system, D, x_T, only[1], system.t0, system.t1) | _of_window(found[0])]
    return [_window_path(system, D, x_T, one) | _of_window(one) for one in found]


def _of_window(window: Window) -> Result:
    """The bounds only define the window, so they have no error."""
    return {
        "window_probability": window.probability,
        "window_probability_error": window.probability_error,
        "window_start": window.start,
        "window_start_error": 0 * abs(window.start),
        "window_end": window.end,
        "window_end_error": 0 * abs(window.end),
    }
