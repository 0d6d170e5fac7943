"""The elimination tree (Liu, 1990) and a factor's column counts (Gilbert, Ng and Peyton, 1994).

A graph is given by the rows of its symmetric pattern, numbered in the order of elimination.
"""

from libc.stdint cimport int32_t, int64_t

import numpy as np


def find_parents(const int64_t[::1] indptr, const int32_t[::1] indices):
    """The parent of each node. Roots have the parent n."""
    cdef int32_t i, j, above, n = <int32_t>indptr.shape[0] - 1
    cdef int64_t p
    cdef int32_t[::1] parent = np.full(n, n, np.int32), ancestor = np.full(n, n, np.int32)
    for i in range(n):
        for p in range(indptr[i], indptr[i + 1]):
            j = indices[p]
            while j < i:
                above = ancestor[j]
                ancestor[j] = i
                if above == n:
                    parent[j] = i
                j = above
    return np.asarray(parent)


def postorder(const int32_t[::1] parent):
    """The nodes, listed so that every subtree is contiguous and ends with its root."""
    cdef int32_t j, n = <int32_t>parent.shape[0]
    cdef int32_t[::1] size = np.ones(n + 1, np.int32), end = np.full(n + 1, n, np.int32)
    cdef int32_t[::1] order = np.empty(n, np.int32)
    for j in range(n):
        size[parent[j]] += size[j]
    for j in range(n - 1, -1, -1):
        end[j] = end[parent[j]] - 1
        order[end[j]] = j
        end[parent[j]] -= size[j]
    return np.asarray(order)


cdef inline int32_t find_root(int32_t* ancestor, int32_t j) noexcept nogil:
    while ancestor[j] != j:
        ancestor[j] = ancestor[ancestor[j]]
        j = ancestor[j]
    return j


def count_columns(
    const int64_t[::1] indptr,
    const int32_t[::1] indices,
    const int32_t[::1] parent,
    const int32_t[::1] order,
):
    """The entries in each column of the factor, with the diagonal. `order` is a postorder.

    Row i of the factor is the union of the paths from its entries up to i. Marking +1 where a
    path starts and -1 where it meets the one before makes the counts sums over subtrees.
    """
    cdef int32_t i, j, k, n = <int32_t>parent.shape[0]
    cdef int64_t p
    cdef int64_t[::1] count = np.zeros(n + 1, np.int64)
    cdef int32_t[::1] ancestor = np.arange(n + 1, dtype=np.int32), last = np.full(n, -1, np.int32)
    for k in range(n):
        j = order[k]
        count[j] += last[j] < 0  # a row with no other entry starts at its diagonal
        for p in range(indptr[j], indptr[j + 1]):
            i = indices[p]
            if i > j:
                count[j] += 1
                if last[i] >= 0:
                    count[find_root(&ancestor[0], last[i])] -= 1
                last[i] = j
        ancestor[j] = parent[j]
        count[parent[j]] += count[j] - 1
    return np.asarray(count)[:n]
