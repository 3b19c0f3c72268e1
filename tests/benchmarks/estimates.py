"""True errors against their estimates, over seeded random points of the prototype."""

from collections import defaultdict
from functools import partial

import numpy as np

import ratetip
from ratetip._solvers.paths import measures

QUANTITIES = {
    "escape": ("escape_probability", "t_peak", "peak_escape_rate"),
    "indicators": (
        "escape_probability",
        "t_variance_onset",
        "t_decay_onset",
        "mean",
        "variance",
        "decay_rate",
    ),
    "optimal_path": ("T_end", "M", "t_cross", "t_threshold"),
}


def _solve(model, D, y, x_end, *tols):
    """Each run at the first of `tols` that it reaches."""
    calls = partial(ratetip.escape, model, D, y), partial(ratetip.indicators, model, D, -6, x_end)
    runs = {}
    for call in calls:
        for tol in tols:
            runs[call.func.__name__] = run = call(tol=tol)
            if not run.status:
                break
    return runs


def _finer_path(model, D, y):
    """The path on a mesh about three times finer, where its error is thousands of times smaller."""
    usual = measures.MESH_TOLERANCE
    measures.MESH_TOLERANCE = usual * 1e-3
    try:
        return ratetip.optimal_path(model, D, 4, y=y)
    finally:
        measures.MESH_TOLERANCE = usual


def ratios(count, seed=0, tol=1e-3):
    """For each quantity and point, the true error and its estimate; and how many runs had no result."""
    random, found, unsolved = np.random.default_rng(seed), defaultdict(list), 0
    for _ in range(count):
        model = ratetip.prototype(random.uniform(1.05, 1.32))
        D = np.exp(random.uniform(np.log(2e-4), np.log(0.1)))
        y, x_end = random.uniform(0.8, 2.5), random.uniform(0.25, 3)
        runs = _solve(model, D, y, x_end, tol) | {"optimal_path": ratetip.optimal_path(model, D, 4, y=y)}
        finer = _solve(model, D, y, x_end, 1e-6, 1e-5) | {"optimal_path": _finer_path(model, D, y)}
        for call, names in QUANTITIES.items():
            if runs[call].status or finer[call].status:
                unsolved += 1
                continue
            for name in names:
                pair = np.reshape([abs(runs[call][name] - finer[call][name]), runs[call][f"{name}_error"]], (2, -1))
                if np.isfinite(pair).all(axis=0).any():
                    found[call, name].append(pair[:, np.isfinite(pair).all(axis=0)])
    return found, unsolved


def table(count=200, seed=0):
    found, unsolved = ratios(count, seed)
    yield "| call | quantity | points | within 3 estimates | worst true / estimate | median estimate / true |"
    yield "| --- | --- | --- | --- | --- | --- |"
    for (call, name), pairs in found.items():
        shares = np.divide(*np.concatenate(pairs, axis=1))
        covered = np.mean([(true <= 3 * estimate).all() for true, estimate in pairs])
        worst, median = shares.max(), 1 / np.median(shares)
        yield f"| `{call}` | `{name}` | {len(pairs)} | {covered:.1%} | {worst:.1f} | {median:.1f} |"
    yield f"\n{unsolved} of {3 * count} runs, or their finer runs, had no result."
