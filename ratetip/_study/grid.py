"""The points of one analysis: the product of its axes, numbered with the last axis running fastest."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ratetip._types import Floats, Ints


class Grid:
    """A point is a row of values under `columns`, which hold the fixed parameters too and are sorted.

    So a point stays the same when its parameter turns into an axis, or the axes change their order.
    """

    def __init__(self, axes: Mapping[str, Sequence[float]], fixed: Mapping[str, float]) -> None:
        self.axes = {name: np.array(values) for name, values in axes.items()}
        self.shape = tuple(map(len, axes.values()))
        self.size = math.prod(self.shape)
        self._fixed = {name: value for name, value in fixed.items() if name not in axes}
        self.columns = sorted([*self.axes, *self._fixed])

    def points(self, numbers: ArrayLike) -> Floats:
        indices = np.unravel_index(np.asarray(numbers, dtype=np.int64), self.shape)
        swept = {name: axis[i] for (name, axis), i in zip(self.axes.items(), indices, strict=True)}
        values: dict[str, ArrayLike] = {**self._fixed, **swept}
        return np.stack(np.broadcast_arrays(*(values[name] for name in self.columns)), axis=1)

    def numbers(self, points: Floats) -> Ints:
        """The inverse of `points`, with -1 for a point that is not on this grid."""
        indices = [np.searchsorted(axis, points[:, self.columns.index(name)]) for name, axis in self.axes.items()]
        nearest = np.asarray(np.ravel_multi_index(indices, self.shape, mode="clip"))
        return np.where((self.points(nearest) == points).all(axis=1), nearest, -1)
