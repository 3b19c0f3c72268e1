"""Every series of a table or a grid, of which there may be one: each is tested, and the unsettled ones again."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ratetip._cores import in_order
from ratetip._progress import progress
from ratetip._status import Status
from ratetip._types import Floats, Ints, Result
from ratetip._warning.detrending import Window
from ratetip._warning.series import Record, Treatment
from ratetip._warning.significance import outcome, p_values, q_values
from ratetip._warning.spacing import MIN_WIDTH, Axis
from ratetip._warning.variables import DECIDING, TESTS, WINDOWED

MAX_SURROGATES = 1_000_000
# Positions of a window, evenly spread, over which tau is compared with the surrogates'. The cost is their square, and
# more overlap too much to matter. The usual windows are long, so that fewer still lie a seventh of one apart.
POSITIONS, USUAL_POSITIONS = 200, 50
_SHARES = 2 ** -np.linspace(3, 1, 5)  # of the record: the windows that are tried, from an eighth to a half
_LONGEST_STEP = 1 / 8  # of the number of samples: no more of a step counts towards the length of a record
_MAX_KEPT = 12_500_000  # values of the indicators along t, which take 100 MB
_MORE = 4  # times the surrogates in each further round, which halves the error of a p-value
# Further rounds may take this share of the first one's work, or this many samples of surrogates (about ten seconds).
_FURTHER_SHARE, _FURTHER_SAMPLES = 1 / 3, 2e8
_LEAST_WORK = 1000  # samples: the trends of a shorter record cost as much
_PATTERNS = 4  # of gaps, whose treatments are kept


class Plan(NamedTuple):
    axis: Axis
    windows: tuple[Window, ...]
    positions: int
    period: float | None  # of the season, in units of dt
    surrogates: int
    seed: int
    refine: bool


def usual_windows(places: Floats) -> Floats:
    """In units of dt, for a record with values at these places."""
    length = 1 + np.minimum(np.diff(places), max(_LONGEST_STEP * len(places), MIN_WIDTH)).sum()
    return np.unique(np.maximum(np.round(_SHARES * length), MIN_WIDTH))


class _Field:
    """The series, and their results so far."""

    def __init__(self, y: Floats, plan: Plan, threads: int) -> None:
        self.y, self.plan, self.threads = y, plan, threads
        self.result = _blank(y.shape[1], len(y), plan)
        self._treatment = lru_cache(_PATTERNS)(self._new_treatment)

    def _new_treatment(self, known: bytes) -> Treatment:
        return Treatment.at(self.plan.axis.places[np.frombuffer(known, bool)], self.plan.windows, self.plan.period)

    def _record(self, k: int) -> Record:
        known = np.isfinite(self.y[:, k])
        return Record.measured(self.y[known, k], self._treatment(known.tobytes()))

    def _store(self, k: int, values: Result) -> None:
        for name, value in values.items():
            self.result[name][k] = value

    def describe(self, k: int) -> None:
        one, rows = self._record(k), np.flatnonzero(np.isfinite(self.y[:, k]))
        self._store(k, one.described(self.plan.axis.dt))
        self.result["series"][k, rows] = one.anomalies
        for w, (frames, found) in enumerate(zip(one.treatment.frames, one.indicators, strict=True)):
            for name in self.result.keys() & WINDOWED:
                self.result[name][k, w, rows[frames.ends]] = found[WINDOWED.index(name)]

    def test(self, title: str, series: Ints, surrogates: Ints) -> None:
        """A single series shares its surrogates among the threads."""

        def tested(k: int, count: int, threads: int = 1, show: Callable[[float], None] = lambda _: None) -> Result:
            return self._record(k).tested(int(count), self.plan.seed, self.plan.positions, threads, show)

        with progress(title) as show:
            if len(series) == 1:
                self._store(series[0], tested(series[0], surrogates[0], self.threads, show))
                return
            found = in_order(lambda asked: tested(*asked), zip(series, surrogates, strict=True), self.threads)
            for k, share, p in zip(series, np.cumsum(surrogates) / surrogates.sum(), found, strict=True):
                self._store(k, p)
                show(share)


def field_run(y: Floats, plan: Plan, threads: int) -> Result:
    """`y` is (times, series), with NaN in the gaps. Each result is (series, windows, times), or the part of that
    which it has. All series take the same seed, so that none's result depends on the others.
    """
    field = _Field(y, plan, threads)
    result, count = field.result, y.shape[1]
    samples = np.isfinite(y).sum(axis=0)
    result["series"][:] = y.T
    with progress("indicators") as show:
        for k in np.flatnonzero(samples >= MIN_WIDTH).tolist():
            field.describe(k)
            show(k / count)
    if plan.surrogates and len(series := np.flatnonzero(result["status"] == Status.ok)):
        field.test("surrogates", series, np.full(len(series), plan.surrogates))
        if plan.refine:
            _refine(field, np.maximum(samples, _LEAST_WORK))
    if count > 1:
        result |= {f"{name}_q": q_values(result[f"{name}_p_overall"]) for name in TESTS}
    if "restoring_rate" in result:
        result["restoring_rate"] /= plan.axis.dt
    return result


def _blank(count: int, times: int, plan: Plan) -> Result:
    windows = len(plan.windows)
    shapes: dict[str, tuple[int, ...]] = {"series": (times,)}
    if count == 1 or len(WINDOWED) * count * windows * times <= _MAX_KEPT:
        shapes |= dict.fromkeys(WINDOWED, (windows, times))
    shapes |= {f"{name}_tau": (windows,) for name in WINDOWED}
    shapes |= {name: np.shape(p) for name, p in p_values(np.full((1, windows, len(WINDOWED)), np.nan)).items()}
    shapes |= {"cycle_period": (), "cycle_share": ()}
    return {name: np.full((count, *shape), np.nan) for name, shape in shapes.items()} | {
        "surrogates_drawn": np.zeros(count, np.int32),
        "status": np.full(count, Status.short_series),
        "caution": np.zeros(count, int),
    }


def _refine(field: _Field, work: Ints) -> None:
    """Test again, with more surrogates, the series whose outcome the seed could decide; the least p-values first."""
    result = field.result
    drawn = result["surrogates_drawn"]
    budget = max(_FURTHER_SHARE * (work @ drawn), _FURTHER_SAMPLES)
    while True:
        urgency = np.full(len(drawn), np.inf)
        for name in DECIDING:
            p = result[f"{name}_p_overall"]
            is_unsettled = outcome(p, np.fmin.reduce(result[f"{name}_p"], axis=1), drawn).is_unsettled
            urgency = np.where(is_unsettled & (drawn < MAX_SURROGATES), np.minimum(urgency, p), urgency)
        series = np.argsort(urgency, kind="stable")[: np.isfinite(urgency).sum()]
        more = np.minimum(_MORE * (drawn[series] + 1) - 1, MAX_SURROGATES)
        costs = np.cumsum(more * work[series])
        if not (costs <= budget).any():
            return
        affordable = max(np.sum(costs <= budget / 2), 1)  # the least p-values may need further rounds
        budget -= costs[affordable - 1]
        field.test("more surrogates", series[:affordable], more[:affordable])
