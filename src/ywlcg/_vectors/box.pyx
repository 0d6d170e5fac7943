"""The limits on x. A side is given as n numbers, as one for all variables, or as none."""

cimport cython
from libc.math cimport INFINITY, isfinite

from .entries cimport at, fill, get, of, put
from .sweep cimport BLOCK_LENGTH

cdef int is_single
# For a rank that has no limits of its own. Indexed by is_single.
cdef double[2][BLOCK_LENGTH] NO_LOWER, NO_UPPER
for is_single in range(2):
    fill(BLOCK_LENGTH, -INFINITY, Entries(&NO_LOWER[is_single][0], is_single))
    fill(BLOCK_LENGTH, INFINITY, Entries(&NO_UPPER[is_single][0], is_single))


cdef inline double limit_of(Side side, Py_ssize_t i, double otherwise) noexcept nogil:
    return otherwise if side.count == 0 else get(side.limits, i if side.count > 1 else 0)


cdef bint is_a_box(Py_ssize_t n, Side lower, Side upper) noexcept nogil:
    """Every variable has a finite value between its limits."""
    cdef Py_ssize_t i
    cdef double low, high
    for i in range(min(max(lower.count, upper.count), n)):
        low, high = limit_of(lower, i, -INFINITY), limit_of(upper, i, INFINITY)
        if not (low <= high and low < INFINITY and high > -INFINITY):
            return False
    return True


cdef Vector copy_of(Sweep sweep, Side side, double otherwise):
    cdef Vector stored = sweep.new_vector(
        sweep.n if side.count > 1 else min(sweep.n + 1, <Py_ssize_t>BLOCK_LENGTH))
    cdef Entries out = at(stored, 0)
    cdef Py_ssize_t i
    for i in range(stored.shape[0]):
        put(out, i, limit_of(side, i, otherwise))
    return stored


cdef bint has_finite(Side side) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(side.count):
        if isfinite(get(side.limits, i)):
            return True
    return False


@cython.final
cdef class Box:
    def __init__(self, Sweep sweep):
        self.sweep, self.lower, self.upper = sweep, None, None

    cdef void set(self, Side lower, Side upper):
        self.lower, self.upper = (copy_of(self.sweep, lower, -INFINITY),
                                  copy_of(self.sweep, upper, INFINITY))
        self.has_lower_vector, self.has_upper_vector = lower.count > 1, upper.count > 1
        self.has_limit = has_finite(lower) or has_finite(upper)

    cdef Limits limits(self, Block block) noexcept nogil:
        if not self.is_on:
            return Limits(lower=NULL, upper=NULL)
        if not self.has_limit:
            return Limits(lower=&NO_LOWER[self.sweep.precision.is_single][0],
                          upper=&NO_UPPER[self.sweep.precision.is_single][0])
        return Limits(lower=&self.lower[block.start if self.has_lower_vector else 0, 0],
                      upper=&self.upper[block.start if self.has_upper_vector else 0, 0])

    cdef Range range(self, Py_ssize_t i) noexcept nogil:
        if not self.has_limit:
            return Range(lower=-INFINITY, upper=INFINITY)
        return Range(lower=of(self.lower, i if self.has_lower_vector else 0),
                     upper=of(self.upper, i if self.has_upper_vector else 0))
