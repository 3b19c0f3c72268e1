"""What is known of the parameters: a distribution for each, or a table of members.

Either turns standard normal numbers, one row for each of its `dimensions`, into members.
"""

import math
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from ratetip._checks import finite, suggestion
from ratetip._types import Floats

_RANKS = 256  # that are told apart in a table, so that each takes a byte
_FAR = 5.0  # normal numbers beyond this are taken from the upper end of a law, or rounding would lose them


@dataclass(frozen=True)
class _Point:
    """A distribution with no spread, which SciPy's families do not allow."""

    value: float

    def ppf(self, share: Any) -> Floats:
        return np.full(np.shape(share), self.value)

    isf = ppf


# The numbers that each family takes, and from them the name and the arguments of SciPy's.
_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., tuple[Any, ...]]]] = {
    "uniform": (("low", "high"), lambda low, high: ("uniform", low, high - low)),
    "loguniform": (("low", "high"), lambda low, high: ("loguniform", low, high)),
    "triangular": (
        ("low", "mode", "high"),
        lambda low, mode, high: ("triang", (mode - low) / (high - low), low, high - low),
    ),
    "normal": (("mean", "sd"), lambda mean, sd: ("norm", mean, sd)),
    "lognormal": (("median", "sd"), lambda median, sd: ("lognorm", sd, 0, median)),
}


def distribution(name: str, given: Any) -> Any:
    """That of the parameter `name` as SciPy has it, from {family: numbers} or a frozen distribution."""
    if hasattr(given, "ppf"):
        try:
            is_valid = math.isfinite(float(given.ppf(0.5))) and hasattr(given, "isf")
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid or callable(given):
            raise ValueError(
                f"{name}: a distribution must be of one number, and frozen with valid arguments, as in norm(0, 1)"
            )
        return given
    if not isinstance(given, Mapping) or len(given) != 1:
        raise ValueError(
            f"{name} needs one distribution, such as {{uniform: [low, high]}} or {{normal: [mean, sd]}}, "
            f"not {reprlib.repr(given)}"
        )
    ((family, numbers),) = given.items()
    if family not in _FAMILIES:
        raise ValueError(f"{name}: unknown distribution '{family}'; {suggestion(str(family), _FAMILIES)}")
    words, to_scipy = _FAMILIES[family]
    if isinstance(numbers, str | Mapping) or not hasattr(numbers, "__len__") or len(numbers) != len(words):
        raise ValueError(f"{name}: {family} takes [{', '.join(words)}], not {reprlib.repr(numbers)}")
    values = [finite(f"{name}: the {word} of {family}", value) for word, value in zip(words, numbers, strict=True)]
    has_sd, shown = words[-1] == "sd", f"[{', '.join(f'{value:g}' for value in values)}]"
    if has_sd and values[1] < 0:
        raise ValueError(f"{name}: {family} takes [{', '.join(words)}], and the sd of {shown} is negative")
    if not has_sd and values != sorted(values):
        raise ValueError(
            f"{name}: {family} takes [{', '.join(words)}] in rising order, and {shown} is the wrong way round"
        )
    if family.startswith("log") and values[0] <= 0:
        raise ValueError(f"{name}: {family} is for positive values, so its {words[0]} cannot be {values[0]:g}")
    if values[-1] == (0 if has_sd else values[0]):
        return _Point(values[0])
    from scipy import stats

    kind, *arguments = to_scipy(*values)
    return getattr(stats, kind)(*arguments)


@dataclass(frozen=True, eq=False)
class Independent:
    """Parameters that are independent of each other."""

    distributions: dict[str, Any]
    states = since = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.distributions)

    @property
    def dimensions(self) -> int:
        return len(self.distributions)

    @property
    def has_spread(self) -> np.ndarray:
        return np.ptp(self.quantiles(np.array([0.0, 1.0])), axis=1) > 0

    @property
    def rows(self) -> int:
        """How many members there are, or 0 if they are without number."""
        return int(not self.has_spread.any())

    def __call__(self, normal: Floats) -> Floats:
        """(parameters, members)"""
        values = np.empty(normal.shape)
        for row, law, z in zip(values, self.distributions.values(), normal, strict=True):
            row[:] = law.ppf(ndtr(z))
            if (is_far := z > _FAR).any():
                row[is_far] = law.isf(ndtr(-z[is_far]))
        return values

    def ranks(self, normal: Floats) -> Floats:
        """(parameters, members) the share of each parameter's law that lies below each member."""
        return ndtr(normal)

    def quantiles(self, shares: Floats) -> Floats:
        """(parameters, shares)"""
        return np.array([law.ppf(shares) for law in self.distributions.values()], dtype=float)


@dataclass(frozen=True, eq=False)
class Members:
    """Rows that are equally likely. With `states`, each begins at its own, at the time `since`."""

    names: tuple[str, ...]
    values: Sequence[Floats] | Floats  # a column for each. They may be the user's own, which a copy would double.
    states: Floats | None = None  # (variables, rows)
    since: float | None = None
    dimensions = 1

    @property
    def rows(self) -> int:
        return len(self.values[0])

    def _chosen(self, normal: Floats) -> np.ndarray:
        return np.minimum((self.rows * ndtr(normal[0])).astype(int), self.rows - 1)

    def __call__(self, normal: Floats) -> Floats:
        """(parameters, members), with the `states` as further rows."""
        rows = self._chosen(normal)
        return np.array([column[rows] for column in (*self.values, *(() if self.states is None else self.states))])

    @cached_property
    def _ranks(self) -> np.ndarray:
        """Ties are broken at random, or a column of one value would seem to matter in a table sorted by another."""
        ranks, mixed = np.empty((len(self.names), self.rows), np.uint8), np.random.default_rng(0).permutation(self.rows)
        for rank, column in zip(ranks, self.values, strict=True):
            rank[mixed[np.argsort(column[mixed])]] = _RANKS * (np.arange(self.rows) + 0.5) / self.rows
        return ranks

    def ranks(self, normal: Floats) -> Floats:
        return (self._ranks[:, self._chosen(normal)] + 0.5) / _RANKS

    def quantiles(self, shares: Floats) -> Floats:
        found = [np.quantile(column, shares, method="inverted_cdf") for column in self.values]
        return np.reshape(found, (len(self.names), len(shares)))


Law = Independent | Members


def table_of(columns: Mapping[Any, Any]) -> Members:
    """From the values of each parameter, by name."""
    lengths = {np.shape(column) for column in columns.values()}
    if len(lengths) != 1 or len(shape := lengths.pop()) != 1 or not shape[0]:
        raise ValueError(
            "a table of members needs a column for each parameter, all of one length, and at least one row"
        )
    values = []
    for name, column in columns.items():
        try:
            values.append(row := np.asarray(column, dtype=float))
        except (TypeError, ValueError):
            raise ValueError(f"the column '{name}' of the members must hold numbers only") from None
        if not np.isfinite(row).all():
            raise ValueError(
                f"the column '{name}' of the members has no finite number in row {np.argmin(np.isfinite(row)) + 1}; "
                "fill it in, or remove the row"
            )
    return Members(tuple(map(str, columns)), values)


def independent(given: Mapping[Any, Any]) -> Independent:
    if not given:
        raise ValueError("no parameter is uncertain; give at least one a distribution, as in {a: {uniform: [1, 2]}}")
    return Independent({str(name): distribution(name, one) for name, one in given.items()})
