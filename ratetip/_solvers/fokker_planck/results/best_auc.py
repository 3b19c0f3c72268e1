"""`best_auc`: how well the risk itself tells those that will tip from those that will not.

With q the risk of a survivor, q' that of another and P their mean, it is 1/2 + E|q - q'| / (4 P (1 - P)).
"""

import numpy as np

from ratetip._solvers.fokker_planck.passes.series import UNSEEN, Pass, checked
from ratetip._solvers.fokker_planck.results.backward import Backward
from ratetip._solvers.fokker_planck.results.comparison import Comparison
from ratetip._solvers.fokker_planck.results.estimates import spread_out
from ratetip._types import Floats, Result

_CELLS = 10  # in each element. The sum over half as many shows the error of second order, which is taken out.
_RIPPLE = 1e-6  # a risk that falls by less anywhere is in order already
_SMALL = 0.85  # of the meshes
_LEFT_OVER = 0.15  # of that correction, which is reported as error
_MEANINGFUL = 0.02  # a value with a larger error is not given: hardly anyone is left of one kind


def best_auc(forward: Comparison, backs: tuple[Backward, Backward], probability: float) -> Result:
    t, some = forward.fine.outputs, checked(forward.fine.outputs)[:-1]
    rough, (auc, summed, later) = (
        _extrapolated(forward.coarse, backs[0], some)[0],
        _extrapolated(forward.fine, backs[1], t),
    )
    level = max(run.accuracy.in_time for run in (forward.fine, *backs[1].duals))
    with np.errstate(divide="ignore", invalid="ignore"):
        unresolved = UNSEEN * level * (1e-4 * probability / (later * forward.fine.survival(t)) + 1 / (1 - later))
        error = spread_out(t, some, np.abs(auc[np.isin(t, some)] - rough)) / 2
    error += summed + np.abs(unresolved)
    known = (error < _MEANINGFUL) & (forward.fine.outputs <= forward.fine.latest)
    known[-1] = False
    if forward.fine.setup.from_point:  # all are alike
        auc[0], error[0] = 0.5, 0.0
    return {"best_auc": np.where(known, np.clip(auc, 0.5, 1), np.nan), "best_auc_error": np.where(known, error, np.nan)}


def _extrapolated(run: Pass, back: Backward, t: Floats) -> Floats:
    """At each time: the area, the error of its sum, and the share of the survivors that will tip."""
    snapshots, found = run.snapshots_at(t), np.full((3, len(t)), np.nan)
    sizes = np.diff(snapshots.offsets)
    is_small = sizes <= np.quantile(sizes, _SMALL)
    for group in (np.flatnonzero(is_small), np.flatnonzero(~is_small)):  # rows are as long as the longest
        if len(group):
            some = snapshots.chosen(group)
            x = some.cells(_CELLS)
            beyond, risk = some.beyond(x, len(group)), back.at(t[group], x)
            (rough, *_), (area, later, overlap) = (_area(beyond[:, ::step], risk[:, ::step]) for step in (2, 1))
            with np.errstate(invalid="ignore"):
                found[:, group] = area + (area - rough) / 3, _LEFT_OVER * np.abs(area - rough) / 3 + overlap, later
    return found


def _area(beyond: Floats, risk: Floats) -> tuple[Floats, Floats, Floats]:
    """From the mass beyond the edges of cells, and the risk on them: the area, the mean risk, and an error.

    Where the risk is not monotone, cells overlap in it. That error is irregular, so no extrapolation removes it.
    """
    mass, q = beyond[:, :-1] - beyond[:, 1:], (risk[:, :-1] + risk[:, 1:]) / 2
    overlap = np.zeros(len(q))
    if np.min(q[:, 1:] - q[:, :-1]) < -_RIPPLE:
        overlap = np.sum(mass**2 * np.abs(np.diff(risk)), axis=1) / 2
        order = np.argsort(q, axis=1, kind="stable")
        mass, q = np.take_along_axis(mass, order, axis=1), np.take_along_axis(q, order, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mass /= beyond[:, :1]
        tipping = mass * q
        later, below = tipping.sum(axis=1), np.cumsum(mass, axis=1)
        scale = 2 * later * (1 - later)
        area = 0.5 + np.sum(tipping * (2 * below - mass - 1), axis=1) / scale
        return area, later, overlap / (scale * beyond[:, 0] ** 2)
