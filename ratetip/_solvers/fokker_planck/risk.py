"""`risk`: the probability of tipping from each state and time, and what follows from it."""

import math
from contextlib import suppress

import numpy as np

from ratetip._checks import positive
from ratetip._model import settings
from ratetip._model.system import System
from ratetip._solvers.fokker_planck.passes.refine import Wanted
from ratetip._solvers.fokker_planck.passes.series import Pass, checked
from ratetip._solvers.fokker_planck.problem.domain import Region
from ratetip._solvers.fokker_planck.problem.equation import Equation
from ratetip._solvers.fokker_planck.results.backward import Backward, backward_pairs
from ratetip._solvers.fokker_planck.results.best_auc import best_auc
from ratetip._solvers.fokker_planck.results.estimates import SHARE, shared_error, spread_out
from ratetip._solvers.fokker_planck.results.forward import forward_pairs
from ratetip._solvers.fokker_planck.runs import check_size
from ratetip._solvers.fokker_planck.tipping import default_positions
from ratetip._solvers.orbits import noise_free
from ratetip._solvers.orbits.flow import with_error
from ratetip._solvers.orbits.stepping import ROUGH
from ratetip._solvers.walls import SIDES
from ratetip._status import Status, Unsolved
from ratetip._types import Floats, Result

# Times D: the rise of the potential as far as the risk is given by default, and from there to a far boundary.
_SHOWN, _BEYOND = 30.0, 40.0
_FEWEST_INTERVALS = 250


def risk_times(system: System, dt: float | None = None) -> Floats:
    """Each output time is a step of the solver, so by default they are fewer: 250 to 625, at a round spacing."""
    if dt is None:
        longest = (system.t1 - system.t0) / _FEWEST_INTERVALS
        power = 10.0 ** math.floor(math.log10(longest) + 1e-9)
        dt = max(digit * power for digit in (1, 2, 5) if digit * power <= longest * (1 + 1e-9))
    return system.output_times(dt)


def risk_positions(system: System, D: float, dt: float | None = None) -> Floats:
    """The positions at which the risk is given by default."""
    return default_positions(system, D, len(risk_times(system, dt)), _SHOWN)


def check_risk(system: System) -> None:
    settings.needs_tipped(system, "risk")
    if system.size > 1:
        raise ValueError(
            f"risk takes a model of one variable, and this has {system.size}; `tipping` with start: x0 gives the "
            "risk from one state, and `warning_skill` the skill of the state"
        )


def risk_run(system: System, D: float, tol: float, dt: float | None = None, positions: Floats | None = None) -> Result:
    check_risk(system)
    D, tol, t = positive("D", D), settings.tolerance(tol), risk_times(system, dt)
    x = risk_positions(system, D, dt) if positions is None else positions
    check_size("risk", t, x)
    result: Result = {"t": t, "position": x, "side": np.array(SIDES), "status": Status.ok, "caution": 0}
    shapes = {"risk": (len(t), len(x)), "best_auc": t.shape, "no_return": (2, len(t)), "escape_probability": ()}
    for name, shape in (shapes | {"t_no_return": (), "threshold": (2, len(t)), "orbit": t.shape}).items():
        result[name], result[f"{name}_error"] = np.full(shape, np.nan), np.full(shape, np.nan)
    try:
        return result | _solve(
            Region(Equation(system, D), _BEYOND, (x[0], x[-1])), Wanted(tol, t, density=True, series=False), x
        )
    except Unsolved as failure:
        return result | {"status": failure.status, "detail": failure.detail}


def _solve(region: Region, wanted: Wanted, x: Floats) -> Result:
    forward = next(pair for pair in forward_pairs(region, wanted) if pair.losses_hold)
    region, t, tol = forward.region, wanted.outputs, wanted.tol
    probability, error = (forward.losses[f"escape_probability{suffix}"] for suffix in ("", "_error"))
    for backs in backward_pairs(region, wanted._replace(escape=probability or np.inf)):
        rough, at_start = (_at_start(forward.fine, back) for back in backs)
        start_error = max(abs(at_start - rough), abs(at_start - probability)) + error
        if probability and start_error > 2 * tol * probability:
            continue
        risk, risk_error = _on_grid(region, backs, t, x, probability, max(abs(at_start - probability) - error, 0.0))
        if not np.nanmax(risk_error, initial=0.0) > tol:
            break
    result: Result = {"risk": risk, "risk_error": risk_error} | region.threshold(t)
    result |= {name: value for name, value in forward.outcome.items() if not name.startswith("far_loss")}
    if probability:
        result |= {"escape_probability": at_start, "escape_probability_error": start_error}
    result |= _no_return(x, risk, risk_error)
    with suppress(Unsolved):
        system = region.equation.system
        (result["orbit"],), (result["orbit_error"],) = with_error(
            system, noise_free(system), noise_free(system, ROUGH), t
        )
        result |= _passing(backs[1], t, result)
    return result | (best_auc(forward, backs, probability) if probability else {})


def _at_start(run: Pass, back: Backward) -> float:
    if run.setup.from_point:
        return float(back.at(run.outputs[:1], run.setup.equation.system.origin)[0, 0])
    x, mass = run.snapshots.chosen(np.zeros(1, dtype=int)).quadrature()
    return float(back.at(run.outputs[:1], x.ravel())[0] @ mass.ravel())


def _on_grid(
    region: Region, backs: tuple[Backward, Backward], t: Floats, x: Floats, probability: float, missed: float
) -> tuple[Floats, Floats]:
    """The risk and its error. They are NaN beyond the walls, and exact where the outcome is decided.

    Its mean at the first time has `missed` the forward probability by so much, which both passes may have done.
    """
    system, domain = region.equation.system, region.domain
    risk, some = backs[1].at(t, x), checked(t)[:-1]
    shared, least = risk[np.isin(t, some)], probability or 1.0
    difference = np.abs(shared - backs[0].at(some, x))
    unseen = max((shared_error(run) for run in backs[1].duals), default=0.0)
    # At each time the largest difference counts for all positions, both as it is and relative to the risk.
    absolute, relative = (
        SHARE * spread_out(t, some, size.max(axis=1))[:, None] + unseen
        for size in (difference, difference / (shared + least))
    )
    error = np.minimum(absolute + missed, (relative + missed / least) * (risk + least))
    decided = slice(None) if system.tipped_at == "first" else slice(-1, None)
    holds = system.values("margin", [x], t[decided, None] if system.varies("margin")[1] else t[-1:, None]) >= 0
    holds = np.broadcast_to(holds, risk[decided].shape)
    outside = (x < domain.path[1].min()) | (x > domain.path[3].max())
    risk[:, outside] = error[:, outside] = np.nan
    risk[-1, ~outside], error[-1, ~outside] = 0.0, 0.0
    risk[decided][holds], error[decided][holds] = 1.0, 0.0
    return risk, error


def _no_return(x: Floats, risk: Floats, error: Floats) -> Result:
    """On each side, where the risk first rises through a half on the way there."""
    place, place_error = np.full((2, len(SIDES), len(risk)), np.nan)
    for row, side in enumerate(SIDES if len(x) > 2 else ()):
        way, q, e = x[::side], risk[:, ::side], error[:, ::side]
        rises = (q[:, :-1] < 0.5) & (q[:, 1:] >= 0.5)
        (k,) = np.nonzero(rises.any(axis=1))
        i = np.argmax(rises[k], axis=1)
        h, rise = way[i + 1] - way[i], q[k, i + 1] - q[k, i]
        # A straight line between two positions misses the bend of the risk.
        outer = q[k, np.maximum(i - 1, 0)], q[k, np.minimum(i + 2, len(x) - 1)]
        bend = np.fmax(np.abs(q[k, i] - outer[0] - rise), np.abs(outer[1] - q[k, i + 1] - rise))
        place[row, k] = way[i] + h * (0.5 - q[k, i]) / rise
        place_error[row, k] = np.abs(h) * (e[k, i] + bend / 4) / rise
    return {"no_return": place, "no_return_error": place_error}


def _passing(back: Backward, t: Floats, result: Result) -> Result:
    """When the risk on the noise-free orbit first reaches a half."""
    x = result["orbit"]
    last = int(np.isfinite(x).sum())
    risk = back.at(t[:last], x[:last, None])[:, 0]
    k = int(np.argmax(risk >= 0.5))
    if k == 0:
        return {"t_no_return": t[0], "t_no_return_error": 0.0} if risk[0] >= 0.5 else {}
    rise, dt = risk[k] - risk[k - 1], t[1] - t[0]
    bend = np.abs(np.diff(risk[max(k - 2, 0) : k + 2], 2)).max(initial=0.0)
    error = np.nanmax(result["risk_error"][k - 1 : k + 1], initial=0.0) + bend / 4
    return {"t_no_return": t[k] - dt * (risk[k] - 0.5) / rise, "t_no_return_error": dt * error / rise}
