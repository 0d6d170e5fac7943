"""Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996).

Departures from the paper:
- The work is capped, since the time on a random graph is far from linear. The variables that
  remain at the cap go last, where the factor is nearly dense in any order.
- The cap also bounds the lists of the elements, so their storage is never compacted.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef enum:
    NONE = -1


@cython.final
cdef class QuotientGraph:
    """A node is a variable until it is eliminated, and then the element (clique) that it leaves."""

    cdef int32_t[::1] lists  # for a variable, its elements and then its neighbours
    cdef int64_t[::1] start
    cdef int32_t[::1] length, elements
    cdef int32_t[::1] weight  # the number of variables in a supervariable; 0 once it is gone
    cdef int32_t[::1] degree  # for an element, its total weight; NONE once it is absorbed
    cdef int32_t[::1] outside  # an element's weight outside the pivot's element
    cdef int32_t[::1] seen_by  # the last pivot to reach the node
    cdef int32_t[::1] head, after, before  # doubly linked lists of the variables of each degree
    cdef int32_t[::1] bucket, same_bucket, key  # a hash table of the variables' lists
    cdef int32_t[::1] follower, last_follower  # the members of each supervariable
    cdef int64_t[::1] mark
    cdef int32_t[::1] order
    cdef int64_t used, work, stamp
    cdef int32_t n, placed, least

    def __init__(self, indptr, indices):
        n = self.n = len(indptr) - 1
        self.used = len(indices)
        self.lists = np.concatenate([indices, np.empty(self.used // 2 + n, np.int32)], dtype="i4")
        self.start = indptr[:n].astype(np.int64)
        self.length, self.degree = np.tile(np.diff(indptr).astype(np.int32), (2, 1))
        self.elements, self.outside, self.key, self.order = np.zeros((4, n), np.int32)
        self.head, self.after, self.before = np.full((3, n), NONE, np.int32)
        self.seen_by, self.bucket, self.same_bucket, self.follower = np.full((4, n), NONE, np.int32)
        self.weight = np.ones(n, np.int32)
        self.last_follower = np.arange(n, dtype=np.int32)
        self.mark = np.zeros(n, np.int64)
        cdef int32_t i
        for i in range(self.n):
            self.link(i)

    cdef void link(self, int32_t i) noexcept:
        cdef int32_t first = self.head[self.degree[i]]
        self.after[i], self.before[i] = first, NONE
        if first != NONE:
            self.before[first] = i
        self.head[self.degree[i]] = i
        self.least = min(self.least, self.degree[i])

    cdef void unlink(self, int32_t i) noexcept:
        if self.after[i] != NONE:
            self.before[self.after[i]] = self.before[i]
        if self.before[i] != NONE:
            self.after[self.before[i]] = self.after[i]
        else:
            self.head[self.degree[i]] = self.after[i]

    cdef void place(self, int32_t i) noexcept:
        """Append the members of supervariable i to the order."""
        self.weight[i] = 0
        while i != NONE:
            self.order[self.placed] = i
            self.placed += 1
            i = self.follower[i]

    cdef int32_t take_pivot(self) noexcept:
        while self.head[self.least] == NONE:
            self.least += 1
        cdef int32_t pivot = self.head[self.least]
        self.unlink(pivot)
        self.place(pivot)
        return pivot

    cdef void gather(self, int32_t pivot, int64_t first, int64_t end) noexcept:
        """Add the variables in a stretch of the lists to the pivot's element."""
        cdef int64_t p
        cdef int32_t i
        for p in range(first, end):
            i = self.lists[p]
            if self.weight[i] and self.seen_by[i] != pivot:
                self.seen_by[i] = pivot
                self.unlink(i)
                self.degree[pivot] += self.weight[i]
                self.lists[self.used] = i
                self.used += 1

    cdef void form_element(self, int32_t pivot) noexcept:
        cdef int64_t p, first = self.start[pivot], new_start = self.used
        cdef int32_t e
        self.degree[pivot] = 0
        for p in range(first, first + self.elements[pivot]):
            e = self.lists[p]
            if self.degree[e] != NONE:
                self.gather(pivot, self.start[e], self.start[e] + self.length[e])
                self.degree[e] = NONE
        self.gather(pivot, first + self.elements[pivot], first + self.length[pivot])
        self.start[pivot], self.length[pivot] = new_start, <int32_t>(self.used - new_start)

    cdef void subtract_from_elements(self, int32_t pivot, int32_t i) noexcept:
        """The paper's Algorithm 2, for one variable of the pivot's element."""
        cdef int64_t p
        cdef int32_t e
        for p in range(self.start[i], self.start[i] + self.elements[i]):
            e = self.lists[p]
            if self.seen_by[e] != pivot:
                self.seen_by[e], self.outside[e] = pivot, self.degree[e]
            self.outside[e] -= self.weight[i]

    cdef int64_t prune(self, int32_t pivot, int32_t i) noexcept:
        """In i's list, replace all that the pivot's element covers by that element.

        Return the weight of i's neighbours outside the element.
        """
        cdef int32_t* row = &self.lists[self.start[i]]
        cdef int32_t k, j, elements, kept = 0
        cdef int64_t beyond = 0
        for k in range(self.elements[i]):
            j = row[k]
            if self.degree[j] == NONE or self.outside[j] == 0:
                self.degree[j] = NONE
            else:
                row[kept], kept, beyond = j, kept + 1, beyond + self.outside[j]
        elements = kept
        for k in range(self.elements[i], self.length[i]):
            j = row[k]
            if self.weight[j] and self.seen_by[j] != pivot:
                row[kept], kept, beyond = j, kept + 1, beyond + self.weight[j]
        # There is room: by symmetry, the list held the pivot or one of its elements.
        row[kept] = row[elements]
        row[elements] = pivot
        self.work += self.length[i]
        self.elements[i], self.length[i] = elements + 1, kept + 1
        return beyond

    cdef void update(self, int32_t pivot, int32_t i) noexcept:
        cdef int64_t p, total = 0, beyond = self.prune(pivot, i)
        if beyond == 0:  # mass elimination: i adds no fill
            self.degree[pivot] -= self.weight[i]
            self.place(i)
            return
        self.degree[i] = <int32_t>min(self.degree[i], beyond)
        for p in range(self.start[i], self.start[i] + self.length[i]):
            total += self.lists[p]
        self.key[i] = total % self.n
        self.same_bucket[i] = self.bucket[self.key[i]]
        self.bucket[self.key[i]] = i

    cdef bint are_alike(self, int32_t i, int32_t j) noexcept:
        cdef int64_t p
        self.work += 1
        if self.length[i] != self.length[j]:
            return False
        self.stamp += 1
        for p in range(self.start[i], self.start[i] + self.length[i]):
            self.mark[self.lists[p]] = self.stamp
        for p in range(self.start[j], self.start[j] + self.length[j]):
            if self.mark[self.lists[p]] != self.stamp:
                return False
        return True

    cdef void merge_bucket(self, int32_t key) noexcept:
        """Join variables with equal lists into supervariables, and empty the bucket."""
        cdef int32_t j, i = self.bucket[key]
        self.bucket[key] = NONE
        while i != NONE:
            j = self.same_bucket[i]
            while j != NONE and self.weight[i]:
                if self.weight[j] and self.are_alike(i, j):
                    self.weight[i] += self.weight[j]
                    self.weight[j] = 0
                    self.follower[self.last_follower[i]] = j
                    self.last_follower[i] = self.last_follower[j]
                j = self.same_bucket[j]
            i = self.same_bucket[i]

    cdef void close_element(self, int32_t pivot) noexcept:
        """Give the element's surviving variables their degrees, and drop the others from it."""
        cdef int64_t p, degree, end = self.used
        cdef int32_t i
        self.used = self.start[pivot]
        for p in range(self.start[pivot], end):
            i = self.lists[p]
            if self.weight[i]:
                degree = min(<int64_t>self.degree[i] + self.degree[pivot], self.n - self.placed)
                self.degree[i] = <int32_t>(degree - self.weight[i])
                self.link(i)
                self.lists[self.used] = i
                self.used += 1
        self.length[pivot] = <int32_t>(self.used - self.start[pivot])

    cdef void eliminate(self, int32_t pivot) noexcept:
        cdef int64_t p
        self.form_element(pivot)
        for p in range(self.start[pivot], self.used):
            self.subtract_from_elements(pivot, self.lists[p])
        for p in range(self.start[pivot], self.used):
            self.update(pivot, self.lists[p])
        for p in range(self.start[pivot], self.used):
            self.merge_bucket(self.key[self.lists[p]])
        self.close_element(pivot)


def order_by_degree(indptr, indices, int64_t max_work):
    """An elimination order for a symmetric graph with no loops and no repeated edges."""
    cdef QuotientGraph graph = QuotientGraph(indptr, indices)
    while graph.placed < graph.n and graph.work < max_work:
        if graph.used + graph.n > graph.lists.shape[0]:
            graph.lists = np.pad(graph.lists, (0, graph.used // 2 + graph.n))
        graph.eliminate(graph.take_pivot())
    while graph.placed < graph.n:
        graph.take_pivot()
    return np.array(graph.order)
