from .backend cimport Limits
from .entries cimport Entries, Vector
from .sweep cimport Block, Sweep


cdef struct Side:
    Entries limits
    Py_ssize_t count


cdef struct Range:
    double lower
    double upper


cdef class Box:
    cdef Sweep sweep
    # None until given. A side that is one number is a block of it, which every block reads.
    cdef Vector lower
    cdef Vector upper
    cdef bint has_lower_vector
    cdef bint has_upper_vector
    cdef bint has_limit  # a finite one, on this rank
    cdef double extent   # the largest such in magnitude, and at least 1; or 0
    cdef bint is_on      # on any rank
    # Where f is not finite on a bound, the run keeps to these, just inside.
    cdef bint is_narrowed
    cdef Vector inner_lower
    cdef Vector inner_upper

    cdef void set(self, Side lower, Side upper)
    cdef bint hold_inner(self) noexcept nogil
    cdef void narrow(self, Vector x) noexcept nogil
    cdef double widest_gap(self, Vector x) noexcept nogil
    cdef Limits limits(self, Block block) noexcept nogil
    cdef Range range(self, Py_ssize_t i) noexcept nogil
    cdef Range range_in_force(self, Py_ssize_t i) noexcept nogil


cdef bint is_a_box(Py_ssize_t n, Side lower, Side upper) noexcept nogil
