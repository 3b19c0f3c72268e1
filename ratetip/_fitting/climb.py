"""The way up to one maximum of the likelihood.

SciPy's SLSQP climbs in coordinates that the outer product of the scores has whitened. Its first step is then that of
Berndt, Hall, Hall and Hausman, whatever the units and the correlations, and the priors' ends are linear constraints.
On a curved ridge it would stall short of the top, so there it climbs in a chart of `ridges`.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ratetip._fitting.likelihood.record import Plan
from ratetip._fitting.ridges import E_FOLDS, Chart, straighter
from ratetip._fitting.unknowns import Surface
from ratetip._types import Floats

_STEP = 3e-3  # standard errors in a finite difference: far above the likelihood's roughness, and nearly linear
_GAIN = 2e-4  # of the log-likelihood, at which a climb ends: a fiftieth of a standard error from the top
# So that a direction which the record does not see stays finite, enough is added to the scores' correlations to keep
# a standard error within so many times its coordinate; but no less than their own error, and no more than is harmless.
_WIDEST, _DAMPING = 6.0, (1e-8, 1e-5)
_ITERATIONS, _RESTARTS, _RESCALINGS = 25, 12, 8
_SETTLED = 0.5  # a run that gains less began near enough to the top for its whitening to have held
_LEVEL = 0.1  # the whitened slope at which a run may end; if it is steeper, only one that gains
_STALLED = 5e-3  # less than this ends the climb
_NARROW = 3.0  # a coordinate lies along a ridge if holding the others would cut its standard error by this factor


class Point(NamedTuple):
    u: Floats
    value: float
    steps: Floats  # for finite differences near it
    is_top: bool = True  # or the climb had to stop while it was still gaining, or where the likelihood is out of reach


@np.errstate(all="ignore")
def scores(
    surface: Surface, u: Floats, steps: Floats, free: np.ndarray, plan: Plan | None, terms: Floats
) -> tuple[Floats, Floats]:
    """Each term's slope in the `free` coordinates, (terms, free), and the steps that proved to suit."""
    unknowns, steps, found = surface.unknowns, steps.copy(), []
    for k in np.flatnonzero(free):
        room = max(unknowns.high[k] - u[k], u[k] - unknowns.low[k]) / 2
        tried = [steps[k]]
        for attempt in range(_RESCALINGS + 1):
            step = min(tried[-1] if attempt < _RESCALINGS else _STEP * unknowns.sizes(u)[k], room)
            moved = u.copy()
            moved[k] += step if u[k] + step <= unknowns.high[k] else -step
            change = surface.terms(moved, plan) - terms
            ratio = np.linalg.norm(change) / _STEP
            if 0.1 < ratio < 10 or (ratio < 1 and step == room):
                break
            tried.append(step / np.clip(ratio, 1e-2, 1e3) if np.isfinite(ratio) else step / 30)
        steps[k] = step
        found.append(np.nan_to_num(change / (moved[k] - u[k]), posinf=0, neginf=0))
    return np.array(found).reshape(len(found), len(terms)).T, steps


def whitening(slopes: Floats, steps: Floats, u: Floats) -> Floats:
    """A root of the covariance that the scores imply."""
    scale = np.maximum(np.linalg.norm(slopes, axis=0), 0.1 * _STEP / steps)
    correlation = (slopes / scale).T @ (slopes / scale)
    np.fill_diagonal(correlation, 1 + np.clip(1 / (1 + (_WIDEST * u * scale) ** 2), *_DAMPING))
    return np.linalg.cholesky(np.linalg.inv(correlation)) / scale[:, None]


def covariance(surface: Surface, point: Point) -> Floats:
    plan, everything = surface.plan(point.u), np.ones(len(point.u), bool)
    root = whitening(*scores(surface, point.u, point.steps, everything, plan, surface.terms(point.u, plan)), point.u)
    return root @ root.T


@np.errstate(all="ignore")
def climb(surface: Surface, u: Floats, steps: Floats | None = None, held: int | None = None) -> Point:
    """From u to a maximum over all coordinates but the one `held`."""
    steps = _STEP * surface.unknowns.sizes(u) / 10 if steps is None else steps
    free = np.arange(len(u)) != held
    for _ in range(_RESTARTS):
        plan = surface.plan(u)
        terms = surface.terms(u, plan)
        if not np.isfinite(value := float(terms.sum())) or not free.any():
            return Point(u, value, steps)
        slopes, root = np.zeros((len(terms), len(u))), np.zeros((len(u), free.sum()))
        slopes[:, free], steps = scores(surface, u, steps, free, plan, terms)
        root[free] = whitening(slopes[:, free], steps[free], u[free])
        is_on_ridge = np.linalg.norm(root, axis=1) * np.linalg.norm(slopes, axis=0) > _NARROW
        chart = straighter(surface, u, plan, terms, slopes, root, is_on_ridge)
        # Along a ridge, the errors of differences across it would swamp the slope.
        refusals = surface.likelihood.refusals
        run = _Run(surface, chart, root, value, plan, None if is_on_ridge.any() else slopes.sum(axis=0) @ root)
        u, gain = run.u, run.value - value
        if gain < (_SETTLED if run.has_ended else _STALLED):
            return Point(u, run.value, steps, run.has_ended or surface.likelihood.refusals == refusals)
    return Point(u, run.value, steps, is_top=False)


class _Run:
    """One run of SLSQP over w, where the move in the chart is root w. It keeps the best point that it has seen."""

    def __init__(
        self, surface: Surface, chart: Chart, root: Floats, value: float, plan: Plan | None, gradient: Floats | None
    ) -> None:
        self._surface, self._chart, self._root, self._first = surface, chart, root, (value, gradient)
        self.u, self.value = chart.start, value
        self._last = (np.zeros(root.shape[1]), value, plan)
        rows, slack = np.vstack([root, -root]), np.append(-chart.low, chart.high)
        is_bound = np.isfinite(slack) & rows.any(axis=1)
        norms = np.linalg.norm(rows[is_bound], axis=1)
        rows, slack = rows[is_bound] / norms[:, None], slack[is_bound] / norms
        walls = {"type": "ineq", "fun": lambda w: slack + rows @ w, "jac": lambda w: rows}
        options = {"ftol": _GAIN, "maxiter": _ITERATIONS}
        found = minimize(
            self._loss, self._last[0], jac=self._slope, method="SLSQP", constraints=[walls] * bool(len(slack)),
            options=options,
        )  # fmt: skip
        # SLSQP also ends where a line search gains little, and at the edge of the chart.
        is_far = chart.bent & (np.abs(np.log(self.u / chart.start)) > E_FOLDS / 2)
        self.has_ended = found.success and np.linalg.norm(found.jac) < _LEVEL and not is_far.any()

    def _loss(self, w: Floats) -> float:
        if not np.array_equal(w, self._last[0]):
            u = self._chart.place(self._root @ w)
            plan = self._surface.plan(u)
            self._last = (w.copy(), value := float(self._surface.terms(u, plan).sum()), plan)
            if value > self.value:
                self.u, self.value = u, value
        return min(self._first[0] - self._last[1], 1e10)

    def _slope(self, w: Floats) -> Floats:
        if self._first[1] is not None and not w.any():
            return -self._first[1]
        self._loss(w)
        (_, value, plan), chart, root = self._last, self._chart, self._root
        here, moves = np.clip(root @ w, chart.low, chart.high), _STEP * root.T
        is_inside = chart.allows(here + moves).all()
        if not is_inside:  # at a bound, one coordinate at a time
            sizes = _STEP / np.linalg.norm(np.linalg.pinv(root), axis=0)[root.any(axis=1)]
            moves = np.eye(len(here))[root.any(axis=1)] * sizes[:, None]
            moves = np.where(chart.allows(here + moves), moves, -moves)
        changes = np.array([self._surface.terms(chart.place(here + move), plan).sum() - value for move in moves])
        changes = np.where(np.isfinite(changes), changes, 0)
        if is_inside:
            return -changes / _STEP
        # What the curvature takes off each change would add up to a false slope along a ridge.
        return -((changes + _STEP**2 / 2) / moves.sum(axis=1)) @ root[moves.any(axis=0)]
