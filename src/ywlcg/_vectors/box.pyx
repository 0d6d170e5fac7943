"""The limits on x. A side is given as n numbers, as one for all variables, or as none."""

cimport cython
from libc.math cimport INFINITY, isfinite

from .sweep cimport BLOCK_LENGTH, new_vector

cdef double[::1] NO_LOWER = copy_of(BLOCK_LENGTH, NULL, 0, -INFINITY)
cdef double[::1] NO_UPPER = copy_of(BLOCK_LENGTH, NULL, 0, INFINITY)


cdef inline double limit_of(const double* side, Py_ssize_t count, Py_ssize_t i,
                            double otherwise) noexcept nogil:
    return otherwise if count == 0 else side[i if count > 1 else 0]


cdef bint is_a_box(Py_ssize_t n, const double* lower, Py_ssize_t lower_count, const double* upper,
                   Py_ssize_t upper_count) noexcept nogil:
    """Every variable has a finite value between its limits."""
    cdef Py_ssize_t i
    cdef double low, high
    for i in range(min(max(lower_count, upper_count), n)):
        low = limit_of(lower, lower_count, i, -INFINITY)
        high = limit_of(upper, upper_count, i, INFINITY)
        if not (low <= high and low < INFINITY and high > -INFINITY):
            return False
    return True


cdef double[::1] copy_of(Py_ssize_t n, const double* side, Py_ssize_t count, double otherwise):
    cdef double[::1] stored = new_vector(n if count > 1 else min(n + 1, <Py_ssize_t>BLOCK_LENGTH))
    cdef Py_ssize_t i
    for i in range(stored.shape[0]):
        stored[i] = limit_of(side, count, i, otherwise)
    return stored


cdef bint has_finite(const double* side, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if isfinite(side[i]):
            return True
    return False


@cython.final
cdef class Box:
    def __init__(self, Py_ssize_t n):
        self.n, self.lower, self.upper = n, None, None

    cdef void set(self, const double* lower, Py_ssize_t lower_count, const double* upper,
                  Py_ssize_t upper_count):
        self.lower, self.upper = (copy_of(self.n, lower, lower_count, -INFINITY),
                                  copy_of(self.n, upper, upper_count, INFINITY))
        self.has_lower_vector, self.has_upper_vector = lower_count > 1, upper_count > 1
        self.has_limit = has_finite(lower, lower_count) or has_finite(upper, upper_count)

    cdef Limits limits(self, Block block) noexcept nogil:
        if not self.is_on:
            return Limits(lower=NULL, upper=NULL)
        if not self.has_limit:
            return Limits(lower=&NO_LOWER[0], upper=&NO_UPPER[0])
        return Limits(lower=&self.lower[block.start if self.has_lower_vector else 0],
                      upper=&self.upper[block.start if self.has_upper_vector else 0])

    cdef Range range(self, Py_ssize_t i) noexcept nogil:
        if not self.has_limit:
            return Range(lower=-INFINITY, upper=INFINITY)
        return Range(lower=self.lower[i if self.has_lower_vector else 0],
                     upper=self.upper[i if self.has_upper_vector else 0])
