"""Which members are run: scrambled Sobol' points in independent replicas, or each row of a table once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ratetip._types import Floats, Ints

_BITS = 30  # of each coordinate; the points are moved to the middles of their cells, and so are never 0


class Replicas:
    """Independent scramblings of one sequence. The spread of their results is an honest error of the mean."""

    def __init__(self, dimensions: int, count: int, *seed: int) -> None:
        from scipy.stats import qmc

        streams = np.random.default_rng(seed).spawn(count)
        self._sequences = [qmc.Sobol(dimensions, bits=_BITS, seed=stream) for stream in streams]
        self.count, self.each = count, 0  # replicas, and the points that each has given

    def normal(self, each: int) -> Floats:
        """(dimensions, points) the next so many points of each replica in turn, as standard normal numbers."""
        self.each += each
        return ndtri(np.hstack([one.random(each).T for one in self._sequences]) + 0.5 ** (_BITS + 1))

    def up_to(self, each: int, at_once: int) -> Iterator[tuple[Floats, Ints]]:
        """More points until each replica has so many, with the replica of each. All counts are powers of two."""
        while self.each < each:
            part = min(each - self.each, max(at_once // self.count, 1))
            yield self.normal(part), np.repeat(np.arange(self.count), part)


class Sample(NamedTuple):
    normal: Floats  # (dimensions, members), for the law
    weight: Floats  # the law's density over that from which they were drawn
    replica: Ints


def every_row(rows: int, dimensions: int, at_once: int) -> Iterator[Sample]:
    """Each part is drawn at random, so that it stands for the whole of a table that is sorted."""
    order = np.random.default_rng(0).permutation(rows)
    for first in range(0, rows, at_once):
        normal = ndtri((order[first : first + at_once] + 0.5) / rows)
        yield Sample(np.tile(normal, (dimensions, 1)), np.ones(len(normal)), np.zeros(len(normal), dtype=np.int64))
