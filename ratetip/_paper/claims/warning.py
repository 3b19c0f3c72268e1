"""Claims about the early-warning indicators."""

from collections.abc import Iterator

import xarray as xr

from ratetip._paper import settings as paper
from ratetip._paper.claims.verdict import Claim, Value, at_least, at_most, extent, extreme, rounds_to
from ratetip._paper.results import Results

_SHOWN = slice(-3, 2)  # the times of figure 3
_SMALL = 0.1  # a change that is this share of its scale counts as hardly any
_SAME_TIME = 0.05  # the paper gives times to one decimal


def _at(run: xr.Dataset, name: str, time: float) -> Value:
    return Value.of(run.sel(t=time, method="nearest"), name)


def _share_by_zero(run: xr.Dataset, name: str) -> Value:
    """How much of its rise in figure 3 an indicator has made by t = 0."""
    shown, start = run.sel(t=_SHOWN), _at(run, name, _SHOWN.start)
    return _at(run, name, 0).minus(start).over(extreme(shown[name], shown[f"{name}_error"]).minus(start))


def claims(results: Results) -> Iterator[Claim]:
    run, peak = results.indicators.sel(x_end=paper.X_END), Value.of(results.first_passage(), "t_peak")
    for name, printed in (("autocorrelation", "0.98"), ("variance", "0.004")):
        ours = _at(run, name, _SHOWN.start)
        yield Claim(f"{name.capitalize()} before the ramp", printed, "at t = -3", ours, rounds_to(printed))
    for name, said in (
        ("autocorrelation", "has only just started to increase at t = 0"),
        ("variance", "increases noticeably only after t = 0"),
    ):
        measure = "share of its rise over [-3, 2] made by t = 0"
        yield Claim(f"{name.capitalize()} is late", said, measure, _share_by_zero(run, name), at_most(_SMALL))
    yield Claim(
        "Variance is flat until t = 0",
        "shows no increase before t = 0",
        "variance at t = 0 over that at t = -3",
        _at(run, "variance", 0).over(_at(run, "variance", _SHOWN.start)),
        at_most(1 + _SMALL),
    )
    for name, onset, event in (
        ("variance", "t_variance_onset", "doubled"),
        ("decay rate", "t_decay_onset", "halved"),
    ):
        yield Claim(
            f"The {name} warns",
            "it changes before the escape peaks",
            f"time from when it has {event} to the peak",
            peak.minus(Value.of(run, onset)),
            at_least(0),
        )
        yield Claim(
            f"Onset of the {name}",
            "independent of x_end",
            f"spread of the time at which it has {event}, for x_end from 0.5 to 2",
            extent(results.indicators, onset),
            at_most(_SAME_TIME),
        )
