"""The loops of a star colouring, and of the recovery of entries from it."""

from cython cimport floating
from libc.stdint cimport int32_t, uint64_t

import numpy as np

cdef uint64_t ONE = 1


cdef inline void forbid(
    uint64_t* forbidden, const uint64_t* seen, Py_ssize_t colour, Py_ssize_t words
) noexcept nogil:
    """Forbid a neighbour's colour, and the lower colours that are `seen` next to that neighbour.

    If the neighbour has no colour yet, forbid all the colours next to it.
    """
    cdef Py_ssize_t w, whole = words if colour < 0 else colour >> 6
    cdef uint64_t bit = ONE << (colour & 63)
    for w in range(whole):
        forbidden[w] |= seen[w]
    if colour >= 0:
        forbidden[whole] |= bit | (seen[whole] & (bit - 1))


cdef inline Py_ssize_t first_free(const uint64_t* forbidden, Py_ssize_t words) noexcept nogil:
    cdef Py_ssize_t w, bit = 0
    for w in range(words):
        if ~forbidden[w]:
            while forbidden[w] >> bit & 1:
                bit += 1
            return 64 * w + bit
    return -1


def colour_greedily(
    const Py_ssize_t[::1] indptr,
    const int32_t[::1] indices,
    const int32_t[::1] order,
    Py_ssize_t words,
):
    """Return the colour of each variable, or None if more than 64 * words colours are needed."""
    result = np.full(order.shape[0], -1, np.int32)
    cdef int32_t[::1] colours = result
    cdef uint64_t[:, ::1] seen = np.zeros((order.shape[0], words), np.uint64)
    cdef uint64_t[::1] forbidden = np.empty(words, np.uint64)
    cdef Py_ssize_t k, v, p, colour, used = 1
    for k in range(order.shape[0]):
        v = order[k]
        forbidden[:] = 0
        for p in range(indptr[v], indptr[v + 1]):
            forbid(&forbidden[0], &seen[indices[p], 0], colours[indices[p]], used)
        colour = first_free(&forbidden[0], words)
        if colour < 0:
            return None
        colours[v], used = colour, max(used, (colour >> 6) + 1)
        for p in range(indptr[v], indptr[v + 1]):
            seen[indices[p], colour >> 6] |= ONE << (colour & 63)
    return result


def recover(
    const Py_ssize_t[::1] indptr,
    const int32_t[::1] indices,
    const Py_ssize_t[::1] mirrors,
    const int32_t[::1] colours,
    Py_ssize_t colour,
    const double[::1] change,
    const double[::1] steps,
    floating[:] values,
):
    """Write to `values` the entries that couple this colour with itself or a higher one."""
    cdef Py_ssize_t j, p
    with nogil:
        for j in range(colours.shape[0]):
            if colours[j] == colour and steps[j] != 0:
                for p in range(indptr[j], indptr[j + 1]):
                    if colours[indices[p]] >= colour:
                        values[p] = change[indices[p]] / steps[j]
                        values[mirrors[p]] = values[p]
