"""The error that each interval of a path makes, and meshes that spread it evenly."""

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.instanton.collocation import FIRST_SLOPE
from ratetip._solvers.instanton.path import Path
from ratetip._solvers.spacing import spaced
from ratetip._status import Status, Unsolved
from ratetip._types import Floats

MAX_INTERVALS = 20_000
FEWEST_INTERVALS = 24
_DEFECT_ORDER = 4  # in the length of an interval, where the path is smooth; 3 allows for a kink
_COARSER, _FINER, _MOST_PIECES = 0.4, 4.0, 6  # bounds on the pieces that an interval becomes at once
SLIVER = 1e-9  # of the span: an interval that holds a jump of the forcing
APART = 1e-12  # of the span; nearer times count as one


def roughness(path: Path, costate: Floats) -> Floats:
    """Each interval's error, from how its polynomials miss at its first time.

    It is the larger of the defect in the scales, and that defect weighted by the `costate` (intervals, n), which is
    its share of the action.
    """
    system, h, x, t = path.system, np.diff(path.t)[:, None], path.x[:-1], np.nextafter(path.t[:-1], np.inf)
    slope = path.dynamics.values("driven", np.hstack([x, path.noise(t), 0 * x]).T, t).T
    defect = np.nan_to_num(h * slope - FIRST_SLOPE @ (path.stages - x[:, None]))
    defect = np.abs(np.einsum("kij,kj->ki", path.response[:, 0, :, -system.size :], defect))  # less its stiff part
    in_state = np.max(defect / (path.dynamics.scales + np.abs(x - system.origin)), axis=1)
    in_action = np.sum(np.abs(costate) * defect, axis=1)
    return np.maximum(in_state, in_action / (path.cost or np.inf))


def through_landmarks(system: System, t: Floats, count: Floats) -> Floats:
    """A mesh with `count` intervals up to each of `t`, which holds the forcing's landmarks."""
    marks = system.landmarks
    fixed = np.append(marks[marks < t[-1] - APART * (t[-1] - t[0])], t[-1])
    return np.unique(spaced(fixed, t, count, MAX_INTERVALS + len(fixed)))


def adapted(path: Path, excess: Floats) -> Floats:
    """A new mesh, where each interval's roughness is now `excess` times what it should be."""
    h = np.diff(path.t)
    density = np.clip(excess ** (1 / _DEFECT_ORDER), _COARSER, _FINER) / h
    density = np.maximum(np.where(h > SLIVER * h.sum(), density, 0), FEWEST_INTERVALS / h.sum())
    return through_landmarks(path.system, path.t, np.append(0, np.cumsum(density * h)))


def refined(path: Path, excess: Floats) -> Floats:
    """The mesh with its rough intervals cut up."""
    pieces = np.ceil(np.clip(excess ** (1 / (_DEFECT_ORDER - 1)), 1, _MOST_PIECES))
    count = np.append(0, np.cumsum(pieces))
    if count[-1] > MAX_INTERVALS + len(path.system.landmarks):
        raise Unsolved(Status.minimum_not_found, f"it needs more than {MAX_INTERVALS:,} intervals")
    return np.unique(np.interp(np.arange(count[-1] + 1), count, path.t))
