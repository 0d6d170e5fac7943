"""The pairs that may be entries of a Hessian, and the round of probes that would sift them best.

A round has `size` groups. Variables that stay still are in one more, numbered `size`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._arguments.arrays import Array
from .decoding import breadth_first_ranks, ends_marked, tally

SAMPLE = 20_000  # doubtful pairs on which a round is simulated


class Round(NamedTuple):
    groups: Array
    size: int


def symmetric(pairs: Array, n: int) -> "csr_array[np.bool_]":
    upper = csr_array((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), shape=(n, n))
    return csr_array(upper + upper.T)


class Candidates(NamedTuple):
    pairs: Array
    is_sure: Array

    def doubtful(self) -> int:
        return len(self.pairs) - int(np.count_nonzero(self.is_sure))

    def without_refuted(self, groups: Array, changed: Array) -> "Candidates":
        """Drop the doubtful pairs of which a row did not change with the other's group."""
        kept = self.is_sure | (ends_marked(self.pairs, groups, changed) == 2)
        return Candidates(self.pairs.compress(kept, axis=0), self.is_sure[kept])

    def with_proved(self, groups: Array, changed: Array) -> "Candidates":
        """A pair is sure once nothing else can explain a change."""
        is_alone = (tally(self.pairs, groups, changed.shape[1]) == 1).view(np.uint8) & changed
        is_alone[:, -1] = 0
        return Candidates(
            self.pairs, self.is_sure | (ends_marked(self.pairs, groups, is_alone) > 0)
        )


class Planner:
    """Rehearses several rounds against the sure pairs, which hide the doubtful ones."""

    def __init__(self, candidates: Candidates, n: int, rng: np.random.Generator) -> None:
        self._n, self._rng = n, rng
        self._sure = candidates.pairs.compress(candidates.is_sure, axis=0)
        doubtful = candidates.pairs.compress(~candidates.is_sure, axis=0)
        self._sample = doubtful[:: 1 + len(doubtful) // SAMPLE].copy()
        lengths = np.bincount(candidates.pairs.ravel(), minlength=n)
        self._is_long = lengths > 10 + 5 * np.median(lengths)
        # Only one variable of a pair need move. The shorter row is less often changed by others.
        first, second = doubtful.T
        self._moves = np.zeros(n, bool)
        self._moves[np.where(lengths[first] > lengths[second], first, second)] = True

    def best(self, least: int, most: int) -> Round:
        """The round of `least` to `most` groups that refutes most for each probe."""
        movers = np.flatnonzero(self._moves)
        shuffled = self._rng.permutation(movers)
        if len(movers) <= most:
            return self._cut(shuffled, len(movers))
        swept = movers[np.argsort(self._sweep()[movers])]
        sizes = sorted({least, math.isqrt(least * most), most})
        # Long rows change whenever short ones move, so pairs of them need a round to themselves.
        orders = filter(len, (swept, shuffled, shuffled[self._is_long[shuffled]]))
        rounds = (self._cut(order, min(size, len(order))) for order in orders for size in sizes)
        return max(rounds, key=self._gain)

    def _sweep(self) -> Array:
        """Cut in this order, a mesh falls into slabs, and most rows change with only one."""
        is_local = ~(self._is_long[self._sure[:, 0]] | self._is_long[self._sure[:, 1]])
        graph = symmetric(self._sure.compress(is_local, axis=0), self._n)
        arrays = graph.indptr, graph.indices, self._rng.permutation(self._n)
        return breadth_first_ranks(*(array.astype(np.int32, copy=False) for array in arrays))

    def _cut(self, order: Array, size: int) -> Round:
        groups = np.full(self._n, size, np.int32)
        groups[order] = np.arange(len(order)) * size // len(order)
        return Round(groups, size)

    def _gain(self, round_: Round) -> float:
        changed = tally(self._sure, round_.groups, round_.size + 1)
        changed[:, -1] = 1
        hidden = np.count_nonzero(ends_marked(self._sample, round_.groups, changed) == 2)
        return math.log((len(self._sample) + 1) / (hidden + 1)) / round_.size
