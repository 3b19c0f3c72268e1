"""Where each variable's range ends, and how: by Feller's boundary test.

A range ends at a bound, at a zero of the variable's noise that the drift does not cross, or where the model is no
longer defined. Each is sought along the variable, and must hold at all of some probes: times, and states of the other
variables. So a wall has one fixed place. One that moves, or depends on another variable, is an undefined edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ratetip._brackets import TO_ROUNDING, first_change, highest
from ratetip._model.machine import sample
from ratetip._model.operations import T
from ratetip._model.system import System
from ratetip._types import Floats

SIDES = (-1, 1)

_ROUNDING = 4 * np.finfo(float).eps
# The coefficients are compared at two distances from a wall. The inner is far below any feature of the model, in the
# typical distance, and far above rounding, in the wall's place. Between them a power of 0.1 makes a factor of 2.
_INNER, _CLEAR, _RATIO = 1e-9, 1e-12, 1e3
_BLUR = _INNER * _RATIO  # the share by which a limit is missed at those distances; a borderline wall is not reached
_SEARCHED, _TESTED = 8, 64  # probes at which an end is sought; and at least so many test it
_FARTHEST = 1e6  # typical distances, to which ends are sought unless a heavy tail reaches further
_WIDE = 1e3  # typical distances: further than the other variables go in the rarest event


class Kind(Enum):
    """Feller's four classes of boundary, and the ends that are none."""

    regular = auto()  # reached, and left again: it reflects
    exit = auto()  # reached, and never left, as neither noise nor drift leads away
    entrance = auto()  # never reached, though it could be left
    natural = auto()  # neither reached nor left in a finite time
    no_drift = auto()  # the drift is undefined beyond, and nothing holds realisations back
    no_noise = auto()  # the same for the noise
    infinite = auto()


class Boundary(NamedTuple):
    place: float
    kind: Kind
    order: float = 0.0  # the power of the distance as which g^2 vanishes there: 1 for sqrt(x), and 0 if it does not
    is_tipped: bool = False  # whether `tipped` holds on it, to within rounding

    @property
    def is_wall(self) -> bool:
        return self.kind in (Kind.regular, Kind.exit, Kind.entrance, Kind.natural)

    @property
    def is_attainable(self) -> bool:
        return self.kind not in (Kind.entrance, Kind.natural, Kind.infinite)


Boundaries = tuple[tuple[Boundary, Boundary], ...]


@lru_cache(maxsize=4)
def distances(farthest: float = _FARTHEST) -> Floats:
    """At which to search, in a variable's typical distance: 0, and then from a millionth in steps of 10%."""
    return np.append(0, np.geomspace(1e-6, farthest, round(np.log(farthest / 1e-6) / np.log(1.1))))


def typical_distances(system: System, D: float) -> Floats:
    """Of each variable: its scale, or how far the noise spreads it if that is further."""
    relaxation = min(1 / system.rate, system.t1 - system.t0)
    diffusion = D * np.diag(system.values("diffusion", system.origin, system.t0))
    return np.fmax(system.scales, np.sqrt(diffusion * relaxation))


def _vanishes(values: Floats) -> np.ndarray:
    """Whether a positive quantity, at the outer and the inner distance, tends to zero at the wall."""
    return values[1] <= values[0] / 2


@dataclass(frozen=True)
class Approach:
    """The lines along one variable towards one side, through each probe."""

    system: System
    D: float
    variable: int
    side: int
    states: Floats  # (variables, probes); the variable's own row is where the lines start
    t: Floats  # (probes,)

    @classmethod
    def scalar(cls, system: System, D: float, side: int, start: float, t: Floats) -> "Approach":
        """For a model of one variable."""
        return cls(system, D, 0, side, np.full((1, len(t)), start), t)

    @property
    def start(self) -> float:
        return float(self.states[self.variable, 0])

    @property
    def bound(self) -> float:
        return float(self.system.bounds[self.variable, int(self.side > 0)])

    @cached_property
    def length(self) -> float:
        return float(typical_distances(self.system, self.D)[self.variable])

    def only(self, probes: Any) -> "Approach":
        return replace(self, states=self.states[:, probes], t=self.t[probes])

    def values(self, quantity: str, x: Any, own: bool = False) -> Floats:
        """(entries, *x.shape, probes): all of a quantity, or only those in the variable's `own` row."""
        field, rows = self.system.field_of(quantity), [self.t, *self.states]
        rows[1 + self.variable] = np.asarray(x)[..., None]
        inputs = np.array(np.broadcast_arrays(*rows), dtype=float)
        wanted = field.outputs.reshape(self.system.size, -1)[self.variable] if own else field.outputs
        return sample(field, T, inputs.reshape(len(inputs), -1), wanted).reshape(len(wanted), *inputs.shape[1:])

    def _variance(self, x: Any) -> Floats:
        """The variable's g^2, and NaN where its drift or its noise is undefined."""
        (f,), g = (self.values(name, x, own=True) for name in ("drift", "noise"))
        return np.where(np.isnan(f), np.nan, np.square(g).sum(axis=0))

    def inner_distance(self, place: float) -> float:
        """One from `place` at which the coefficients have their limiting form. A start near it may set the scale."""
        to_start = abs(place - self.start)
        typical = min(to_start, self.length) if to_start > self.rounding(place) else self.length / _RATIO**2
        return float(max(_INNER * typical, _CLEAR * abs(place)))

    def _limits(self, place: float) -> tuple[Floats, Floats, Floats]:
        """The outer and the inner distance, and there Ito's drift away from `place` and D g^2: each (2, probes)."""
        x = place - self.side * self.inner_distance(place) * np.array([_RATIO, 1])
        (drift,) = self.values("drift", x, own=True) + self.D * self.values("ito_shift", x, own=True)
        diffusion = self.D * self._variance(x)
        known = np.isfinite(drift + diffusion).all(axis=0)
        return np.abs(x - place)[:, None], -self.side * drift[:, known], diffusion[:, known]

    def rounding(self, place: float) -> float:
        """How well a place is known, if the model's terms are of the typical size and cancel there."""
        return float(_ROUNDING * (abs(place) + abs(self.start) + self.length))

    def _just_beyond(self, place: float) -> float:
        return place + self.side * max(self.inner_distance(place), 2 * self.rounding(place))

    @np.errstate(all="ignore")
    def classify(self, place: float) -> Boundary:
        """Feller's test of a wall at `place`. It is attainable if it is so at any probe."""
        distance, inwards, diffusion = self._limits(place)
        noisy, order = diffusion[0] > 0, 0.0
        if noisy.any() and _vanishes(diffusion).all():
            order = float(np.log(diffusion[0] / diffusion[1])[noisy].min() / np.log(_RATIO))
        # The scale density goes as distance^-power, so its integral diverges from a power of 1.
        power = inwards * distance / diffusion
        repels = (inwards[1] * distance[1] >= (1 - _BLUR) * diffusion[1]) & ~(power[1] < power[0] / 2)
        # The times in which the distance halves have a finite sum only if they shrink with it.
        halving = 1 / (diffusion / distance**2 + np.abs(inwards) / distance)
        is_quick = _vanishes(halving) & (halving[1] < np.inf)
        if (is_quick & ~repels).any() or not noisy.size:
            is_left = not order or ((inwards[1] > 0) & ~_vanishes(inwards)).any()
            kind = Kind.regular if is_left else Kind.exit
        else:
            kind = Kind.entrance if is_quick.any() else Kind.natural
        is_tipped = self.system.has_tipped and bool(
            (self.values("margin", [place, self._just_beyond(place)]) >= 0).any(axis=(0, 1)).all()
        )
        return Boundary(place, kind, order, is_tipped)

    @np.errstate(all="ignore")
    def is_crossed(self, place: float) -> bool:
        """Whether the drift carries realisations through `place` at any probe."""
        outwards = -self._limits(place)[1]
        return bool(((outwards[1] > 0) & ~_vanishes(outwards)).any())

    def undefined_beyond(self, place: float) -> Kind | None:
        beyond = self._just_beyond(place)
        if not np.isnan(self._variance(beyond)).any():
            return None
        return Kind.no_drift if np.isnan(self.values("drift", beyond, own=True)).any() else Kind.no_noise

    def tidied(self, place: float) -> float:
        """The bound or the short number that `place` is to within rounding, if the model is defined there."""
        slack = self.rounding(place)
        tried = np.array([self.bound, 0.0, float(f"{place:.12g}"), place, place - self.side * slack])
        tried = tried[np.abs(tried - place) <= 2 * slack]
        finite = sum(np.isfinite(self.values(name, tried)).sum(axis=(0, 2)) for name in ("drift", "noise"))
        return float(tried[np.argmax(finite)])

    @np.errstate(all="ignore")
    def candidates(self, farthest: float = _FARTHEST) -> list[float]:
        """Outwards, each place where the noise is least, and last the bound or the edge of the model."""
        few = self.only(slice(None, None, len(self.t) // _SEARCHED + 1))
        lines, side = few.only(~np.isnan(few._variance(self.start))), self.side
        if not len(lines.t):
            return [self.bound]

        def variance(x: Floats) -> Floats:
            return lines._variance(x).sum(axis=-1)

        x, end = self.start + side * self.length * distances(farthest), self.bound
        x = np.append(x[side * (end - x) > 0], end if np.isfinite(end) else [])
        if np.isnan(q := variance(x)).any():
            k = int(np.argmax(np.isnan(q)))
            end = self.tidied(float(first_change(lambda x: np.isnan(variance(x)), x[k - 1], x[k])[0]))
            x, q = np.append(x[:k], end), np.append(q[:k], variance(np.array([end])))
        (dips,) = np.nonzero(np.append(q[0] < q[1:2].sum(), q[1:] < q[:-1]) & np.append(q[:-1] <= q[1:], True))
        if not len(dips):
            return [end]
        low, high = (side * x[np.clip(dips + step, 0, len(x) - 1)] for step in (-1, 1))
        least, depth = highest(lambda s: -np.nan_to_num(variance(side * s), nan=np.inf), low, high, TO_ROUNDING)
        is_zero = -depth <= np.maximum(variance(side * low), variance(side * high)) / 2
        return [*(self.tidied(side * s) for s in least[is_zero]), end]

    def holding(self, place: float, wide: "Approach | None" = None) -> Boundary | None:
        """What ends the range at `place`, or None if realisations pass it.

        Where the model goes on beyond, a wall must also hold at the `wide` probes, or it would hide a rare crossing.
        """
        if np.isinf(place):
            return Boundary(place, Kind.infinite)
        wall, undefined = self.classify(place), self.undefined_beyond(place)
        if abs(place - self.bound) <= 2 * self.rounding(place):
            return wall if wall.order else wall._replace(place=self.bound)
        diffusion = self._limits(place)[2]
        keeps_sign = place == 0 and self.system.size > 1 and diffusion.size > 0 and not diffusion.any()
        is_crossed = self.is_crossed(place) or (wide is not None and not undefined and wide.is_crossed(place))
        absorbs = wall.is_tipped and self.system.tipped_at == "first"
        if (wall.order and absorbs) or ((wall.order or keeps_sign) and not is_crossed):
            return wall
        return Boundary(place, undefined) if undefined else None

    def boundary(self, farthest: float = _FARTHEST) -> Boundary:
        """The nearest end. An edge that moves past the start has no one place, and is left out."""
        found = next(filter(None, map(self.holding, self.candidates(farthest))), None)
        if found and (found.is_wall or not np.isnan(self._variance(self.start)).any()):
            return found
        return self.holding(self.bound) or Boundary(self.bound, Kind.infinite)


def _candidates(approach: Approach) -> Iterator[float]:
    """A variable without noise may keep its sign, which the walls of others can rest on."""
    is_silent = approach.system.size > 1 and not approach.values("noise", approach.start, own=True).any()
    keeps_sign = is_silent and approach.side * approach.start <= 0 < approach.side * approach.bound
    places = [*approach.candidates(), approach.bound, *[0.0] * keeps_sign]
    return iter(sorted(set(places), key=lambda place: approach.side * place))


def _invariant_box(system: System, D: float, through: Floats) -> Boundaries:
    """From the candidates on the lines `through` a state.

    One variable's wall may hold only while the others keep within theirs. So all start with their nearest candidates,
    and one that does not hold gives way to the next, until all do.
    """
    t, origin = np.union1d(system.landmarks, np.linspace(system.t0, system.t1, _TESTED)), system.origin[:, None]
    spread = typical_distances(system, D)[:, None] * np.random.default_rng(0).normal(size=(system.size, len(t)))
    ends = list(product(range(system.size), SIDES))

    def approach(variable: int, side: int, states: Floats) -> Approach:
        own = np.arange(system.size)[:, None] == variable
        return Approach(system, D, variable, side, np.broadcast_to(np.where(own, origin, states), spread.shape), t)

    queues = [_candidates(approach(*end, through[:, None])) for end in ends]
    places = [next(queue) for queue in queues]
    while True:
        low, high = np.reshape(places, (-1, 2)).T[..., None]
        near, wide = (np.clip(origin + size * spread, low, high) for size in (1, _WIDE))
        found = [approach(*end, near).holding(at, approach(*end, wide)) for end, at in zip(ends, places, strict=True)]
        if len(held := [end for end in found if end]) == len(ends):
            return tuple(zip(held[::2], held[1::2], strict=True))
        places = [end.place if end else next(queue) for end, queue in zip(found, queues, strict=True)]


@lru_cache(maxsize=32)
def boundaries(system: System, D: float) -> Boundaries:
    """The lower and the upper end of each variable."""
    found = _invariant_box(system, D, system.origin)
    inwards = (np.array([[end.place for end in ends] for ends in found]) == system.origin[:, None]) @ -np.array(SIDES)
    if system.size == 1 or not inwards.any():
        return found
    # A variable that starts on its wall can silence the noise of another, so the search is repeated from just inside.
    return _invariant_box(system, D, system.origin + inwards * typical_distances(system, D) / _RATIO)
