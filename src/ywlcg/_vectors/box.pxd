from .backend cimport Limits
from .sweep cimport Block


cdef struct Range:
    double lower
    double upper


cdef class Box:
    cdef Py_ssize_t n
    # None until given. A side that is one number is a block of it, which every block reads.
    cdef double[::1] lower
    cdef double[::1] upper
    cdef bint has_lower_vector
    cdef bint has_upper_vector
    cdef bint has_limit  # a finite one, on this rank
    cdef bint is_on      # on any rank

    cdef void set(self, const double* lower, Py_ssize_t lower_count, const double* upper,
                  Py_ssize_t upper_count)
    cdef Limits limits(self, Block block) noexcept nogil
    cdef Range range(self, Py_ssize_t i) noexcept nogil


cdef bint is_a_box(Py_ssize_t n, const double* lower, Py_ssize_t lower_count, const double* upper,
                   Py_ssize_t upper_count) noexcept nogil
