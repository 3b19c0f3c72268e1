"""From the sums over the members to the variables of the dataset, each with its error."""

import math

import numpy as np

from ratetip._cautions import Caution
from ratetip._methods import noise_caution
from ratetip._solvers.replicas import standard_error
from ratetip._solvers.timing import QUANTILES
from ratetip._solvers.uncertainty.estimate import Estimate, probability
from ratetip._solvers.uncertainty.members.family import Family
from ratetip._solvers.uncertainty.members.outcomes import FAILED, ODDITIES
from ratetip._solvers.uncertainty.spread import spread
from ratetip._solvers.uncertainty.tally import CLASSES, Tally
from ratetip._status import Status
from ratetip._types import Floats, Result

_RANKS = (np.arange(CLASSES) + 0.5) / CLASSES
_IRRELEVANT = 0.01  # of the error: odd members that weigh less were met only by searching far tails
_FAR = 3.0  # standard errors of a share, over which the slope of a quantile is taken
_ODD = ("have no well", "are tipped at the start", "failed")
_FEW = 0.5  # a doubt so large leaves too few tippings to show how far their times spread
_FINEST_TIME = 1e-7  # of t_span


def blank(family: Family, t: Floats, sensitivity: bool) -> Result:
    law, events = family.law, len(family.system.events)
    shapes = {
        **dict.fromkeys(("escape_probability", "step_bias", "t_mean", "ignorance_share"), ()),
        **dict.fromkeys(("t_quantile", "probability_quantile"), QUANTILES.shape),
        "survival": t.shape,
        "survival_quantile": (len(QUANTILES), len(t)),
        "class_probability": (len(law.names), CLASSES),
        **dict.fromkeys(("event_probability", "first_probability") * bool(events), (events,)),
        **dict.fromkeys(("first_order", "total_order") * sensitivity, (len(law.names),)),
    }
    result: Result = {
        name + end: np.full(shape, np.nan)[()] for name, shape in shapes.items() for end in ("", "_error")
    }
    result |= dict.fromkeys(("members", *ODDITIES), np.nan) | {"status": Status.ok, "caution": Caution(0)}
    known = {"t": t, "rank": _RANKS.copy(), "class_value": law.quantiles(_RANKS), "forcing": family.system.forcing(t)}
    return known | result


@np.errstate(all="ignore")
def results(family: Family, found: Estimate, t: Floats, with_spread: bool = True) -> Result:
    """Any member that failed could have tipped, so their share adds to the error of each probability."""
    tally, oddities = found.tally, found.tally.rows("oddities")[0]
    p, failed = min(tally.probability, 1.0), float(oddities[FAILED])
    of_the_solver = found.solver_error / tally.probability if p else 0.0

    def share(value: Floats, error: Floats) -> tuple[Floats, Floats]:
        error = np.sqrt(error**2 + found.least_error**2 + (of_the_solver * value if p else found.solver_error) ** 2)
        return np.clip(value, 0, 1), error + failed

    tipped = share(*found.of(lambda one: one.tipped_by(t)))
    pairs = {
        "escape_probability": (p, found.error + failed),
        "step_bias": tuple(map(float, found.bias(probability))),
        "survival": (1 - tipped[0], np.maximum(tipped[1], np.finfo(float).eps * (tipped[0] > 0))),
        "class_probability": _by_class(found, failed),
        **(_times(found, of_the_solver + failed / p) if p else {}),
    }
    if family.system.events:
        (each, first), errors = share(*found.of(lambda one: one.rows("events")))
        no_order = np.nan if family.system.tipped_at == "end" else 0.0
        pairs |= {"event_probability": (each, errors[0]), "first_probability": (first + no_order, errors[1] + no_order)}
    caution = found.caution | Caution(
        Caution.odd_members * bool(oddities.sum() > _IRRELEVANT * found.error * (not found.mixture.is_the_law))
    )
    if family.D:
        caution |= noise_caution(family.system, sampled=found.solver.counts or family.system.size > 1)
    result: Result = {
        name + end: value for name, pair in pairs.items() for end, value in zip(("", "_error"), pair, strict=True)
    }
    result |= dict(zip(ODDITIES, oddities.tolist(), strict=True)) | (spread(found, t, *tipped) if with_spread else {})
    if caution & Caution.odd_members:
        odd = ", ".join(f"{100 * share:.3g}% {words}" for share, words in zip(oddities, _ODD, strict=True) if share)
        result["detail"] = f"of {tally.count:,} members, {odd}"
    return result | {"members": float(tally.count), "status": found.status, "caution": caution}


def _by_class(found: Estimate, failed: float) -> tuple[Floats, Floats]:
    rows = found.tally.rows("class_risk") / found.tally.rows("class_weight")
    return rows[0], np.hypot(standard_error(rows), CLASSES * found.least_error) + failed


def _times(found: Estimate, doubt: float) -> dict[str, tuple[Floats | float, Floats | float]]:
    """`doubt` is the share of the tippings that may be missing or too many, at any time."""
    tally = found.tally
    doubt = math.hypot(doubt, found.least_error / tally.probability)
    (mean, mean_error), (quantiles, error) = found.of(Tally.mean_time), found.of(lambda one: one.quantiles()[0])
    # A quantile's error must also hold where the density is far lower on one side of it, as between two humps.
    so_far = np.cumsum(tally.rows("mass"), axis=1)
    before = so_far[:, np.minimum(np.searchsorted(tally.edges, quantiles), len(tally.edges) - 1)] / so_far[:, -1:]
    reach = _FAR * np.hypot(standard_error(before), doubt)
    sides = [np.abs(tally.quantiles(QUANTILES + side * reach)[0][0] - quantiles) / _FAR for side in (-1, 1)]
    span = np.ptp(tally.edges)
    width = quantiles[-1] - quantiles[0] if doubt < _FEW else span
    return {
        "t_mean": (float(mean), math.hypot(mean_error, doubt * width, _FINEST_TIME * span)),
        "t_quantile": (
            quantiles,
            np.hypot(np.fmax(error, np.max(sides, axis=0)), tally.quantiles()[1] / 2 + _FINEST_TIME * span),
        ),
    }
