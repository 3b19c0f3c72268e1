"""One adaptive step in time, after which the mesh is renewed if it needs to be.

The method is Kennedy and Carpenter's ESDIRK4(3)6L[2]SA: of order four, L-stable and stiffly accurate, with an
embedded estimate of order three. The outflows are summed with the same weights, so that no mass goes missing.
"""

import numpy as np

from ratetip._jit import lean
from ratetip._solvers.fokker_planck.space.coefficients import place_mesh, undefined
from ratetip._solvers.fokker_planck.space.element import MAX_ELEMENTS, N, padded, slot
from ratetip._solvers.fokker_planck.space.error_norms import (
    Bulk,
    allow_errors,
    lag_error,
    least_variance,
    moments,
    roughness,
    step_error,
    survey,
)
from ratetip._solvers.fokker_planck.space.moving_mesh import map_at
from ratetip._solvers.fokker_planck.space.remesh import could_shrink, plan, transfer
from ratetip._solvers.fokker_planck.space.simd import SIMD_WIDTH, load, store
from ratetip._solvers.fokker_planck.space.stage import conserving_stage, mass_defect, solve_stage
from ratetip._solvers.fokker_planck.space.state import STAGES, Accuracy, Density, Problem, Workspace
from ratetip._status import Status

TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 4, 1 / 4, 0, 0, 0, 0],
        [8611 / 62500, -1743 / 31250, 1 / 4, 0, 0, 0],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 1 / 4, 0, 0],
        [
            15267082809 / 155376265600,
            -71443401 / 120774400,
            730878875 / 902184768,
            2285395 / 8070912,
            1 / 4,
            0,
        ],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, 1 / 4],
    ]
)
_EMBEDDED = [4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912, -3700637 / 11593932]
_ERROR_WEIGHTS = TABLEAU[-1] - [*_EMBEDDED, 61727 / 225920]
_STAGE_TIMES = TABLEAU.sum(axis=1)
_FIRST_STAGE = TABLEAU[-1, 0] / _ERROR_WEIGHTS[0]  # a wrong first stage errs by 49 times what the estimate shows

_TOO_ROUGH = 4.0  # a step that ends rougher than this is taken again on a finer mesh
_MAX_GROWTH = 2.0  # of the step; more would spoil the interpolation between steps
_MANY_ELEMENTS = 60  # over a lag, fewer are not merged, as that would pass for diffusion.
_MOMENT = 1e-6  # of a step
_SMOOTHINGS = 3
_MAX_TRIES = 60


@lean
def try_step(problem: Problem, density: Density, work: Workspace, fields: int, dt: float) -> tuple[float, ...]:
    """Put the density after `dt` in `work.trial`.

    Return the mass lost at each end, the integral of t over what escaped, the embedded estimate of the error in what
    escaped, and the last outflows.
    """
    size, slopes, trial, status = padded(density.elements[0]) * N, work.slopes, work.trial, density.status[0]
    far, near = status.far_rate, status.rate
    lost_far, lost = TABLEAU[-1, 0] * far, TABLEAU[-1, 0] * near
    times, error = lost * status.time, _ERROR_WEIGHTS[0] * near
    for s in range(1, STAGES):
        for k in range(fields):
            for j in range(0, size, SIMD_WIDTH):
                change = TABLEAU[s, 0] * load(density.slope, k, j)
                for r in range(1, s):
                    change += TABLEAU[s, r] * load(slopes[r], k, j)
                store(trial, k, j, load(density.u, k, j) + dt * change)
        t = status.time + _STAGE_TIMES[s] * dt
        far, near = conserving_stage(problem, density, work, trial, fields, t, TABLEAU[s, s] * dt, slopes[s])
        lost_far, lost = lost_far + TABLEAU[-1, s] * far, lost + TABLEAU[-1, s] * near
        times, error = times + TABLEAU[-1, s] * near * t, error + _ERROR_WEIGHTS[s] * near
    for k in range(fields):
        for j in range(size):
            trial[k, j] += TABLEAU[-1, -1] * dt * slopes[STAGES - 1, k, j]
    return dt * lost_far, dt * lost, dt * times, dt * abs(error), far, near


@lean
def _time_error(
    problem: Problem, accuracy: Accuracy, density: Density, work: Workspace, fields: int, dt: float
) -> tuple[float, float]:
    """The error of the step just tried over that allowed, and its `lag_error`."""
    size, error, damping = padded(density.elements[0]) * N, work.slopes[0], work.slopes[1]
    for k in range(fields):
        for j in range(0, size, SIMD_WIDTH):
            change = _ERROR_WEIGHTS[0] * load(density.slope, k, j)
            for s in range(2, STAGES):
                change += _ERROR_WEIGHTS[s] * load(work.slopes[s], k, j)
            store(error, k, j, dt * change)
    in_lag = lag_error(work.mesh, error, density, accuracy) if fields > 1 else 0.0
    in_mass = step_error(work.mesh, error, density.elements[0])
    if in_mass > 1:
        # The embedded method does not damp stiff ripples as the step does; an implicit stage takes them out.
        theta = TABLEAU[-1, -1] * dt
        solve_stage(problem, density, work, error, 1, density.status[0].time + dt, theta, damping)
        defect = mass_defect(problem, work, damping, 0, density.elements[0])
        for j in range(size):
            error[0, j] += theta * (damping[0, j] - defect * work.trial[0, j])
        in_mass = step_error(work.mesh, error, density.elements[0])
    return max(in_mass, in_lag / accuracy.in_time), in_lag


@lean
def restart(problem: Problem, density: Density, work: Workspace, fields: int) -> float:
    """Find the slope and the outflows of a density that did not come from a step.

    Before a very long step they are those of a moment later, or that step would multiply the ripples beyond rounding.
    Return that moment, or 0.
    """
    status = density.status[0]
    theta = _MOMENT * status.step if _MOMENT * status.step > problem.relaxation else 0.0
    rates = conserving_stage(problem, density, work, density.u, fields, status.time, theta, density.slope)
    status.far_rate, status.rate = rates
    return theta


@lean
def smoothed_start(problem: Problem, density: Density, work: Workspace, fields: int) -> None:
    """`restart`, after backward Euler steps have damped what decays within its moment (Rannacher's start).

    Late in a very long span, that decay is too quick for the time to resolve.
    """
    for _ in range(_SMOOTHINGS):
        theta = restart(problem, density, work, fields)
        if theta == 0:
            return
        for k in range(fields):
            for j in range(padded(density.elements[0]) * N):
                density.u[k, j] += theta * density.slope[k, j]
    restart(problem, density, work, fields)


@lean
def _remesh(problem: Problem, density: Density, work: Workspace, fields: int, rough: float, merging: bool) -> bool:
    """Renew the mesh if it is too rough, or if merging saves work. False if it would be too large."""
    count = density.elements[0]
    if rough <= 1 and not (merging and could_shrink(work.mesh, count)):
        return True
    mapping = map_at(problem.frame, density.status[0].time)
    place_mesh(mapping, density, work.mesh)
    new = plan(work.mesh, density.u, count, merging, problem.frame.pins)
    if new <= MAX_ELEMENTS and (rough > 1 or padded(new) < padded(count)):
        transfer(mapping, density, work, fields, new)
        restart(problem, density, work, fields)
    return new <= MAX_ELEMENTS


@lean
def take_step(
    problem: Problem, accuracy: Accuracy, density: Density, work: Workspace, fields: int, stop: float, on_corner: bool
) -> Status:
    """Advance `density` by one step, no further than the time `stop`.

    After a corner of the forcing the density adjusts, perhaps in far less than a step. The method damps that away, but
    gives the outflow from before it the first stage's whole weight. So a step that starts `on_corner` checks that too.
    """
    status, mesh, trial = density.status[0], work.mesh, work.trial
    survival = max(np.exp(status.log_mass), 1e-300)
    outcome = Status.time_not_resolved
    for _ in range(_MAX_TRIES):
        t, count = status.time, density.elements[0]
        pieces = np.ceil((stop - t) / status.step)
        end = stop if pieces <= 1 else t + (stop - t) / pieces
        dt = end - t
        if dt <= 0:
            break
        status.work += count * fields
        lost_far, lost, lost_times, in_lost, far, near = try_step(problem, density, work, fields, dt)
        mass, shift, spread = moments(mesh, trial, 0, count, status.mean)
        mean, variance = status.mean + shift / mass, spread / mass - (shift / mass) ** 2
        variance = max(variance, least_variance(mesh, count))
        if not (mass > 0 and variance > 0):
            outcome = Status.time_not_resolved if np.isfinite(mass) else undefined(work, count)
            status.step = dt / 4
            continue
        mapping = map_at(problem.frame, end)
        least = max(accuracy.diffusion, accuracy.slowest_decay * variance)
        status.diffusivity = max(survey(problem, work, count, mapping.width), least)
        allow_errors(accuracy, mesh, count, Bulk(survival, mean, variance, status.diffusivity), dt / problem.relaxation)
        error, in_lag = _time_error(problem, accuracy, density, work, fields, dt)
        if on_corner:
            error = max(error, _FIRST_STAGE * survival * in_lost / (accuracy.in_time * accuracy.escape))
        rough = roughness(mesh, trial, count, problem.walls)
        growth = max(0.2, 0.85 * np.sqrt(np.sqrt(1 / error)))
        if error > 1 or rough > _TOO_ROUGH:
            status.step = dt * min(growth, 0.95)
            if rough > _TOO_ROUGH and not _remesh(problem, density, work, fields, rough, False):
                return Status.mesh_too_coarse
            continue

        for k in range(fields):
            for j in range(0, padded(count) * N, SIMD_WIDTH):
                store(density.u, k, j, (1 / mass) * load(trial, k, j))
                store(density.slope, k, j, (1 / mass) * load(work.slopes[STAGES - 1], k, j))
            for e in range(count, padded(count)):
                for i in range(N):
                    density.u[k, slot(e, i)] = density.slope[k, slot(e, i)] = 0.0
        status.time, status.step = end, min(dt * growth, _MAX_GROWTH * max(dt, status.step / 2))
        status.lost_far += survival * lost_far
        status.lost += survival * lost
        status.lost_times += survival * lost_times
        status.log_mass += np.log(mass)
        status.far_rate, status.rate = far / mass, near / mass
        status.mean, status.variance = mean, variance
        status.reported_rate, status.log_breadth = near / mass, np.log(variance / mapping.width**2)
        status.lag_error = max(status.lag_error, in_lag)
        merging = fields == 1 or count > _MANY_ELEMENTS
        return Status.ok if _remesh(problem, density, work, fields, rough, merging) else Status.mesh_too_coarse
    return outcome
