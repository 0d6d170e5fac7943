"""Which variables may move together when a sparse Hessian is measured by differences.

A star colouring (Coleman and More, 1984), of the restricted kind in Gebremedhin, Manne and Pothen
(2005): two variables with a common neighbour share a colour only if the neighbour's is lower. So
each entry can be read directly, in the row with the higher colour. One departure: each row keeps
a bit set of its neighbours' colours, so that a long row is not walked once for each entry.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._arguments.arrays import Array
from .stars import colour_greedily, recover


def _order(pattern: "csr_array[np.bool_]") -> Array:
    """The order in which to colour the variables.

    Long rows come first, so that their entries are read from short rows. The rest follow in
    Cuthill-McKee order, which needs few colours on a mesh.
    """
    lengths = np.diff(pattern.indptr)
    is_long = lengths > 2 * np.median(lengths)
    long, short = np.flatnonzero(is_long), np.flatnonzero(~is_long)
    rest = pattern[short][:, short] if len(long) else pattern
    sweep = reverse_cuthill_mckee(rest, symmetric_mode=True)[::-1]
    longest_first = np.argsort(-lengths[long], kind="stable")
    return np.concatenate([long[longest_first], short[sweep]]).astype(np.int32)


def _mirrors(pattern: "csr_array[np.bool_]") -> Array:
    """For each stored entry (i, j), the index at which (j, i) is stored."""
    places = np.arange(pattern.nnz, dtype=np.intp)
    transpose = csr_array((places, pattern.indices, pattern.indptr), shape=pattern.shape).tocsc()
    if not (
        np.array_equal(transpose.indptr, pattern.indptr)
        and np.array_equal(transpose.indices, pattern.indices)
    ):
        raise ValueError("the pattern must be symmetric, with sorted indices")
    return transpose.data


class Colouring:
    """The colours of a symmetric pattern, which has its diagonal and sorted indices."""

    def __init__(self, pattern: "csr_array[np.bool_]") -> None:
        self._mirrors = _mirrors(pattern)
        self._indptr = np.ascontiguousarray(pattern.indptr, np.intp)
        self._indices = np.ascontiguousarray(pattern.indices, np.int32)
        order, words = _order(pattern), 2
        while (colours := colour_greedily(self._indptr, self._indices, order, words)) is None:
            words *= 3
        self.colours: Array = colours
        self.count = int(colours.max()) + 1

    def fill(self, colour: int, change: Array, steps: Array, values: Array) -> None:
        """Write to `values` the entries that moving this colour by `steps` has measured."""
        if not len(change) == len(steps) == len(self.colours) or len(values) != len(self._indices):
            raise ValueError("change, steps and values must fit the pattern")
        change, steps = (np.ascontiguousarray(array, np.float64) for array in (change, steps))
        recover(
            self._indptr, self._indices, self._mirrors, self.colours, colour, change, steps, values
        )
