"""Named events by sampling: each alone, and which is first among the realisations of an estimate."""

from collections.abc import Callable

import numpy as np

from ratetip._cautions import Caution
from ratetip._model.system import System
from ratetip._solvers.events import Alone
from ratetip._solvers.replicas import perturbed, significant, standard_error
from ratetip._solvers.sampling.ensemble.ensemble import run_through
from ratetip._solvers.sampling.estimation.estimate import Estimate, estimate
from ratetip._solvers.sampling.estimation.law import joined, segment_law
from ratetip._solvers.sampling.estimation.refinement import Runs
from ratetip._solvers.sampling.estimation.tally import REPLICAS, Tally
from ratetip._solvers.sampling.stepping.block import ALIVE, MET
from ratetip._types import Floats

_TRIED = 1024  # realisations, to see whether the model blows up before an event


def alone(system: System, D: float, tol: float, seed: int, threads: int, show: Callable[[float], None]) -> Alone:
    """Of a model with one event. Realisations that blow up, as after another event they may, cannot go on to it."""
    found = estimate(system, D, np.array([system.t0, system.t1]), tol, seed, threads, show)
    last = found.segments[-1].fine
    run_through(last.ensemble.stages(last.split), tried := last.ensemble.particles(_TRIED), np.random.default_rng(seed))
    runs_away = bool(np.any((tried.fate[ALIVE] == 0) & (tried.fate[MET] == np.inf)))
    return Alone(found.probability, found.error, found.caution | Caution.runs_away * runs_away, found.status)


def first_events(found: Estimate, t: Floats) -> tuple[Floats, Floats]:
    """The probability that each is first, and its error, with what the run could have missed and the step's bias."""
    (fine, unseen), (coarse, _) = (
        _first(found.segments, [getattr(runs, which) for runs in found.segments], t) for which in ("fine", "coarse")
    )
    bias = significant(coarse[0] - fine[0], np.hypot(standard_error(coarse), standard_error(fine))) / found.bias_ratio
    return fine[0], np.sqrt(standard_error(fine) ** 2 + unseen**2 + bias**2)


def _first(segments: list[Runs], tallies: list[Tally], t: Floats) -> tuple[Floats, float]:
    """(1 + REPLICAS, events) in the rows of a `Law`; and the weight of two typical realisations that tip."""
    laws = [segment_law(runs, tally, t) for runs, tally in zip(segments, tallies, strict=True)]
    so_far = [joined(laws[: k + 1]).tipped[:, -1] for k in range(len(laws))]
    first, unseen = np.zeros((1 + REPLICAS, len(tallies[0].firsts))), 0.0
    for tally, share in zip(tallies, np.diff(so_far, axis=0, prepend=0), strict=True):
        if tally.firsts.any():
            rows = perturbed(tally.firsts.T)
            first += share[:, None] * rows / rows.sum(axis=1, keepdims=True)
            probability, error = tally.probability()
            one = (error / probability) ** 2 if tally.learned else 1 / (probability * tally.count)
            unseen = np.hypot(unseen, 2 * share[0] * one)
    return first, unseen
