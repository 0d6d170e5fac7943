"""An elimination order that keeps a sparse factor small, and the size of that factor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._arguments.arrays import Array
from .elimination_tree import count_columns, find_parents, postorder
from .minimum_degree import order_by_degree

# Minimum degree takes time quadratic in a row's length, so rows that pass both limits go last.
LONG_ROW = 100
LONG_ROW_OVER_MEDIAN = 10
# The ordering may scan this many entries for each entry of the graph. Meshes need about 8.
WORK_PER_ENTRY = 25


@dataclass(frozen=True)
class Forecast:
    """The predicted size and cost of a Cholesky factor."""

    entries: float  # nonzeros in the triangle, with its diagonal
    flops: float  # the sum of the columns' squared lengths: n^3 / 3 if it is dense


def forecast(pattern: Any) -> Forecast:
    """Predict, in near linear time, the factor that `factorise` would make for this pattern."""
    counts = analyse(pattern)[1].astype(np.float64)
    return Forecast(float(counts.sum()), float(np.square(counts).sum()))


def analyse(pattern: Any) -> tuple[Array, Array]:
    """The order of elimination, and the length of each column of the factor."""
    graph = _as_graph(pattern)
    order = _order_long_rows_last(graph)
    graph = graph[order][:, order]
    rows = graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False)
    parent = find_parents(*rows)
    # A postorder has the same fill, and puts the columns of each supernode side by side.
    visits = postorder(parent)
    return order[visits], count_columns(*rows, parent, visits)[visits]


def _as_graph(pattern: Any) -> Any:
    """The stored entries off the diagonal, made symmetric, since the ordering relies on that."""
    stored = sparse.coo_array(pattern)
    edges = sparse.csr_array((stored.row != stored.col, (stored.row, stored.col)), stored.shape)
    graph = edges + edges.T
    graph.eliminate_zeros()
    return graph


def _order_long_rows_last(graph: Any) -> Array:
    lengths = np.diff(graph.indptr)
    if graph.nnz == 0:
        return np.arange(lengths.size)
    is_long = lengths > max(LONG_ROW, LONG_ROW_OVER_MEDIAN * np.median(lengths[lengths > 0]))
    short, long = np.flatnonzero(~is_long), np.flatnonzero(is_long)
    rest = graph[short][:, short] if long.size else graph
    order = order_by_degree(rest.indptr, rest.indices, WORK_PER_ENTRY * graph.nnz)
    return np.concatenate([short[order], long[np.argsort(lengths[long], kind="stable")]])
