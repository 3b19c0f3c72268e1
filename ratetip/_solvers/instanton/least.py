"""The least of all the minima that the seeds lead to."""

from operator import attrgetter
from typing import Any

import numpy as np

from ratetip._cautions import Caution
from ratetip._checks import finite
from ratetip._model import settings
from ratetip._model.system import System
from ratetip._progress import progress
from ratetip._solvers.instanton.boundary import at_boundary
from ratetip._solvers.instanton.descent import Tolerances, minimised, tracking
from ratetip._solvers.instanton.dynamics import Dynamics
from ratetip._solvers.instanton.end_time import at_best_end, ending_at
from ratetip._solvers.instanton.limit import in_the_limit
from ratetip._solvers.instanton.path import Path
from ratetip._solvers.instanton.pushes import GONE, Trials
from ratetip._solvers.instanton.seeds import CHEAPER, HOPELESS, seeds, shifted_seeds
from ratetip._solvers.orbits.outcome import Outcome, outcome
from ratetip._solvers.orbits.stepping import FAR, ROUGH, TOLERANCE
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

_GLANCE = Tolerances(descent=1 - CHEAPER, mesh=None)  # to see whether a seed is worth following
_SEARCH = Tolerances(descent=1e-4, mesh=1e-3)  # while minima are compared
_SOFTNESS = 1 / 32  # likewise
_RIVAL = 1.01  # minima whose actions are within this factor are told apart only at the final tolerances
_SOFT_RIVAL = 1 + 8 * _SOFTNESS  # the same where the softness bears on one, which a jump lowers by some 3%
_MAX_RIVALS = 3
_NEAREST = 1e-9  # of the first margin: the orbits under noise cannot resolve a nearer miss
_SAME_ROUTE = 0.1  # in scales: two minima of one action that come no further apart are one
_SAME_TIME = 0.2  # of the time in which they pay half of it
_COMPARED = 50  # states of one, against all of the other
_ACTION, _END = attrgetter("action"), attrgetter("T_end")
_S = np.round(np.linspace(0, 1, 2001), 4)


def end_time(system: System, T_end: Any) -> float | None:
    """The time at which the path must end, or None if it is free."""
    settings.needs_tipped(system, "instanton")
    if T_end is None:
        return system.t1 if system.tipped_at == "end" else None
    if not system.t0 < (T_end := finite("T_end", T_end)) <= system.t1:
        raise ValueError(f"T_end = {T_end:g} must lie within t_span, after {system.t0:g} and by {system.t1:g}")
    return T_end


def _is_forced(system: System) -> bool:
    return any(system.varies(quantity)[1] for quantity in ("drift", "noise", "margin"))


def _is_same(path: Path, other: Path) -> bool:
    """Whether they pass through the same states, and pay for it at the same time unless time plays no part."""
    system, t = path.system, path.t[:: len(path.t) // _COMPARED + 1]
    others = other.state(np.linspace(other.t[:-1], other.t[1:], 4).ravel())
    apart = np.abs((path.state(t)[:, None] - others) / path.dynamics.scales).max(axis=2).min(axis=1)
    first, second = (np.interp([0.25, 0.5, 0.75], one.spent, one.t[1:]) for one in (path, other))
    together = not _is_forced(system) or np.abs(first - second).max() < _SAME_TIME * np.ptp(first)
    return bool(together and apart.max() < _SAME_ROUTE and abs(np.log(path.action / other.action)) < np.log(_RIVAL))


class _Search:
    """The different local minima that have been found, lowest first."""

    def __init__(self, T_end: float | None, gap: float) -> None:
        """`gap` is a typical size of the margin."""
        self.T_end, self.gap = T_end, gap
        self.minima: list[Path] = []
        self.lost = np.inf  # the lowest action of a path that could not be followed to its minimum

    def follow(self, seed: Path, only_if_cheaper: bool = False) -> None:
        """Down at its own end time, and then on to the right one."""
        best, path = self.minima[0].action if self.minima else np.inf, at_boundary(seed, self.gap)
        if path is None or path.cost > HOPELESS * best:
            return
        try:
            if path.cost:
                path = tracking(path) or path
                if only_if_cheaper and (path := minimised(path, _GLANCE)).action > CHEAPER * best:
                    return
                path = minimised(path, _SEARCH)
            if any(_is_same(path, other) and path.action > other.action for other in self.minima):
                return
            path = at_best_end(path, _SEARCH)[0] if self.T_end is None else ending_at(path, self.T_end, _SEARCH)
        except (Unsolved, np.linalg.LinAlgError):
            self.lost = min(self.lost, path.cost)
            return
        same = [other for other in self.minima if _is_same(path, other)]
        self.minima = [other for other in self.minima if other not in same] + [min([path, *same], key=_ACTION)]
        self.minima.sort(key=_ACTION)

    def from_seeds(self, trials: Trials, free: Path) -> None:
        promising, others = seeds(trials, free)
        with progress("instanton") as show:
            for k, seed in enumerate(promising, 1):
                self.follow(seed)
                show(k / len(promising))
        # At a given end that need not be the first entry, a seed that tips earlier for less proves nothing.
        if _is_forced(free.system) and (self.T_end is None or free.system.tipped_at == "end"):
            for seed in others:
                self.follow(seed, only_if_cheaper=True)
            for seed in shifted_seeds(trials, self.minima[:_MAX_RIVALS]) if self.minima else ():
                self.follow(seed, only_if_cheaper=True)

    def rivals(self) -> list[Path]:
        """Those that could be the least."""
        if not (found := self.minima[:_MAX_RIVALS]):
            raise Unsolved(Status.out_of_reach if self.lost == np.inf else Status.minimum_not_found)
        if _RIVAL * self.lost < found[0].action:
            raise Unsolved(Status.minimum_not_found)
        # As a transient dies away, windows come to differ by less than the search can tell. The last is the extreme.
        latest = max((path for path in self.minima if CHEAPER * path.action <= found[0].action), key=_END)
        found = found if latest in found else [*found[:-1], latest]
        within = _SOFT_RIVAL if any(path.is_soft for path in found) else _RIVAL
        return [path for path in found if path.action < within * found[0].action]


def _along(system: System, T_end: float, state: Any, noise: Any) -> Result:
    """`state` and `noise` take the times to (times, variables or noises)."""
    time = system.t0 + _S * (T_end - system.t0)
    x = system.values("components", np.clip(state(time), *system.bounds.T).T, time) + 0 * time
    return {"T_end": T_end, "s": _S.copy(), "time": time, "x": x, "noise": noise(time).T}


def _without_noise(system: System, T_end: float | None, tol: float = TOLERANCE) -> Outcome:
    return outcome(system if T_end in (None, system.t1) else system.with_span(system.t0, T_end), tol)


def _unforced_path(system: System, T_end: float | None, free: Outcome) -> Result:
    """The result for an orbit that tips by itself."""
    error = abs(free.time - _without_noise(system, T_end, ROUGH).time) + TOLERANCE * (free.time - system.t0)
    end, error = (free.time, error) if T_end is None else (T_end, 0.0)
    result = _along(system, end, lambda t: free.orbit.states(t).T, lambda t: np.zeros((len(t), system.noises)))
    return result | {"action": 0.0, "action_error": 0.0, "T_end_error": error, "caution": Caution.tips_without_noise}


def _trials(dynamics: Dynamics, free: Outcome, T_end: float) -> Trials:
    """Where the noise-free orbit runs away for good, they end before it has gone far."""
    distance = np.abs(np.atleast_2d(free.orbit.x).T - dynamics.system.origin) / dynamics.scales
    if not free.tips and (free.orbit.t[-1] < T_end or distance[-1].max() > GONE):
        last = np.flatnonzero(distance.max(axis=1) < FAR)[-1]
        T_end, distance = free.orbit.t[last], distance[: last + 1]
    return Trials(dynamics, T_end, GONE * (1 + distance.max(axis=0)) * dynamics.scales)


@np.errstate(all="ignore")
def _least(system: System, T_end: float | None) -> Result:
    hard = _without_noise(system, T_end)
    if hard.tips and (T_end is None or system.tipped_at == "end"):
        return _unforced_path(system, T_end, hard)
    gap = float(abs(system.values("margin", system.origin, system.t0)) * (1.0 if hard.tips else -hard.margin))
    trials = _trials(Dynamics(system, _SOFTNESS), hard, system.t1 if T_end is None else T_end)
    free = trials.unforced()
    if not hard.tips and (hard.margin > -_NEAREST or free.miss >= 0):
        raise Unsolved(Status.minimum_not_found, "the noise-free orbit all but tips, so the action is all but 0")
    search = _Search(T_end, gap)
    if hard.tips:
        search.follow(free)
    else:
        search.from_seeds(trials, free)
    path, action, error, lateness = min((in_the_limit(path, T_end is None) for path in search.rivals()), key=_ACTION)
    result = _along(system, path.T_end, path.state, path.noise)
    return result | {"action": action, "action_error": error, "T_end_error": lateness}


def instanton_run(system: System, T_end: float | None = None) -> Result:
    T_end = end_time(system, T_end)

    def blank(size: int) -> Floats:
        return np.full((len(_S), size), np.nan)

    result = _along(system, np.nan, lambda _: blank(system.size), lambda _: blank(system.noises))
    result |= dict.fromkeys(("action", "action_error", "T_end_error"), np.nan)
    result |= {"source": np.arange(system.noises), "status": Status.ok, "caution": Caution(0)}
    try:
        return result | _least(system, T_end)
    except Unsolved as failure:
        is_vague = failure.status == Status.tolerance_not_reached  # whose remedy is a tol, which there is not
        return result | {"status": Status.minimum_not_found if is_vague else failure.status, "detail": failure.detail}
