"""One pass from the first time to the last, with the joint law over a lag where the autocorrelation is wanted."""

from typing import NamedTuple

import numpy as np

from ratetip._compiler import by_reference
from ratetip._jit import kernel, lean
from ratetip._solvers.fokker_planck.space.coefficients import place_mesh
from ratetip._solvers.fokker_planck.space.element import N, slot
from ratetip._solvers.fokker_planck.space.moving_mesh import after, map_at
from ratetip._solvers.fokker_planck.space.state import Accuracy, Density, Problem, Workspace, Z
from ratetip._solvers.fokker_planck.stepping.esdirk import restart, smoothed_start, take_step
from ratetip._solvers.fokker_planck.stepping.joint_law import end_lag, start_lag
from ratetip._solvers.fokker_planck.stepping.jumps import cross_jump
from ratetip._solvers.fokker_planck.stepping.step_limits import longest_step, needs_lag
from ratetip._status import Status
from ratetip._types import Floats, Ints

_ON_GRID = 1e-6  # of its spacing
_DWINDLED = np.log(10.0)  # above the fewest survivors. So few are not reported, and may be lost in their errors.


class Schedule(NamedTuple):
    stops: Floats  # ascending times that steps must land on; the last is the end
    resumes: Floats  # the time at which each is left: later than the stop where the model jumps
    previous: Floats  # the times of the last pass
    refinement: float  # no step is longer than this fraction of the one that pass took
    fewest_survivors: float  # the pass ends early with fewer
    work_cap: float
    snapshot_times: Floats  # the density is kept at the first step on or after each
    every_step: bool  # or else after every one
    lag_grid: tuple[float, float]  # an origin and a spacing: among shorter steps, lags start at these times only
    lag_ends: Floats  # ascending times on which a lag must end, the last time among them
    lag_stride: int  # among longer steps, they start at one in so many at least
    paced_from: float  # from this time on, steps are short enough to interpolate across
    least_peak: float  # the escape rate is known to rise to this


class Record(NamedTuple):
    steps: np.ndarray  # (most steps,) the STATUS after each
    lags: Floats  # (most steps, DECORRELATION + components) of each lag
    elements: Floats  # (most, 2 + N) of the snapshots: x at the lower and the upper end in z, and u, of all paths
    offsets: Ints  # (most snapshots + 1,) where each snapshot's elements begin


@lean
def _snapshot(problem: Problem, density: Density, work: Workspace, record: Record, index: int) -> None:
    mapping, first = map_at(problem.frame, density.status[0].time), record.offsets[index]
    place_mesh(mapping, density, work.mesh)
    mass, record.offsets[index + 1] = np.exp(density.status[0].log_mass), first + density.elements[0]
    for e in range(density.elements[0]):
        for side in range(2):
            record.elements[first + e, side] = mapping.centre + problem.frame.direction * work.mesh[Z, e + side]
        for i in range(N):
            record.elements[first + e, 2 + i] = mass * density.u[0, slot(e, i)]


@lean
def _advance(
    problem: Problem, accuracy: Accuracy, schedule: Schedule, density: Density, work: Workspace, limit: float
) -> Status:
    """One step, to no later than `limit` or the next stop, and over a jump of the model if it lands on one."""
    i, fields = after(schedule.stops, density.status[0].time), len(density.u)
    stop = schedule.stops[i]
    stop = limit if limit < stop - _ON_GRID * min(schedule.lag_grid[1], accuracy.lag) else stop
    on_corner = i > 0 and schedule.stops[i - 1] < schedule.resumes[i - 1] == density.status[0].time
    outcome = take_step(problem, accuracy, density, work, fields, stop, on_corner)
    if schedule.stops[i] == density.status[0].time < schedule.resumes[i]:
        cross_jump(problem, density, work, fields, schedule.resumes[i])
        restart(problem, density, work, fields)
    return Status.tolerance_not_reached if density.status[0].work > schedule.work_cap else outcome


@lean
def _march(
    problem: Problem,
    accuracy: Accuracy,
    schedule: Schedule,
    density: Density,
    joint: Density,
    work: Workspace,
    record: Record,
) -> tuple[Status, int, int, int]:
    status, t1, lag, (origin, gap) = density.status[0], schedule.stops[-1], accuracy.lag, schedule.lag_grid
    steps = lags = snapshots = idle = 0
    least, last_lag, wanted = np.log(schedule.fewest_survivors), -np.inf, schedule.snapshot_times
    over_lag = Accuracy(
        accuracy.in_time,
        accuracy.in_space,
        np.inf,
        np.inf,
        accuracy.far_side,
        accuracy.diffusion,
        accuracy.slowest_decay,
        lag,
    )
    slack, outcome, highest_rate = _ON_GRID * min(gap, lag), Status.ok, 0.0
    outlived = False  # whether a lag has outlasted the survivors, as each later one would
    restart(problem, density, work, len(density.u))
    while outcome == Status.ok and steps < len(record.steps):
        t = status.time
        record.steps[steps] = status
        steps += 1
        while snapshots < steps if schedule.every_step else snapshots < len(wanted) and t >= wanted[snapshots]:
            if record.offsets[snapshots] + density.elements[0] > len(record.elements):
                return Status.tolerance_not_reached, steps, lags, snapshots
            _snapshot(problem, density, work, record, snapshots)
            snapshots += 1
        if t == t1 or status.log_mass < least:
            return Status.ok, steps, lags, snapshots

        i = max(after(schedule.previous, t), 1)
        step = min(status.step, schedule.refinement * (schedule.previous[i] - schedule.previous[i - 1]))
        if i + 1 < len(schedule.previous):  # nor does it pass over one of those
            step = min(step, schedule.previous[i + 1] - t)
        if t > schedule.paced_from:
            highest_rate = max(highest_rate, status.reported_rate, schedule.least_peak)
            step = min(step, longest_step(record.steps, steps - 1, accuracy, highest_rate))

        limit, idle = np.inf, idle + 1
        if lag > 0 and t <= t1 - lag + slack and not outlived:
            on_grid = origin + gap * np.floor((t + slack - origin) / gap)
            is_needed = idle >= schedule.lag_stride or needs_lag(record.lags, lags, t + step - last_lag, accuracy)
            due = last_lag + slack < t < on_grid + slack if step < gap else t - last_lag > gap / 2 and is_needed
            limit = on_grid + gap if step < gap else np.inf
            next_end = schedule.lag_ends[after(schedule.lag_ends, t + lag - slack)]
            if due or lags == 0 or next_end < t + lag + slack:
                start_lag(problem, density, joint, work)
                joint.status[0].step = min(status.step, lag)
                smoothed_start(problem, joint, work, len(joint.u))
                while (
                    outcome == Status.ok and joint.status[0].time < t + lag - slack and joint.status[0].log_mass > least
                ):
                    outcome = _advance(problem, over_lag, schedule, joint, work, t + lag)
                status.work, last_lag, idle = joint.status[0].work, t, 0
                if outcome == Status.ok and joint.status[0].log_mass > least:
                    end_lag(problem, joint, work, lag, record.lags[lags])
                    lags += 1
                elif joint.status[0].log_mass < least + _DWINDLED:
                    outcome, outlived = Status.ok, joint.status[0].log_mass <= least
        status.step = step
        if outcome == Status.ok:
            outcome = _advance(problem, accuracy, schedule, density, work, limit)
            if outcome != Status.ok and status.log_mass < least + _DWINDLED:
                return Status.ok, steps, lags, snapshots
    return Status.tolerance_not_reached if outcome == Status.ok else outcome, steps, lags, snapshots


@kernel
def march(
    problem: Problem,
    accuracy: Accuracy,
    schedule: Schedule,
    density: Density,
    joint: Density,
    work: Workspace,
    record: Record,
) -> tuple[Status, int, int, int]:
    """Fill `record`. Return the outcome, and how many steps, lags and snapshots it holds. `joint` is work space."""
    return _march(
        by_reference(problem),
        accuracy,
        by_reference(schedule),
        by_reference(density),
        by_reference(joint),
        by_reference(work),
        by_reference(record),
    )
