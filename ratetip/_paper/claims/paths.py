"""Claims about the optimal path at the paper's point."""

from collections.abc import Iterator

import numpy as np

from ratetip._paper import settings as paper
from ratetip._paper.claims.verdict import MISSING, Claim, Value, about, at_least, at_most, extent, near
from ratetip._paper.results import Results

_NO_EFFECT = 0.005  # the paper gives T_end to two decimals at most
_NEAR_SADDLE = 0.1  # a twentieth of the distance between the equilibria


def _end_times(results: Results) -> Iterator[Claim]:
    for D, printed, figure in ((paper.D_POINT, "1.5", 5), (paper.D_STEPS, "1.43", 15)):
        ours = Value.of(results.path(D), "T_end")
        yield Claim(
            f"Optimal end time, D = {D:g}",
            f"T_end ≈ {printed} (figure {figure})",
            "root of m",
            ours,
            about(printed),
        )
    m = results.continuation["branch_m"].sel(D=paper.D_POINT).dropna("step").values
    roots = Value(int(np.count_nonzero(np.diff(m > 0))), 0) if len(m) else MISSING
    measure = "changes of sign of m for T_end from -9 to 20"
    yield Claim("One critical point", "M has only one", measure, roots, near(1, 0)._replace(words="exactly 1"))
    yield Claim(
        "The start does not matter",
        "t0 and x0 have no effect on when the path escapes",
        "spread of T_end for t0 = -15, -10, -5 and x0 = -1.5, -1, -0.5",
        extent(results.paths.sel(D=paper.D_POINT), "T_end"),
        at_most(_NO_EFFECT),
    )


def _lingering(results: Results) -> Iterator[Claim]:
    steps, saddle = (
        results.continuation.sel(D=paper.D_POINT),
        results.without_noise()["unstable_equilibrium"][-1],
    )
    time = steps["long_time"].values
    there = time[(abs(steps["long_x"].values - float(saddle)) < _NEAR_SADDLE) & (time > 0)]
    for end, event, printed in ((0, "arrives", "1"), (-1, "leaves", "18")):
        yield Claim(
            f"The long path {event}",
            f"with T_end = 20 it waits at the saddle {'until' if end else 'from'} t ≈ {printed}",
            f"{'last' if end else 'first'} time within {_NEAR_SADDLE:g} of U+",
            Value(there[end], time[1] - time[0]) if len(there) else MISSING,
            about(printed),
        )


def _portrait(results: Results) -> Iterator[Claim]:
    g = results.continuation["acceleration"].sel(D=paper.D_STEPS)
    x, values = g["position"].values, g.values
    (i,) = np.nonzero(np.diff(values > 0))
    roots = x[i] - values[i] * (x[i + 1] - x[i]) / (values[i + 1] - values[i])
    error = (x[1] - x[0]) ** 2  # of linear interpolation, as the curvature is of order one
    for k, (name, origin, said, share) in enumerate(
        (("Left saddle", -1, "-1 - D/2", -0.5), ("Centre", 0, "D", 1.0), ("Right saddle", 1, "1 - D/2", -0.5))
    ):
        ours = Value(roots[k] - origin, error).over(Value(paper.D_STEPS, 0)) if len(roots) == 3 else MISSING
        measure = f"its offset from {origin} over D, for D = 0.05"
        yield Claim(f"{name} of figure 6", f"at approximately {said}", measure, ours, near(share, 0.1 * abs(share)))


def _forcing_at_escape(results: Results) -> Claim:
    orbits, time = results.without_noise(), Value.of(results.path().sel(y=paper.Y), "t_threshold")
    lam, later = np.interp([time.value, time.value + time.error], orbits["t"], orbits["lam"])
    interpolation = float(abs(orbits["lam"].diff("t", 2)).max()) / 8
    ours = Value(lam, later - lam + interpolation)
    measure = "λ when the path crosses the threshold"
    return Claim("Escape as the ramp ends", "just short of λ = 3", measure, ours, at_least(0.9 * paper.LAM_MAX))


def claims(results: Results) -> Iterator[Claim]:
    yield from _end_times(results)
    yield _forcing_at_escape(results)
    yield from _lingering(results)
    yield from _portrait(results)
