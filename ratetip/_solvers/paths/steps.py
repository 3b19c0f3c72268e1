"""From nothing to an optimal path: the three steps of the paper's section V, and a splice for any window of escape."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.orbits import integrate, noise_free
from ratetip._solvers.paths.collocation import Equations
from ratetip._solvers.paths.continuation import Branch, Condition, Path, correct, follow, reach, remeshed
from ratetip._solvers.paths.mesh import new_mesh, point_times
from ratetip._status import Status, Unsolved

_FIRST_DURATION = 2.0  # relaxation times: the paper's unit time
_CLEAR_FALL = 3.0  # once M has fallen this far below a maximum, the window is over
_HALVINGS = 12  # of a bracket about the root of m, until Newton's method converges inside it


class Steps(NamedTuple):
    """What the paper's continuation passes through."""

    stops: list[Path]  # step 2, at each x_T asked for
    branch: list[Path]  # step 3, from the end of step 2 to the last T_end
    optimum: Path


def fixed(system: System, D: float, x_T: float, condition: Condition = Condition.FIXED_MU) -> Branch:
    """The paths of one problem: for each T_end, or with OPTIMAL_END the stationary ones."""
    equations = Equations(system.field, D, system.x0, x_T)
    return Branch(system, lambda _: equations, condition)


def _first_two_steps(system: System, D: float, stops: Sequence[float]) -> Iterator[Path]:
    """Step 1 raises T_init from 0 to 1 on a short path from x0 to x0. Step 2 moves its end to each stop."""
    duration = min(_FIRST_DURATION / system.well.decay_rate, (system.t1 - system.t0) / 20)
    t = np.linspace(system.t0, system.t0 + duration, 5)
    path = Path(t, np.stack([system.x0 + 0 * point_times(t), 0 * point_times(t)], axis=-1))
    start = Equations(system.field, D, system.x0, system.x0)
    path = reach(Branch(system, lambda mu: start._replace(t_init=mu), Condition.FIXED_END), path, 1.0)
    moving_end = Branch(system, lambda mu: start._replace(x_T=system.x0 + mu * system.length), Condition.FIXED_END)
    path = path._replace(mu=0.0)
    for x_T in stops:
        path = reach(moving_end, path, (x_T - system.x0) / system.length)
        yield path


def _maxima(system: System, D: float, x_T: float, branch: Iterable[Path]) -> Iterator[tuple[Path, Path | None]]:
    """Each later point of `branch`, with the maximum of M just before it if m has changed sign there."""
    for before, after in pairwise(branch):
        early, late = sorted((before, after), key=lambda path: path.T_end)
        yield after, _root_of_m(system, D, x_T, early, late) if early.H > 0 >= late.H else None


def _root_of_m(system: System, D: float, x_T: float, early: Path, late: Path) -> Path | None:
    """The maximum of M between two paths, where m = 0: the paper's equation (18)."""
    optimal = fixed(system, D, x_T, Condition.OPTIMAL_END)
    for _ in range(_HALVINGS):
        if all(path.conjugate_points or path.comes_back for path in (early, late)):
            break  # the root between would be refused
        nearer, slack = min(early, late, key=lambda path: abs(path.H)), 1e-3 / system.well.decay_rate
        root = correct(optimal, nearer, Condition.FIXED_MU, 2.0)
        if root is not None and root.is_maximum and early.T_end - slack <= root.T_end <= late.T_end + slack:
            return None if root.comes_back else root
        middle = reach(fixed(system, D, x_T), nearer, (early.T_end + late.T_end) / 2)
        early, late = (middle, late) if middle.H > 0 else (early, middle)
    return None


def _highest(system: System, D: float, x_T: float, branch: Iterable[Path]) -> Path | None:
    """The highest maximum of M along `branch`, which is followed until M has clearly fallen from one."""
    best = None
    try:
        for path, maximum in _maxima(system, D, x_T, branch):
            if maximum is not None and (best is None or maximum.M > best.M):
                best = maximum
            if best is not None and best.M - _CLEAR_FALL > path.M:
                break
    except Unsolved:
        if best is None:
            raise
    return best


def three_steps(system: System, D: float, x_T: float, last_T_end: float, stops: Sequence[float] = ()) -> Steps:
    """The paper's continuation in T_init, in x_T by way of `stops`, and in T_end up to `last_T_end`."""
    *passed, path = _first_two_steps(system, D, [*stops, x_T])
    branch = [path, *follow(fixed(system, D, x_T), path, last_T_end)]
    optimum = max(
        filter(None, (top for _, top in _maxima(system, D, x_T, branch))), key=lambda top: top.M, default=None
    )
    if optimum is None:
        raise Unsolved(Status.no_optimum)
    return Steps(passed, branch, optimum)


def spliced(system: System, D: float, x_T: float, start: float, peak: float, end: float) -> Path:
    """The optimum of the window from `start` to `end`, in which arrivals at x_T are most frequent at `peak`.

    Without noise, x^u can jump onto the orbit that reaches x_T at `peak`, where the two are closest.
    Continuation closes that jump while it raises D from zero, and then moves T_end up the slope of M.
    """
    ahead, behind = noise_free(system), integrate(system, x_T, peak, system.t0)
    shared = np.union1d(ahead.t, behind.t)
    shared = shared[(shared > max(start, behind.t[0])) & (shared < min(peak, ahead.t[-1]))]
    if not len(shared):
        raise Unsolved(Status.no_optimum)
    gap = np.abs(behind(shared) - ahead(shared))
    closing_from = np.argmax(np.append(np.diff(gap) < 0, False))  # x^u may first have to settle into its well
    when = float(shared[closing_from + np.argmin(gap[closing_from:])])
    jump = float(behind(when) - ahead(when))

    nodes = np.concatenate([ahead.t[ahead.t < when], [when], behind.t[behind.t > when]])
    t = new_mesh(system, nodes, np.maximum(1 / 30, np.diff(nodes) * system.well.decay_rate / 50), when)
    times = point_times(t)
    x = np.where(times < when, ahead(times), behind(times))

    def closing(mu: float) -> Equations:
        return Equations(system.field, D * (1e-9 + (1 - 1e-9) * mu), system.x0, x_T, 1.0, jump * (1 - mu), when)

    branch = Branch(system, closing, Condition.FIXED_END)
    opened = correct(branch, Path(t, np.stack([x, 0 * x], axis=-1)), Condition.FIXED_MU)
    if opened is None:
        raise Unsolved(Status.continuation_failed)
    path = reach(branch, opened, 1.0)
    sliding = fixed(system, D, x_T)
    uphill = follow(sliding, remeshed(sliding, path, 1e-6), end if path.H > 0 else start)
    optimum = _highest(system, D, x_T, chain([path], uphill))
    if optimum is None:
        raise Unsolved(Status.no_optimum)
    return optimum
