"""The times that steps land on, so that none jumps over anything the forcing does."""

import numpy as np

from ratetip._model.system import System
from ratetip._types import Floats

_GRADING = 1.3  # the ratio of one gap to the next
_SHORTEST_BEFORE, _SHORTEST_AFTER = 0.2, 1e-3  # in relaxation times; a jump leaves a fast transient behind it


def stops(system: System, lag: float, snapshot_times: Floats) -> Floats:
    """The landmarks of the forcing, and the times from which a lag ends on one, unless a landmark is near."""
    marks = system.landmarks
    spacing = np.minimum(np.diff(marks, prepend=-np.inf), np.diff(marks, append=np.inf))
    starts = marks - lag
    next_mark = np.clip(np.searchsorted(marks, starts), 1, len(marks) - 1)
    distance = np.minimum(marks[next_mark] - starts, starts - marks[next_mark - 1])
    exact = np.append(snapshot_times, [system.t0, system.t1 - lag, system.t1])
    times = np.unique(np.concatenate([exact, marks, starts[distance > spacing / 4]]))
    # Two stops a rounding error apart would make a step too short to interpolate across.
    close, is_exact = np.diff(times) < 1e-9 * (system.t1 - system.t0), np.isin(times, exact)
    crowded = np.append(False, close) | np.append(close & is_exact[1:], False)
    return times[is_exact | ~crowded][1:]


def graded(system: System) -> Floats:
    """The landmarks, and more times in long gaps, so that steps change gradually about what the forcing does."""
    marks, relaxation = system.landmarks, 1 / system.well.decay_rate
    gaps, added = np.diff(marks), [marks]
    for origin, neighbour, side in (
        (marks[1:], np.maximum(np.append(gaps[1:], np.inf), _SHORTEST_BEFORE * relaxation), -1),
        (marks[:-1], np.maximum(np.append(np.inf, gaps[:-1]), _SHORTEST_AFTER * relaxation), 1),
    ):
        long = gaps > 3 * neighbour
        distances = neighbour[long, None] * np.cumsum(_GRADING ** np.arange(1, 60))
        added.append((origin[long, None] + side * distances)[distances < 0.8 * gaps[long, None]])
    return np.unique(np.concatenate(added))
