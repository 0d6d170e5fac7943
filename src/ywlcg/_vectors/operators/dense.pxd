from .pairs cimport PairStore
from .preconditioner cimport Preconditioner
from ..entries cimport Entries
from ..working cimport DirectionTotals, Vectors


# The inner products of the current pair (s, y).
cdef struct Pair:
    double sy
    double shs  # the sum of s_i^2 / H_ii, which is s'H^-1 s if H is diagonal
    double yhy


cdef class Matrix:
    cdef Vectors vectors
    cdef Py_ssize_t n
    cdef double* columns  # the columns of the upper triangle, end to end; NULL until `allocate`
    # Work vectors of length n.
    cdef double* is_free  # 1, or 0 for a variable on a bound, whose row is only its diagonal entry
    cdef double* s
    cdef double* y
    cdef double* w
    cdef double* p        # Hg, or Hy

    cdef bint allocate(self) noexcept nogil
    cdef void start_from(self, Preconditioner initial, PairStore pairs) noexcept nogil
    cdef void start_from_scales(self, Entries scales) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void add_square(self, const double* u, double weight) noexcept nogil
    cdef void scale(self, double factor) noexcept nogil
    cdef void take_step(self, double step) noexcept nogil
    cdef void take_pair(self, PairStore pairs, Py_ssize_t slot) noexcept nogil
    cdef Pair measure_pair(self) noexcept nogil
    cdef void update(self, Pair pair, double factor) noexcept nogil
    cdef double apply(self) noexcept nogil
    cdef double length(self) noexcept nogil
    cdef DirectionTotals begin_line(self, double first) noexcept nogil


cdef double bytes_for(Py_ssize_t n) noexcept nogil
