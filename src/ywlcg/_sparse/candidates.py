"""The pairs (i, j) that may be entries of a Hessian, and the planning of probes to test them.

A pair is sure once it is proved to be an entry, and doubtful until then. A round splits the
variables into `size` groups, and each of its probes moves one group. Variables that no probe moves
are in an extra group, numbered `size`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._arguments.arrays import Array
from .decoding import breadth_first_ranks, ends_marked, tally

SAMPLE = 20_000  # at most about this many doubtful pairs are used to simulate a round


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
        """Drop each doubtful (i, j) unless g_i changed with j's group and g_j with i's."""
        kept = self.is_sure | (ends_marked(self.pairs, groups, changed) == 2)
        return Candidates(self.pairs.compress(kept, axis=0), self.is_sure[kept])

    def with_proved(self, groups: Array, changed: Array) -> "Candidates":
        """Mark as sure each pair that is the only possible cause of some change in g."""
        is_alone = (tally(self.pairs, groups, changed.shape[1]) == 1).view(np.uint8) & changed
        is_alone[:, -1] = 0
        return Candidates(
            self.pairs, self.is_sure | (ends_marked(self.pairs, groups, is_alone) > 0)
        )


class Planner:
    """Chooses the next round, by simulating several.

    A probe cannot refute a doubtful pair in a row that a sure pair changes anyway.
    """

    def __init__(self, candidates: Candidates, n: int, rng: np.random.Generator) -> None:
        self._n, self._rng = n, rng
        self._sure = candidates.pairs.compress(candidates.is_sure, axis=0)
        doubtful = candidates.pairs.compress(~candidates.is_sure, axis=0)
        self._sample = doubtful[:: 1 + len(doubtful) // SAMPLE].copy()
        lengths = np.bincount(candidates.pairs.ravel(), minlength=n)
        self._is_long = lengths > 10 + 5 * np.median(lengths)
        # To refute a pair, only one of its variables need move. Move the one with the longer row,
        # and watch the shorter row, which other variables change less often.
        first, second = doubtful.T
        self._moves = np.zeros(n, bool)
        self._moves[np.where(lengths[first] > lengths[second], first, second)] = True

    def best(self, least: int, most: int) -> Round:
        """The round of `least` to `most` groups that refutes the most pairs per probe."""
        movers = np.flatnonzero(self._moves)
        shuffled = self._rng.permutation(movers)
        if len(movers) <= most:
            return self._split(shuffled, len(movers))
        in_slabs = movers[np.argsort(self._breadth_first()[movers])]
        sizes = sorted({least, math.isqrt(least * most), most})
        # Long rows change whenever short ones move, so a pair of long rows can be refuted only in a
        # round that moves long rows alone.
        orders = filter(len, (in_slabs, shuffled, shuffled[self._is_long[shuffled]]))
        rounds = (self._split(order, min(size, len(order))) for order in orders for size in sizes)
        return max(rounds, key=self._gain)

    def _breadth_first(self) -> Array:
        """Rank the variables breadth first, so that consecutive ones form slabs of a mesh.

        With slabs as the groups, most rows change in only one probe.
        """
        is_local = ~(self._is_long[self._sure[:, 0]] | self._is_long[self._sure[:, 1]])
        graph = symmetric(self._sure.compress(is_local, axis=0), self._n)
        arrays = graph.indptr, graph.indices, self._rng.permutation(self._n)
        return breadth_first_ranks(*(array.astype(np.int32, copy=False) for array in arrays))

    def _split(self, order: Array, size: int) -> Round:
        """Split the variables in `order` into `size` groups of consecutive ones."""
        groups = np.full(self._n, size, np.int32)
        groups[order] = np.arange(len(order)) * size // len(order)
        return Round(groups, size)

    def _gain(self, round_: Round) -> float:
        """The log of the factor by which the round would cut the doubtful pairs, per probe."""
        changed = tally(self._sure, round_.groups, round_.size + 1)
        changed[:, -1] = 1
        hidden = np.count_nonzero(ends_marked(self._sample, round_.groups, changed) == 2)
        return math.log((len(self._sample) + 1) / (hidden + 1)) / round_.size
