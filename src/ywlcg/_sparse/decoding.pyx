"""The inner loops of the search for a pattern. Callers must keep every index in range.

A pair is an entry above the diagonal. `groups` holds the group of each variable in one round, and a
table has a row for each variable and a column for each group.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t

import numpy as np

# The index of a word's only bit, by the top six bits of its product with a de Bruijn sequence.
cdef uint64_t DE_BRUIJN = 0x03F79D71B4CB0A89
cdef int[64] BIT_INDEX
cdef int shift
for shift in range(64):
    BIT_INDEX[(DE_BRUIJN << shift) >> 58] = shift


cdef inline int lowest_bit(uint64_t word) noexcept nogil:
    return BIT_INDEX[((word & (~word + 1)) * DE_BRUIJN) >> 58]


@cython.final
cdef class Decoder:
    """Lists the pairs in which each row changed with the other's group, in every round.

    `changed[p, b]` has a bit for each of the 64 rows of block b in probe p. `probes[i, r]` is the
    probe that moved variable i in round r. In the first `shared` rounds a block moved as one, so a
    few words rule out most of the 4,096 pairs between two blocks.
    """

    cdef const uint64_t[:, ::1] changed
    cdef const int32_t[:, ::1] probes
    cdef const int32_t[:, ::1] block_probes
    cdef uint64_t[::1] own  # the column of `changed` for the block of rows being scanned
    cdef int32_t[:, ::1] found
    cdef Py_ssize_t shared, count

    def __init__(self, changed, probes, shared):
        self.changed, self.probes, self.shared = changed, probes, shared
        self.block_probes = np.ascontiguousarray(probes[::64])
        self.own = np.empty(len(changed), np.uint64)

    def pairs(self, Py_ssize_t limit):
        """Return the pairs, or None as soon as they seem likely to number more than `limit`."""
        cdef Py_ssize_t a, p, blocks = self.changed.shape[1]
        cdef double left
        found = np.empty((limit, 2), np.int32)
        self.found, self.count = found, 0
        for a in range(blocks):
            with nogil:
                for p in range(self.own.shape[0]):
                    self.own[p] = self.changed[p, a]
                self.scan_block(a)
            left = 1 - (a + 1.0) / blocks
            if self.count > limit * min(1.0, 1.05 - left * left):
                return None
        return found[:self.count].copy()

    cdef void scan_block(self, Py_ssize_t a) noexcept nogil:
        cdef Py_ssize_t b, r, i
        cdef uint64_t rows, columns, every = ~(<uint64_t>0)
        for b in range(a, self.changed.shape[1]):
            rows = columns = every
            for r in range(self.shared):
                rows &= self.own[self.block_probes[b, r]]
                columns &= self.changed[self.block_probes[a, r], b]
            while rows and columns:
                i = 64 * a + lowest_bit(rows)
                if i < self.probes.shape[0]:
                    self.scan_row(i, b, columns)
                rows &= rows - 1

    cdef inline void scan_row(self, Py_ssize_t i, Py_ssize_t b, uint64_t columns) noexcept nogil:
        cdef Py_ssize_t r, j
        cdef uint64_t bit
        for r in range(self.shared, self.probes.shape[1]):
            columns &= self.changed[self.probes[i, r], b]
        while columns:
            j = 64 * b + lowest_bit(columns)
            columns &= columns - 1
            if not i < j < self.probes.shape[0]:
                continue
            bit = (<uint64_t>1) << (i & 63)
            for r in range(self.shared, self.probes.shape[1]):
                bit &= self.own[self.probes[j, r]]
            if bit:
                if self.count < self.found.shape[0]:
                    self.found[self.count, 0], self.found[self.count, 1] = i, j
                self.count += 1


def tally(const int32_t[:, ::1] pairs, const int32_t[::1] groups, Py_ssize_t width):
    """Count the entries of each row in each group, with the diagonal. Counts stop at 2."""
    table = np.zeros((groups.shape[0], width), np.uint8)
    cdef uint8_t[:, ::1] counts = table
    cdef Py_ssize_t p, i, j
    with nogil:
        for i in range(groups.shape[0]):
            counts[i, groups[i]] = 1
        for p in range(pairs.shape[0]):
            i, j = pairs[p, 0], pairs[p, 1]
            counts[i, groups[j]] += counts[i, groups[j]] < 2
            counts[j, groups[i]] += counts[j, groups[i]] < 2
    return table


def ends_marked(
    const int32_t[:, ::1] pairs, const int32_t[::1] groups, const uint8_t[:, ::1] table
):
    """For each pair (i, j), count the nonzeros among table[i, group of j] and its mirror."""
    result = np.empty(pairs.shape[0], np.uint8)
    cdef uint8_t[::1] ends = result
    cdef Py_ssize_t p, i, j
    with nogil:
        for p in range(pairs.shape[0]):
            i, j = pairs[p, 0], pairs[p, 1]
            ends[p] = (table[i, groups[j]] != 0) + (table[j, groups[i]] != 0)
    return result


def breadth_first_ranks(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] roots
):
    """The rank at which a breadth-first search reaches each vertex.

    `roots` lists every vertex, in the order in which to start new components.
    """
    result = np.full(roots.shape[0], -1, np.int32)
    cdef int32_t[::1] ranks = result, queue = np.empty_like(result)
    cdef Py_ssize_t r, p, head = 0, tail = 0
    with nogil:
        for r in range(roots.shape[0]):
            if ranks[roots[r]] < 0:
                ranks[roots[r]], queue[tail] = tail, roots[r]
                tail += 1
            while head < tail:
                for p in range(indptr[queue[head]], indptr[queue[head] + 1]):
                    if ranks[indices[p]] < 0:
                        ranks[indices[p]], queue[tail] = tail, indices[p]
                        tail += 1
                head += 1
    return result
