"""Brackets about the changes of outcome: the one nearest a given value, or all within a range."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ratetip._cautions import Caution
from ratetip._progress import progress
from ratetip._solvers.critical.settings import Bracket
from ratetip._status import Unsolved
from ratetip._types import Floats

_WIDE = 10.0  # a bracket whose ends differ by this factor is scanned in the logarithm too, to see its low end
_DECADES = 4  # and one that holds zero, over this many on each side


class Root(NamedTuple):
    value: float
    error: float
    tips_above: bool
    caution: Caution


class Effort(NamedTuple):
    """How closely a scan looks, which depends on what one value costs."""

    points: int  # at first
    most: int  # in all
    bump: float  # a nearness that stands this far above its neighbours' chord may hide a window
    finest: float  # the closest spacing, relative to the value
    finest_change: float  # the same about a change that has been found, whose gap may hold three


class Question(Protocol):
    """Whether a model tips, as a function of one parameter."""

    name: str
    effort: Effort

    def tips(self, value: float) -> bool: ...

    def nearness(self, value: float) -> Floats:
        """Measures without units, which grow as the outcome comes near to changing."""

    def ways(self, start: float) -> Iterator[Bracket]:
        """Pairs of values at which to look for a change, outwards from `start`. It has tried them both."""

    def locate(self, bracket: Bracket, room: Bracket) -> Root:
        """The change within `bracket`, which is the only one within `room`."""


class NoChange(ValueError):
    """The outcome is the same at all the values that were tried."""

    def __init__(self, message: str, tips: bool) -> None:
        super().__init__(message)
        self.tips = tips


def outwards(question: Question, start: float, factors: Sequence[float]) -> list[Iterator[Bracket]]:
    """Steps up and down from `start`, while the model can be solved.

    They keep its sign, as the opposite sign of a rate would run the forcing backwards.
    """

    def steps(values: list[float]) -> Iterator[Bracket]:
        for last, value in itertools.pairwise(values):
            try:
                question.tips(value)
            except (ValueError, Unsolved):
                return
            yield last, value

    if start:
        return [steps([start, *(start * factor**power for factor in factors)]) for power in (1, -1)]
    return [steps([0.0, *(sign * 2.0**k for k in range(-20, 21))]) for sign in (1, -1)]


def nearest(question: Question, start: float) -> Bracket:
    at_start, tried = question.tips(start), [start]
    for last, value in question.ways(start):
        if question.tips(value) != at_start:
            return min(last, value), max(last, value)
        tried.append(value)
    raise NoChange(
        f"no critical value of {question.name}: the system {'tips at all' if at_start else 'tips at none'} of the "
        f"values tried from {min(tried):.3g} to {max(tried):.3g}; give bracket=(low, high) to look elsewhere",
        at_start,
    )


def first_values(bracket: Bracket, points: int) -> Floats:
    low, high = bracket
    small, large = sorted(np.abs(bracket))
    if low * high > 0 and large < _WIDE * small:
        return np.linspace(low, high, points)
    sizes = np.geomspace(small if low * high > 0 else large / 10**_DECADES, large, points // 2 + 1)[1:-1]
    values = np.unique(np.concatenate([np.linspace(low, high, points // 2 + 1), sizes, -sizes]))
    values = values[(low <= values) & (values <= high)]
    return values[np.append(np.diff(values) > 1e-6 * np.abs(values[1:]), True)]


def _suspect(values: Floats, tips: np.ndarray, nearness: Floats, effort: Effort) -> np.ndarray:
    """Which gaps between `values` to halve: those about a bump in nearness, and those that hold a change."""
    gaps, same = np.diff(values), tips[1:] == tips[:-1]
    share = (gaps[:-1] / (gaps[:-1] + gaps[1:]))[:, None]
    bump = (nearness[1:-1] - (1 - share) * nearness[:-2] - share * nearness[2:] > effort.bump).any(axis=1)
    bump &= same[:-1] & same[1:]
    suspect = np.append(bump, False) | np.append(False, bump)
    # A peak in the first gap or the last shows only as a rise towards that end.
    suspect[[0, -1]] |= (nearness[[0, -1]] - nearness[[1, -2]] > 10 * effort.bump).any(axis=1)
    size = np.maximum(np.abs(values[1:]), (values[-1] - values[0]) / 10**_DECADES)
    return np.where(same, suspect & (gaps > effort.finest * size), gaps > effort.finest_change * size)


def every_change(question: Question, bracket: Bracket, enough: int) -> list[Bracket]:
    """The changes, ascending. The scan ends early once there are more than `enough`."""
    effort = question.effort
    values, seen = first_values(bracket, effort.points), dict[float, Floats]()
    with progress(f"scanning {question.name}") as show:
        while True:
            for value in sorted(set(values.tolist()) - seen.keys()):
                seen[value] = question.nearness(value)
                show(len(seen) / (len(values) + effort.points))
            nearness = [seen[value] for value in values.tolist()]
            tips = np.array([question.tips(value) for value in values.tolist()])
            (changes,) = np.nonzero(tips[1:] != tips[:-1])
            (gaps,) = np.nonzero(_suspect(values, tips, np.array(nearness), effort))
            gaps = gaps[np.argsort(-np.diff(values)[gaps], kind="stable")][: max(effort.most - len(values), 0)]
            if not len(gaps) or len(changes) > enough:
                return [(float(values[k]), float(values[k + 1])) for k in changes]
            values = np.union1d(values, (values[gaps] + values[gaps + 1]) / 2)
