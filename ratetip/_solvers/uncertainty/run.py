"""`uncertainty`: the choice of a method, and the results."""

import math
from collections.abc import Callable

import numpy as np

from ratetip._cautions import Caution
from ratetip._model.system import System
from ratetip._progress import progress
from ratetip._solvers.sampling.estimation.refinement import WORK_CAP
from ratetip._solvers.timing import QUANTILES
from ratetip._solvers.uncertainty.design import Replicas
from ratetip._solvers.uncertainty.estimate import COUNTED, Estimate, refined
from ratetip._solvers.uncertainty.laws import Independent, Law
from ratetip._solvers.uncertainty.members.family import Family
from ratetip._solvers.uncertainty.members.outcomes import FAILED, Solver
from ratetip._solvers.uncertainty.members.solved import Solved
from ratetip._solvers.uncertainty.members.stepped import Stepped
from ratetip._solvers.uncertainty.results import blank, results
from ratetip._solvers.uncertainty.sensitivity import indices
from ratetip._solvers.uncertainty.tails import Mixture, towards_the_risk
from ratetip._status import Unsolved
from ratetip._types import Floats, Result

_PILOT = 512  # members, whose times of tipping place further bins
_BINS = np.linspace(0, 1, 257)  # at these quantiles
_QUICK = 0.3  # rough seconds; if members drawn from the law itself need more, and the risk is below this:
_SMALL = 0.02  # they are drawn towards it
_WORTH_SOLVING = {"fokker_planck": 10.0, "sampling": WORK_CAP / 4}  # rough seconds that counting would take
_MOST_ROWS = {"fokker_planck": 2048, "sampling": 8}  # of a table whose members are each solved
_TRIED = {True: 4096, False: 64}  # members in a round of `towards_the_risk`, if they are counted and if not
_FINEST_FIRST = 2048  # a table with fewer rows costs so little that it begins with steps a quarter as long


def uncertainty_run(
    system: System,
    law: Law,
    D: float | None = None,
    tol: float = 0.01,
    sensitivity: bool = False,
    seed: int = 0,
    threads: int = 1,
    dt: float | None = None,
) -> Result:
    """`tol` is the relative standard error of the probability. The result depends on `seed`, not on `threads`."""
    family = Family(system, law, D)
    t = family.system.output_times(dt)
    result = blank(family, t, sensitivity)
    try:
        with progress("running members") as show:
            found = estimate(family, t, tol, seed, threads, show)
            result |= results(family, found, t)
            if sensitivity and isinstance(law, Independent):
                read = system.program.reads("drift", "margin", *["noise"] * bool(family.D)) | {"D"}
                result |= indices(found, law.has_spread & np.isin(law.names, list(read)))
    except Unsolved as failure:
        result = blank(family, t, sensitivity) | {"status": failure.status, "detail": failure.detail}
    return result | {"quantile": QUANTILES.copy()}


def uncertain_probability(
    system: System,
    law: Law,
    D: float | None,
    tol: float,
    seed: int,
    threads: int,
    show: Callable[[float], None],
    small: float,
) -> tuple[float, float, Caution]:
    """The probability alone, its error and its cautions. One that is clearly below `small` need not meet `tol`."""
    family = Family(system, law, D)
    t = np.linspace(*family.span, 101)
    result = results(family, estimate(family, t, tol, seed, threads, show, small), t, with_spread=False)
    return result["escape_probability"], result["escape_probability_error"], result["caution"]


def estimate(
    family: Family, t: Floats, tol: float, seed: int, threads: int, show: Callable[[float], None], small: float = 0.0
) -> Estimate:
    """By counting members if that is quick enough. A small risk may lie in the tails, or need each to be solved."""
    law, solved = family.law, Solved(family, t, tol, seed, threads)
    are_few = 0 < law.rows <= _MOST_ROWS["sampling"] and len(family.system.events) <= 1
    can_solve = bool(family.D) and (solved.method == "fokker_planck" or are_few)

    def is_solving_better(seconds: float) -> bool:
        return can_solve and seconds > _WORTH_SOLVING[solved.method] and _solves_the_median(solved)

    try:
        stepped = Stepped(family, seed, threads)
        is_dear = is_solving_better(math.prod(COUNTED) * stepped.cost)
        counted = None if is_dear else _first_counted(stepped, t, tol, seed)
    except Unsolved:
        if not is_solving_better(np.inf):
            raise
        counted = None
    if counted is None:
        return refined(_first_solved(solved, t, tol, seed), show)
    p = counted.tally.probability
    if p + 3 * counted.error < small:
        return counted
    needed = counted.seconds * (counted.error / (tol * p)) ** 2 if p else np.inf
    if is_solving_better(needed):
        return refined(_first_solved(solved, t, tol, seed), show)
    if not law.rows and isinstance(law, Independent) and needed > _QUICK and p < _SMALL:
        mixture, seconds = towards_the_risk(counted.solver, law, _TRIED[True], seed)
        if not mixture.is_the_law:
            edges = _edges(counted.solver, law, mixture, t, seed)
            drawn = Estimate(counted.solver, law, mixture, edges, tol, seed, spent=counted.seconds + seconds)
            drawn.double()
            counted = drawn if drawn.tally.probability and (not p or drawn.error < counted.error) else counted
    return refined(counted, show)


def _first_counted(solver: Stepped, t: Floats, tol: float, seed: int) -> Estimate:
    family, law = solver.family, solver.family.law
    plain = Mixture.of_width(law.dimensions)
    rows = 0 if family.D else law.rows
    solver = solver.with_split(4 * solver.split) if 0 < rows < _FINEST_FIRST else solver
    found = Estimate(
        solver, law, plain, t if 0 < rows < _PILOT else _edges(solver, law, plain, t, seed), tol, seed, rows
    )
    found.double()
    return found


def _first_solved(solver: Solved, t: Floats, tol: float, seed: int) -> Estimate:
    law, seconds = solver.family.law, 0.0
    mixture, rows = Mixture.of_width(law.dimensions), law.rows * (law.rows <= _MOST_ROWS[solver.method])
    if not law.rows:
        mixture, seconds = towards_the_risk(solver, law, _TRIED[False], seed)
    found = Estimate(solver, law, mixture, t, tol, seed, rows, seconds)
    found.double()
    return found


def _solves_the_median(solver: Solved) -> bool:
    """The Fokker-Planck solver cannot follow every `tipped` that the sampler can."""
    law = solver.family.law
    return not solver(law(np.zeros((law.dimensions, 1)))).oddities[FAILED].any()


def _edges(solver: Solver, law: Law, mixture: Mixture, t: Floats, seed: int) -> Floats:
    """The output times, and more where members tip."""
    times = solver(law(mixture.draw(Replicas(law.dimensions + 1, 1, seed, 4).normal(_PILOT))[0])).tips.t
    return np.union1d(t, np.clip(np.quantile(times, _BINS), t[0], t[-1])) if len(times) else t
