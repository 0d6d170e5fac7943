from .backend cimport Turn
from .working cimport Heading, Vectors

ctypedef int (*Operator)(Py_ssize_t n, const double* v, double* out, void* data) noexcept nogil


# With p = Hg.
cdef struct Transformed:
    double gp
    double old_gp  # g_old'p
    double pp


cdef class Preconditioner:
    cdef Vectors vectors
    cdef Operator function    # or NULL
    cdef void* data
    cdef double[::1] p        # Hg, for a function
    cdef double[::1] p_old    # H g_old; free for other use once the direction is built
    cdef double* diagonal     # or NULL
    cdef double[::1] given    # the user's diagonal
    cdef bint is_given
    # The arguments of the pass in progress.
    cdef Turn by

    cdef void use_function(self, Operator function, void* data)
    cdef void use_diagonal(self, const double* diagonal)
    cdef void remove(self)
    cdef bint is_identity(self) noexcept nogil
    cdef void drop_measured(self) noexcept nogil
    cdef Transformed transform(self, double taken) noexcept nogil
    cdef Heading turn(self, Turn by) noexcept nogil
    cdef void call(self, const double* source, double* out) noexcept nogil


cdef inline void multiply(Py_ssize_t n, const double* a, const double* b,
                          double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a[i] * b[i]
