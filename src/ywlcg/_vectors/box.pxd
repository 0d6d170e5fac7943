from .backend cimport Limits
from .entries cimport Entries, Vector
from .sweep cimport Block, Sweep


# The lower or the upper bounds: `count` is n, 1 for a common bound, or 0 for none.
cdef struct Side:
    Entries limits
    Py_ssize_t count


cdef struct Range:
    double lower
    double upper


cdef class Box:
    cdef Sweep sweep
    # None until bounds are set. A side that is one number is stored as one block filled with it.
    cdef Vector lower
    cdef Vector upper
    cdef bint has_lower_vector
    cdef bint has_upper_vector
    cdef bint has_limit  # some bound on this rank is finite
    cdef double extent   # the largest magnitude of a finite bound, at least 1; 0 if there is none
    cdef bint is_on      # some bound on any rank is finite
    # If f is not finite on a bound, the run keeps to an inner box, just inside the given one.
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
