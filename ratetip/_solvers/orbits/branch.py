"""Continuation of an equilibrium through given values of a parameter, many at a time, up to where it ends."""

from typing import Protocol

import numpy as np

from ratetip._types import Floats

SLIGHT = 1e-3  # scales; a shorter jump is taken for a smooth passage
SHORT = 1e-6  # of the parameter's range: the longest step over a point where the equilibrium is degenerate
END_PRECISION = 1e-9  # of that range: how well the end of a branch is located
BIFURCATION_PRECISION = 10 * END_PRECISION  # and the error that is stated for a time that rests on that
_HOPS = SHORT * np.array([0.005, 0.5])  # that are tried over such a point
_SMALL_BATCH, _LARGE_BATCH = 48, 1024  # values tried at once after a failure, and at most
_SECTIONS = 32  # into which a step that fails is cut
_FIRST_STEP = 1e-5  # of the way to the first node, which gives the velocity
_TURN = 0.2  # of its length: how far from its prediction a step may land


class Family(Protocol):
    """Equilibria of one kind. States have the values of the parameter along their last axis."""

    def find(self, guess: Floats, values: Floats) -> Floats:
        """The equilibrium near each guess, or NaN."""

    def joins(self, values: Floats, x: Floats, surprise: Floats, span: float) -> np.ndarray:
        """Whether each equilibrium is the one before it, moved. It lies `surprise` from where it was headed."""


def foreseen(move: Floats, surprise: Floats) -> np.ndarray:
    """Whether steps, whose sizes are given in scales, resolve the branch."""
    return surprise <= np.maximum(_TURN * move, SLIGHT)


def _joined(family: Family, values: Floats, x: Floats, velocity: Floats, span: float) -> Floats:
    """Those of the equilibria `x` after the first that continue it."""
    step, move = np.diff(values), np.diff(x)
    surprise = move - step * np.concatenate([velocity, (move / step)[..., :-1]], axis=-1)
    return x[..., 1 : 1 + np.argmin(np.append(family.joins(values, x, surprise, span), False))]


@np.errstate(all="ignore")
def branch(family: Family, start: Floats | float, nodes: Floats) -> tuple[Floats, Floats]:
    """From `start` at nodes[0], through the monotone `nodes` and values between. It may end just past the last."""
    span, way, batch = abs(nodes[-1] - nodes[0]), np.sign(nodes[-1] - nodes[0]), _SMALL_BATCH * 2
    values, states, waiting = [nodes[:1]], [np.asarray(start)[..., None]], nodes[1:]
    velocity = np.zeros_like(states[0])
    if len(waiting) and nodes[0] != (first := nodes[0] + _FIRST_STEP * (nodes[1] - nodes[0])):
        waiting = np.append(first, waiting)

    def advance(tried: Floats) -> int:
        last, x = values[-1][-1], states[-1][..., -1:]
        found = np.concatenate([x, family.find(x + velocity * (tried - last), tried)], axis=-1)
        tried = np.append(last, tried)
        kept = _joined(family, tried, found, velocity, span)
        if good := kept.shape[-1]:
            values.append(tried[1 : good + 1])
            states.append(kept)
            velocity[..., 0] = (found[..., good] - found[..., good - 1]) / (tried[good] - tried[good - 1])
        return good

    while len(waiting):
        tried = waiting[:batch]
        good, last = advance(tried), values[-1][-1]
        waiting, batch = waiting[good:], min(2 * batch, _LARGE_BATCH) if good == len(tried) else _SMALL_BATCH
        if good == len(tried):
            continue
        if abs(waiting[0] - last) > END_PRECISION / 100 * span + 1e-14 * abs(last):
            waiting = np.concatenate([np.linspace(last, waiting[0], _SECTIONS + 1)[1:-1], waiting])
            continue
        velocity[...] = 0  # that of a steep passage would carry the guess far beyond it
        if not any(advance(np.array([value])) for value in last + way * span * _HOPS if value != last):
            break
        velocity[...] = 0
        waiting = waiting[way * waiting > way * values[-1][-1]]
    return np.concatenate(values), np.concatenate(states, axis=-1)
