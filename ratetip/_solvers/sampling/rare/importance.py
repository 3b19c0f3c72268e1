"""What is known, at the start of a stage, of the chance q(x) of tipping from each state, and of how it is done.

It is the importance function of the stage, or its guide for short, and is held as a tree of planes.
In each leaf log q is linear in x, and those that tip draw noise of one mean, the shift.
"""

import math
from typing import NamedTuple

import numpy as np

from ratetip._jit import kernel
from ratetip._types import Floats, Ints


class Importance(NamedTuple):
    """Each array has a row for each node. The root is the first."""

    child: Ints  # the node on the negative side of the plane, and the next is on the other; 0 in a leaf
    linear: Floats  # (nodes, variables + 1) the gradient and the offset: of the plane, or in a leaf of log q
    limits: Floats  # (nodes, 2) the least and the greatest log q
    shift: Floats  # (nodes, noises)

    @classmethod
    def flat(cls, variables: int, noises: int, nodes: int = 1) -> "Importance":
        tables = (np.zeros((nodes, columns)) for columns in (variables + 1, 2, noises))
        return cls(np.zeros(nodes, dtype=np.int64), next(tables), next(tables), next(tables))

    def cooled(self, ratio: float) -> "Importance":
        """For a noise level that is lower by `ratio`, since log q goes as 1 / D."""
        return self._replace(
            linear=self.linear * ratio, limits=self.limits * ratio, shift=self.shift * math.sqrt(ratio)
        )

    def __call__(self, x: Floats) -> tuple[Ints, Floats]:
        """The leaf and log q of each state."""
        leaf, score = np.zeros(x.shape[1], dtype=np.int64), np.empty(x.shape[1])
        _consult(self.child, self.linear, self.limits, np.ascontiguousarray(x), leaf, score)
        return leaf, score


@kernel
def _consult(child: Ints, linear: Floats, limits: Floats, x: Floats, leaf: Ints, score: Floats) -> None:
    n = len(x)
    for j in range(len(leaf)):
        node = 0
        while True:
            value = linear[node, n]
            for i in range(n):
                value += linear[node, i] * x[i, j]
            if child[node] == 0:
                break
            node = child[node] + (value > 0)
        leaf[j], score[j] = node, min(max(value, limits[node, 0]), limits[node, 1])
