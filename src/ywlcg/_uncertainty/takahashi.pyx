"""The entries of an inverse on the pattern of its factor (Takahashi, Fagan and Chin, 1973).

With A = LDL' and Z its inverse, column j of Z follows from the later columns: over the rows S that
column j of L has below the diagonal, Z[S, j] = -Z[S, S] L[S, j].
"""

from libc.stdint cimport int32_t, int64_t

import numpy as np


def factor_rows(const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] parent,
                const int64_t[::1] starts):
    """The rows in each column of L, the diagonal first. SuperLU leaves out those that are 0."""
    cdef int32_t i, j, n = <int32_t>parent.shape[0]
    cdef int64_t p
    cdef int32_t[::1] rows = np.empty(starts[n], np.int32), seen = np.full(n, -1, np.int32)
    cdef int64_t[::1] end = np.array(starts)
    for i in range(n):
        rows[end[i]], seen[i] = i, i
        end[i] += 1
        for p in range(indptr[i], indptr[i + 1]):
            j = indices[p]
            while j < i and seen[j] != i:
                rows[end[j]], seen[j] = i, i
                end[j] += 1
                j = parent[j]
    return np.asarray(rows)


def inverse_diagonal(const int64_t[::1] starts, const int32_t[::1] rows, factor,
                     const double[::1] pivots):
    """`factor` is L, as a csc matrix. `starts` and `rows` are its whole pattern."""
    cdef const int32_t[::1] stored_starts = factor.indptr, stored_rows = factor.indices
    cdef const double[::1] stored = factor.data
    cdef Py_ssize_t i, j, k, p, q, n = pivots.shape[0]
    cdef double[::1] z = np.empty(rows.shape[0]), column = np.zeros(n), product = np.zeros(n)
    cdef double total
    with nogil:
        for j in range(n - 1, -1, -1):
            for p in range(stored_starts[j], stored_starts[j + 1]):
                column[stored_rows[p]] = stored[p]
            for p in range(starts[j] + 1, starts[j + 1]):
                product[rows[p]] = 0
            # Z is symmetric, so each entry of its lower triangle serves twice.
            for p in range(starts[j] + 1, starts[j + 1]):
                k = rows[p]
                total = z[starts[k]] * column[k]
                for q in range(starts[k] + 1, starts[k + 1]):
                    i = rows[q]
                    total += z[q] * column[i]
                    product[i] += z[q] * column[k]
                product[k] += total
            z[starts[j]], column[j] = 1 / pivots[j], 0
            for p in range(starts[j] + 1, starts[j + 1]):
                z[p] = -product[rows[p]]
                z[starts[j]] -= z[p] * column[rows[p]]
                column[rows[p]] = 0
    return np.asarray(z)[starts[:n]]
