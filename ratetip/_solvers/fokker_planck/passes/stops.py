"""The times that steps land on, so that none jumps over anything the forcing does."""

from functools import lru_cache

import numpy as np

from ratetip._model.system import System
from ratetip._solvers.fokker_planck.problem.equation import Equation
from ratetip._solvers.fokker_planck.space.moving_mesh import CENTRE, LOG_WIDTH, Frame
from ratetip._types import Floats

_GRADING = 1.3  # the ratio of one gap to the next
_MOST_GRADED = 60  # gaps, over which they grow a millionfold
_SHORTEST_BEFORE, _SHORTEST_AFTER = 0.2, 1e-3  # in relaxation times; a jump leaves a fast transient behind it
_COINCIDENT = 1e-9  # of the equation's horizon. Two stops so close would make a step too short to interpolate across.
_LONGEST_MOVE, _LARGEST_STRETCH = 0.3, 0.35  # of the frame between two: in lengths, and in e-folds of its width
LEAD_IN = 1e-7  # likewise
_CROWDED = 4  # steps at the end of a lag, to one at its start
_FEWEST_LAGS = 500  # lags may start so many times in the span at least, however few the outputs are


def stops(equation: Equation, jumps: Floats, lag: float, snapshot_times: Floats) -> tuple[Floats, Floats]:
    """The times at which steps end, and those at which the next begin: an instant either side of each corner of
    the forcing, and of the `jumps` of the boundaries.

    They are the landmarks of the forcing, and unless that is smooth, the times from which a lag ends on one,
    without which the decay rate would not converge after a jump.
    """
    marks, (t0, t1), instant = equation.landmarks, equation.span, equation.instant
    spacing = np.minimum(np.diff(marks, prepend=-np.inf), np.diff(marks, append=np.inf))
    starts = marks - lag * (not equation.is_smooth)
    next_mark = np.clip(np.searchsorted(marks, starts), 1, len(marks) - 1)
    distance = np.minimum(marks[next_mark] - starts, starts - marks[next_mark - 1])
    # What a boundary takes in a jump must not be smeared over a long step before it.
    lead_in = jumps[jumps > t0 + LEAD_IN * equation.horizon] - LEAD_IN * equation.horizon
    exact, jumps = (
        np.concatenate([snapshot_times, lead_in, lead_in[lead_in > t0 + lag] - lag, [t0, t1 - lag, t1]]),
        np.append(jumps, equation.corners),
    )
    times = np.unique(np.concatenate([exact, marks, starts[distance > spacing / 4]]))
    close, is_exact = np.diff(times) < _COINCIDENT * equation.horizon, np.isin(times, exact)
    coincident = np.append(False, close) | np.append(close & is_exact[1:], False)
    times = times[is_exact | ~coincident][1:]
    jumps = np.sort(jumps[(jumps > t0 + 20 * instant) & (jumps < t1 - 2 * instant)])
    if not len(jumps):
        return times, times
    # Jumps that nearly coincide are passed as one.
    apart = np.diff(jumps) > 4 * instant
    before, after = jumps[np.append(True, apart)] - instant, jumps[np.append(apart, True)] + instant
    slack = np.where(np.isin(times, exact), 2 * instant, _COINCIDENT * equation.horizon)
    kept = (np.searchsorted(after, times - slack) == np.searchsorted(before, times + slack)) | (times == t1)
    order = np.argsort(np.append(times[kept], before))
    return np.append(times[kept], before)[order], np.append(times[kept], after)[order]


@lru_cache(maxsize=8)
def plain_stops(system: System, clock: float, lag: float) -> tuple[Floats, Floats]:
    """Those of any run without snapshots, whose boundaries do not jump."""
    return stops(Equation(system, 0.0, clock), np.empty(0), lag, np.empty(0))


def lag_ends(equation: Equation, jumps: Floats) -> Floats:
    """The decay rate has a kink at each corner of the forcing, and a jump with a boundary. No interpolation between
    other lags would show those, so one ends there, or on the last step before a jump.
    """
    return np.unique(np.concatenate([equation.corners, jumps - LEAD_IN * equation.horizon, equation.span[1:]]))


def lag_grid(equation: Equation, outputs: Floats, lag: float) -> tuple[float, float]:
    """The origin and the spacing of even times, among them those from which a lag ends on an output."""
    spacing = equation.duration / (len(outputs) - 1)
    return float(outputs[0] - lag), float(spacing / np.ceil(spacing * _FEWEST_LAGS / equation.duration - 1e-9))


def with_lag_starts(times: Floats, lag: float, grid: tuple[float, float]) -> Floats:
    """A pass's `times`, and more on the `grid` of lags in each step that is far longer than those a lag later.

    Lags start on steps, so those from a quiet stretch would else end too far apart to follow what comes after it.
    """
    origin, spacing = grid
    starts = origin + spacing * np.unique(np.round((times - lag - origin) / spacing))
    starts = starts[(starts > times[0]) & (starts < times[-1])]
    step = np.searchsorted(times, starts)
    is_clear = np.minimum(times[step] - starts, starts - times[step - 1]) > spacing / 2
    return np.union1d(times, starts[is_clear & (np.bincount(step)[step] >= _CROWDED)])


def graded(equation: Equation, frame: Frame) -> Floats:
    """Times that the first pass's steps are kept between: about the landmarks, and where the frame changes.

    A density that the frame carries through a fold would seem at rest to a long step.
    """
    t, centre, log_width = frame.path[0], frame.path[CENTRE], frame.path[LOG_WIDTH]
    moved = np.abs(centre[1:] - centre[:-1]) / (equation.length + np.abs(centre[1:] - centre[0]))
    change = np.cumsum(np.maximum(moved / _LONGEST_MOVE, np.abs(log_width[1:] - log_width[:-1]) / _LARGEST_STRETCH))
    times, moves = _about_landmarks(equation.system, equation.clock), np.interp(np.arange(1, change[-1]), change, t[1:])
    gap = np.searchsorted(times, moves)
    return np.sort(np.append(times, moves[np.bincount(gap)[gap] > 1]))  # one alone would only make steps uneven


@lru_cache(maxsize=8)
def _about_landmarks(system: System, clock: float) -> Floats:
    """The landmarks, and more times in long gaps, so that steps change gradually about what the forcing does."""
    equation = Equation(system, 0.0, clock)
    marks, relaxation = equation.landmarks, equation.relaxation
    marks = marks[np.append(np.diff(marks) > _COINCIDENT * equation.horizon, True) | (marks == marks[0])]
    gaps, added = np.diff(marks), [marks]
    for origin, neighbour, side in (
        (marks[1:], np.maximum(np.append(gaps[1:], np.inf), _SHORTEST_BEFORE * relaxation), -1),
        (marks[:-1], np.maximum(np.append(np.inf, gaps[:-1]), _SHORTEST_AFTER * relaxation), 1),
    ):
        long = gaps > 3 * neighbour
        distances = neighbour[long, None] * np.cumsum(_GRADING ** np.arange(1, _MOST_GRADED))
        added.append((origin[long, None] + side * distances)[distances < 0.8 * gaps[long, None]])
    return np.unique(np.concatenate(added))
