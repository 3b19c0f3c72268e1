"""Claims about the probability and the timing of escape."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ratetip._paper import settings as paper
from ratetip._paper.claims.verdict import (
    MISSING,
    Claim,
    Value,
    about,
    at_least,
    at_most,
    extent,
    extreme,
    near,
    rounds_to,
)
from ratetip._paper.results import Results

_BEFORE_RAMP = -3.0
_LARGE_FRACTION = 0.1
_Y_CRITICAL = 1.0  # the paper's
_SAME_TIME = 0.05  # the paper gives times to one decimal
_NEARLY_FIXED = 0.25  # a window that moves by this share of its width still mostly covers itself


def _width(run: xr.Dataset) -> Value:
    """The full width of the escape rate at half its peak."""
    step = float(run["t"][1] - run["t"][0])
    return Value(step * int((run["escape_rate"] > run["peak_escape_rate"] / 2).sum()), step)


def _critical_distance(runs: xr.Dataset) -> Value:
    """Between the last y at which a large fraction escapes before the ramp, and the next."""
    survival, y = runs["survival"].sel(t=_BEFORE_RAMP).values, runs["y"].values
    (large,) = np.nonzero(1 - survival > _LARGE_FRACTION)
    if not len(large) or large[-1] + 1 == len(y) or np.isnan(survival[large[-1] :]).any():
        return MISSING
    below, above = y[large[-1]], y[large[-1] + 1]
    return Value((below + above) / 2, (above - below) / 2)


def _probability_and_peak(results: Results) -> Iterator[Claim]:
    run, domain = results.first_passage(), results.indicators.sel(x_end=paper.X_END)
    for where, point in (("through the threshold", run), ("from the domain", domain)):
        ours = Value.of(point, "escape_probability")
        yield Claim(f"Escape {where}", "roughly 36%", "probability", ours, about("0.36"))
    yield Claim("Peak of the escape rate", "at about t = 1.5", "its time", Value.of(run, "t_peak"), about("1.5"))

    far = results.escape.sel(D=paper.D_LARGE, t=-5).isel(y=-1)
    kramers = Value(math.exp(-4 / (3 * paper.D_LARGE)) / math.pi, 0)
    yield Claim(
        "Kramers' time",
        "approximately π exp(4/(3D))",
        "that time multiplied by the escape rate at t = -5, for D = 0.1 and y = 3",
        Value.of(far, "escape_rate").over(kramers),
        near(1, paper.D_LARGE),  # the formula's own error is of order D
    )


def _path_and_peak(results: Results) -> Iterator[Claim]:
    run, path = results.first_passage(), results.path()
    crossing = Value.of(path.sel(y=paper.Y), "t_threshold")
    rate = Value(
        *(float(np.interp(crossing.value, run["t"], run[name])) for name in ("escape_rate", "escape_rate_error"))
    )
    yield Claim(
        "The path describes the peak",
        "the optimal path matches the mode of the escape rate well",
        "rate when the path crosses the threshold, over the peak rate",
        rate.over(Value.of(run, "peak_escape_rate")),
        at_least(0.9),
    )
    runs = results.escape.sel(D=paper.D_POINT, y=slice(paper.Y, None))
    gap, error = path["t_threshold"] - runs["t_peak"], path["t_threshold_error"] + runs["t_peak_error"]
    yield Claim(
        "The path crosses at the peak",
        "at the same moment, if the threshold is far enough",
        "least difference of the two times, for y from 1.5 to 3",
        extreme(abs(gap), error, -1),
        at_most(_SAME_TIME),
    )


def _thresholds(results: Results) -> Iterator[Claim]:
    large, small = (_critical_distance(results.escape.sel(D=D)) for D in (paper.D_LARGE, paper.D_POINT))
    measure = "y below which over 10% escape before t = -3"
    yield Claim("Least threshold, D = 0.1", "y_c ≈ 1", measure, large, rounds_to("1"))
    yield Claim(
        "Least threshold, D = 0.008",
        "a smaller y suffices",
        "the same, over that for D = 0.1",
        small.over(large),
        at_most(1),
    )
    for D in (paper.D_LARGE, paper.D_POINT):
        shift = extent(results.escape.sel(D=D, y=slice(_Y_CRITICAL, None)), "t_peak")
        width = _width(results.first_passage(D))
        yield Claim(
            f"Window of escape, D = {D:g}",
            "nearly independent of y above y_c",
            f"shift of the peak for y from 1 to 3 ({shift.value:.2f}) over its width at half height",
            shift.over(width),
            at_most(_NEARLY_FIXED),
        )


def claims(results: Results) -> Iterator[Claim]:
    yield from _probability_and_peak(results)
    yield from _path_and_peak(results)
    yield from _thresholds(results)
