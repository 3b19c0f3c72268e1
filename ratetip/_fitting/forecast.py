"""From the draws of a fit to the risk of tipping after the record. The members run in `uncertainty`."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ratetip._cautions import Caution
from ratetip._fitting.posterior import ENOUGH
from ratetip._fitting.scenery import scenery, started
from ratetip._model.system import System
from ratetip._solvers.sampling.stepping.block import ALIVE, STOPPED
from ratetip._solvers.sampling.stepping.integrate import advance
from ratetip._solvers.sampling.stepping.random import Use, stream
from ratetip._solvers.timing import QUANTILES
from ratetip._solvers.uncertainty.laws import Members
from ratetip._solvers.uncertainty.members.family import Family
from ratetip._solvers.uncertainty.members.stepped import Stepped
from ratetip._solvers.uncertainty.run import uncertainty_run
from ratetip._status import Unsolved
from ratetip._types import Result

_INHERITED = Caution.rests_on_prior | Caution.poor_fit | Caution.several_maxima
_FAN, _FAN_TIMES = 4000, 200  # realisations, and the times at which they are recorded
_FEWEST = 40  # survivors that give quantiles


def check_forecast(system: System, names: Sequence[str], last: float) -> None:
    if not of_the_model(names):
        raise ValueError("only measurement_noise was fitted, so a forecast has no uncertain parameter; fit D as well")
    if not system.t0 <= last < system.t1:
        raise ValueError(
            f"the record ends at t = {last:.10g}, and t_span ({system.t0:.10g} to {system.t1:.10g}) must hold that "
            "time and reach beyond it, to the end of the forecast"
        )


def forecast_run(
    system: System, names: Sequence[str], fitted: Result, D: float | None, tol: float, seed: int, threads: int,
    dt: float | None = None,
) -> Result:  # fmt: skip
    """`fitted` is the result of fitting `names`, and D is None if it is among them. `parameter` is `of_the_model`."""
    t, x, kept = (
        fitted["t_record"],
        fitted["record"],
        [k for k, name in enumerate(names) if name in of_the_model(names)],
    )
    law = Members(of_the_model(names), fitted["draws"].T[kept], fitted["last_state"][None], float(t[-1]))
    result = uncertainty_run(system, law, D, tol, False, seed, threads, dt)
    _allow_for_few_draws(result, float(fitted["effective_draws"]))
    on_prior = [names[k] for k in kept if fitted["rests_on_prior"][k]]
    caution = Caution(int(fitted["caution"])) & _INHERITED & ~(Caution.rests_on_prior * (not on_prior))
    notes = {Caution.rests_on_prior: ", ".join(on_prior)}
    if fitted["effective_draws"] < ENOUGH * law.rows:
        caution, notes[Caution.few_samples] = caution | Caution.few_samples, "the fit's draws have not converged"
    estimates = dict(zip(names, fitted["estimate"].tolist(), strict=True))
    if "forcing" in result:  # which is that of the first guesses
        with suppress(ValueError):
            result["forcing"] = started(system, estimates, x[-1], (system.t0, system.t1), np.ptp(x)).forcing(
                result["t"]
            )
    return result | {
        "caution": result.get("caution", 0) | caution,
        "_notes": notes,
        "t_record": t,
        "record": x,
        **scenery(system, estimates, t, x, system.t1),
        **_fan(system, law, D, seed),
    }


def of_the_model(names: Sequence[str]) -> tuple[str, ...]:
    """The fitted parameters that bear on the future."""
    return tuple(name for name in names if name != "measurement_noise")


@np.errstate(all="ignore")
def _allow_for_few_draws(result: Result, effective: float) -> None:
    """`uncertainty` takes a table for the law itself, but the draws are a sample of the posterior.

    The part of an outcome's variance that is due to the members, over their effective number, is added to each error.
    """
    p, survival, share = (
        result["escape_probability"],
        result["survival"],
        np.nan_to_num(result["ignorance_share"], nan=1),
    )
    spread, times = np.sqrt(np.clip(share, 0, 1) / effective), result["t_quantile"]
    added = {
        "escape_probability": np.sqrt(p * (1 - p)) * spread,
        "survival": np.sqrt(np.abs(survival * (1 - survival)) / effective),
        "t_mean": (times[-1] - times[0]) / 3.3 / np.sqrt(p * effective),  # the outer quantiles span 3.3 deviations
        "t_quantile": np.gradient(times, QUANTILES) * np.sqrt(QUANTILES * (1 - QUANTILES) / (p * effective)),
    }
    if not 0 < p < 1:
        added["survival"] *= p > 0
    for name in {"event_probability", "first_probability"} & result.keys():
        added[name] = np.sqrt(result[name] * (1 - result[name]) / effective)
    for name, error in added.items():
        result[f"{name}_error"] = np.hypot(result[f"{name}_error"], np.nan_to_num(error, posinf=0))


def _fan(system: System, law: Members, D: float | None, seed: int) -> Result:
    """The quantiles of the state among realisations that have not tipped."""
    family = Family(system, law, D)
    try:
        solver = Stepped(family, seed, 1)
    except Unsolved:
        return {}
    random, t = stream(seed, Use.records), np.linspace(*family.span, _FAN_TIMES)
    members = law(random.normal(size=(1, _FAN)))
    lanes, dynamics = family.lanes(members), solver.grid.dynamics
    particles = solver.starts.drawn(solver.starts.without_noise(members, random), np.arange(_FAN), lanes, random)[0]
    particles = particles.watching(dynamics, lanes)
    states = advance(dynamics, solver.grid.steps(solver.split, t), particles, random).records[:, 0]
    end = np.where(particles.fate[ALIVE] > 0, np.inf, particles.fate[STOPPED])
    left = (row[end > time] for row, time in zip(states, t, strict=True))
    found = [np.quantile(row, QUANTILES) if len(row) >= _FEWEST else QUANTILES * np.nan for row in left]
    return {"t_fan": t, "state_quantile": np.array(found).T}
