"""One whole fit: the maximum, the profiles, the residuals and the draws."""

from collections.abc import Callable

import numpy as np

from ratetip._cautions import Caution
from ratetip._fitting import adequacy, posterior
from ratetip._fitting.climb import Point, climb, covariance
from ratetip._fitting.maxima import RIVAL, maxima, ranked
from ratetip._fitting.problem import surface_of
from ratetip._fitting.profiles import END, FAR, Ceiling, HigherGround, Profile, Side
from ratetip._fitting.scenery import scenery
from ratetip._fitting.unknowns import NOISES, Surface, Unknowns
from ratetip._fitting.variables import DRAWS
from ratetip._model.system import System
from ratetip._progress import progress
from ratetip._solvers.walls import SIDES
from ratetip._status import Status
from ratetip._types import Floats, Result

PROMISED = 0.05  # the error of the log-likelihood, beyond which the status says so
# The error of the log-likelihood during the search, for a record of so many samples. It is smooth in the parameters, so
# it moves an estimate by far less than this share of a standard error, and by less in a longer record.
_TOLERANCE, _SAMPLES = 0.1, 2000
_NEW_STARTS = 6  # times that a profile may lead to a higher maximum
_SLOW = 6  # a side of a profile with more points falls slowly
_SEARCH, _PROFILES = 0.1, 0.4  # shares of the work, for the progress bar


def best_maxima(surface: Surface, random: np.random.Generator) -> list[Point]:
    """Highest first, at the level of resolution that the highest needs."""
    tops, likelihood = maxima(surface, random), surface.likelihood
    if not tops:
        raise ValueError(
            "the record has no likelihood at the first guess or near it: the drift or the noise is undefined at a "
            "sample, or a forced model relaxes over 50 times between samples or thousands of times in a gap; check the "
            "guesses and the units, or fit the parts on either side of the gap"
        )
    for _ in range(2):
        level = likelihood.level
        likelihood.refine(
            surface.unknowns.values(tops[0].u), _TOLERANCE * np.sqrt(max(len(likelihood.t) / _SAMPLES, 1))
        )
        if likelihood.level == level:
            break
        tops = ranked(surface, [climb(surface, top.u, top.steps) for top in tops]) or tops
    return tops


def _profiled(
    surface: Surface, tops: list[Point], show: Callable[[float], None]
) -> tuple[list[Point], list[tuple[Side, Side]]]:
    """The maxima, which a profile may improve on, and each parameter's two sides."""
    count = len(surface.unknowns.names)

    def outermost(k: int, side: int) -> Side:
        """From the highest maximum, and from any other within the interval that lies further out."""
        show(_SEARCH + _PROFILES * (k + (side > 0) / 2) / count)
        found = Profile(surface, tops[0], spread, k, side, ceiling).side()
        for top in tops[1:]:
            if tops[0].value - top.value < END**2 / 2 and side * (top.u[k] - found.end) > 0:
                other = Profile(surface, top, covariance(surface, top), k, side, ceiling).side()
                found = other._replace(points=[*found.points, *other.points])
        return found

    for left in reversed(range(_NEW_STARTS)):
        spread, ceiling = covariance(surface, tops[0]), Ceiling(tops[0].value, surface.finer(tops[0].u), not left)
        try:
            return tops, [(outermost(k, -1), outermost(k, 1)) for k in range(count)]
        except HigherGround as higher:
            top = climb(surface, higher.point.u, higher.point.steps)
            tops = [top, *(other for other in ranked(surface, [top, *tops]) if other is not top)]
    raise AssertionError("the last pass lets profiles rise")


def _rivals(tops: list[Point], sides: list[tuple[Side, Side]]) -> list[Point]:
    """The highest maximum, and others near it in height. A point on the same curved ridge is none."""

    def is_on_ridge(top: Point) -> bool:
        for k, pair in enumerate(sides):
            between = [
                point
                for side in pair
                for point in side.points
                if (point.u[k] - top.u[k]) * (point.u[k] - tops[0].u[k]) < 0
            ]
            if any(point.value < top.value - 0.1 for point in between):
                return False
        return True

    return [tops[0], *(top for top in tops[1:] if top.value > tops[0].value - RIVAL and not is_on_ridge(top))]


def _padded(rows: list[Floats]) -> Floats:
    return np.array([np.pad(row, (0, max(map(len, rows)) - len(row)), constant_values=np.nan) for row in rows])


def _prior_decides(unknowns: Unknowns, estimate: Floats, ends: Floats, draws: Floats) -> np.ndarray:
    """Where a prior is narrower than the record's interval, or has moved the draws by more than a standard error."""
    width = ends[1] - ends[0]
    narrow = [
        prior is not None and np.ptp(prior.interval(0.95)) < one
        for prior, one in zip(unknowns.priors, width, strict=True)
    ]
    if not len(draws):
        return np.array(narrow)
    return np.array(narrow) | (~unknowns.is_flat & (np.abs(np.median(draws, axis=0) - estimate) > width / (2 * END)))


def _survey(unknowns: Unknowns, tops: list[Point], sides: list[tuple[Side, Side]], ends: Floats) -> posterior.Survey:
    """A flat prior under a likelihood that levels off has no posterior, so it is cut off where the profile ended."""
    visited = unknowns.natural(np.array([point.u for pair in sides for side in pair for point in side.points]))
    reached = unknowns.natural(np.array([[side.points[-1].u[k] for side in pair] for k, pair in enumerate(sides)]).T)
    is_cut = np.array([[side.levels_off for side in pair] for pair in sides]).T & unknowns.is_flat
    slow = (side for pair in sides for side in pair if len(side.points) > _SLOW or side.is_open)
    ridges = [point for side in slow for point in side.points[2:] if point.value > tops[0].value - FAR**2 / 2]
    cuts = np.where(is_cut, reached, np.array(SIDES)[:, None] * np.inf)
    return posterior.Survey(tops, ridges, visited, np.clip(ends, *reached), cuts)


def fit_run(surface: Surface, draws: int = DRAWS, seed: int = 0) -> Result:
    """The variables of `variables.FIT`. `_notes` has a remark for each caution that needs one."""
    unknowns, likelihood, random = surface.unknowns, surface.likelihood, np.random.default_rng(seed)
    names, before_draws = np.array(unknowns.names), _SEARCH + _PROFILES
    with progress("fit") as show:
        tops, sides = _profiled(surface, best_maxima(surface, random), show)
        tops = _rivals(tops, sides)
        estimate, values = unknowns.natural(tops[0].u), unknowns.values(tops[0].u)
        ends = unknowns.natural(np.array([[side.end for side in pair] for pair in sides]).T)
        survey, found = _survey(unknowns, tops, sides, ends), posterior.Draws(np.empty((0, len(names))), np.empty(0), 0)
        if draws:
            found = posterior.draw(
                surface, survey, draws, random, lambda done: show(before_draws + done * (1 - before_draws))
            )
        residuals = likelihood.residuals(values)
        log_likelihood, error = likelihood.refine(values, PROMISED)
    points = [
        sorted([*low.points[1:], *high.points], key=lambda point: point.u[k]) for k, (low, high) in enumerate(sides)
    ]
    visited = [unknowns.natural(np.array([point.u for point in row])) for row in points]
    is_open, is_cut = np.array([[side.is_open for side in pair] for pair in sides]).T, np.isfinite(survey.cuts)
    is_open[0] &= ~(unknowns.is_square & (ends[0] == 0))  # a measurement noise of 0 is an answer
    p = adequacy.p_values(residuals, likelihood.x[:-1])
    on_prior = (is_open | is_cut).any(axis=0) | _prior_decides(unknowns, estimate, ends, found.values)
    told = np.where(unknowns.keeps_sign, [f"{name} with the sign of its guess" for name in names], names)
    notes = {
        Caution.open_interval: ", ".join(told[is_open.any(axis=0)]),
        Caution.rests_on_prior: ", ".join(names[on_prior]) if draws else "",
        Caution.several_maxima: f"{len(tops)} within {RIVAL:g} of the highest log-likelihood" * (len(tops) > 1),
        Caution.poor_fit: "; ".join(adequacy.failures(p)),
        Caution.few_samples: f"the draws have not converged, and are worth only {found.effective:.0f}"
        * (found.effective < posterior.ENOUGH * draws),
    }
    ragged = ", ".join(name for name, pair in zip(names, sides, strict=True) if any(side.jumps for side in pair))
    stopped = (
        "the likelihood was still rising" * (not tops[0].is_top)
        or "of the log-likelihood" * (error > PROMISED)
        or f"the profile of {ragged} jumps at an end of its interval, which may be too narrow" * bool(ragged)
    )
    shift = log_likelihood - tops[0].value
    return {
        "estimate": estimate,
        "lower": ends[0],
        "upper": ends[1],
        "prior_lower": unknowns.support[0],
        "prior_upper": unknowns.support[1],
        "rests_on_prior": on_prior.astype(np.int8),
        "log_likelihood": log_likelihood,
        "log_likelihood_error": error,
        "profile_value": _padded([row[:, k] for k, row in enumerate(visited)]),
        "profile_log_likelihood": _padded([np.array([point.value for point in row]) + shift for row in points]),
        "maximum_estimate": unknowns.natural(np.array([top.u for top in tops])),
        "maximum_log_likelihood": np.array([top.value for top in tops]) + shift,
        "draws": found.values,
        "last_state": found.states,
        "effective_draws": found.effective,
        "t": likelihood.t[1:],
        "residual": residuals,
        "residual_p": p,
        "t_record": likelihood.t,
        "record": likelihood.x,
        **scenery(likelihood.system, values, likelihood.t, likelihood.x, likelihood.t[-1]),
        **{f"fixed_{name}": unknowns.given[name] for name in NOISES if name not in unknowns.names},
        "status": Status.work_cap if stopped else Status.ok,
        "caution": sum(flag for flag, note in notes.items() if note),
        "detail": stopped,
        "_notes": {flag: note for flag, note in notes.items() if note},
    }


def warm_up(system: System) -> None:
    """Compile the kernels, on a made-up record of any model without forcing."""
    t = np.linspace(system.t0, system.t1, 20)
    fit_run(surface_of(system, t, system.x0 + 0.1 * np.sin(t * t), ["D"], 0.01, 0), draws=0)
