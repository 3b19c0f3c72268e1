"""The value of a parameter at which the noise-free orbit starts to tip."""

import itertools
from collections.abc import Callable, Iterator

from ratetip._model.system import System
from ratetip._solvers.orbits import tips_without_noise
from ratetip._status import Unsolved

PRECISION = 1e-10  # relative
_MAX_BISECTIONS = 200
# The search multiplies and divides the value by these: finely nearby, where a narrow window may lie.
_FACTORS = [*(2 ** (k / 8) for k in range(1, 17)), *(2.0**k for k in range(3, 21))]

Tips = Callable[[float], bool]


def critical_value(system: System, name: str, bracket: tuple[float, float] | None) -> float:
    """Bisect `bracket`, or else the one nearest the parameter's present value. ValueError if there is none."""

    def tips(value: float) -> bool:
        try:
            return tips_without_noise(system.with_parameters({name: value}))
        except (ValueError, Unsolved) as error:
            raise ValueError(f"at {name} = {value:g}: {error}") from None

    a, b = bracket or _search(tips, name, system.parameters[name])
    tips_at_a = tips(a)
    if tips_at_a == tips(b):
        raise ValueError(
            f"no critical value of {name} in the bracket ({a:g}, {b:g}): the system "
            f"{'tips' if tips_at_a else 'does not tip'} at either end; widen it, or leave it out"
        )
    for _ in range(_MAX_BISECTIONS):
        middle = (a + b) / 2
        if abs(b - a) <= PRECISION * abs(middle):
            break
        a, b = (middle, b) if tips(middle) == tips_at_a else (a, middle)
    return middle


def _steps(tips: Tips, values: list[float]) -> Iterator[tuple[float, float, bool]]:
    """Each of `values` after the first, with the one before and whether it tips, while the model is valid."""
    for last, value in itertools.pairwise(values):
        try:
            yield last, value, tips(value)
        except ValueError:
            return


def _search(tips: Tips, name: str, start: float) -> tuple[float, float]:
    """Look outwards from `start`, keeping its sign: the opposite sign of a rate would run the forcing backwards."""
    if start:
        ways = [[start, *(start * factor**power for factor in _FACTORS)] for power in (1, -1)]
    else:
        ways = [[0.0, *(sign * 2.0**k for k in range(-20, 21))] for sign in (1, -1)]
    at_start, tried = tips(start), [start]
    for steps in itertools.zip_longest(*(_steps(tips, values) for values in ways)):
        for last, value, outcome in filter(None, steps):
            if outcome != at_start:
                return last, value
            tried.append(value)
    raise ValueError(
        f"no critical value of {name}: the system {'tips at all' if at_start else 'tips at none'} of the values "
        f"tried from {min(tried):.3g} to {max(tried):.3g}; give bracket=(low, high) to look elsewhere"
    )
