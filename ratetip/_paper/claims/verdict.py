"""A claim, and the one rule that turns a number with its error into a verdict."""

import math
from enum import StrEnum
from typing import NamedTuple

import xarray as xr


class Verdict(StrEnum):
    agrees = "agrees"
    differs = "differs"
    undecided = "undecided"
    untested = "not tested"


class Value(NamedTuple):
    value: float
    error: float

    @classmethod
    def of(cls, point: xr.Dataset, name: str) -> "Value":
        return cls(float(point[name]), float(point[f"{name}_error"]))

    def minus(self, other: "Value") -> "Value":
        return Value(self.value - other.value, self.error + other.error)

    def over(self, other: "Value") -> "Value":
        if other.value == 0:
            return MISSING
        ratio = self.value / other.value
        return Value(ratio, (self.error + abs(ratio) * other.error) / abs(other.value))

    def __str__(self) -> str:
        """To the first digit of the error, or to seven digits, with an error that covers that rounding."""
        if not (math.isfinite(self.value) and self.error > 0):
            return f"{self.value:.7g}"
        size = math.floor(math.log10(max(abs(self.value), self.error)))
        places = min(-math.floor(math.log10(self.error)), 6 - size)
        shown = round(self.value, places) + 0.0
        text = f"{shown:.{places}f}" if 0 <= places <= 7 else f"{shown:.{max(1, size + places + 1)}g}"
        return f"{text} ± {max(self.error, 10.0**-places / 2):.1g}"


MISSING = Value(math.nan, math.nan)


class Criterion(NamedTuple):
    low: float
    high: float
    words: str


def near(value: float, margin: float) -> Criterion:
    return Criterion(value - margin, value + margin, f"within {margin:g} of {value:.7g}")


def _last_digit(printed: str) -> float:
    return 10.0 ** -len(printed.partition(".")[2])


def rounds_to(printed: str) -> Criterion:
    """For a number that the paper states outright."""
    return near(float(printed), _last_digit(printed) / 2)._replace(words=f"rounds to {printed}")


def about(printed: str) -> Criterion:
    """For one that it qualifies with "about" or "roughly": a unit in the last digit."""
    return near(float(printed), _last_digit(printed))


def at_most(bound: float) -> Criterion:
    return Criterion(-math.inf, bound, f"at most {bound:g}")


def at_least(bound: float) -> Criterion:
    return Criterion(bound, math.inf, f"at least {bound:g}")


def between(low: float, high: float) -> Criterion:
    return Criterion(low, high, f"from {low:g} to {high:g}")


class Claim(NamedTuple):
    name: str  # short, and unique
    paper: str  # what the paper says
    measure: str  # what we compute to test it
    ours: Value
    criterion: Criterion
    obstacle: str = ""  # why this study cannot test it, if so

    @property
    def verdict(self) -> Verdict:
        """Undecided if the error reaches across a bound of the criterion."""
        (value, error), (low, high, _) = self.ours, self.criterion
        if self.obstacle or math.isnan(value + error):
            return Verdict.untested
        if low <= value - error and value + error <= high:
            return Verdict.agrees
        return Verdict.differs if value + error < low or high < value - error else Verdict.undecided


def extreme(values: xr.DataArray, errors: xr.DataArray, sign: int = 1) -> Value:
    """The greatest value, or with sign -1 the least, and an error that covers every rival; NaN if any is."""
    best = float((sign * values).max(skipna=False))
    return Value(sign * best, float((sign * values + errors).max(skipna=False)) - best)


def extent(points: xr.Dataset, name: str) -> Value:
    """The greatest value less the least."""
    values, errors = points[name], points[f"{name}_error"]
    return extreme(values, errors).minus(extreme(values, errors, -1))
