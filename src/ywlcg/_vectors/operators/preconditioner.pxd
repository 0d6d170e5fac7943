from ..backend cimport DirectionUpdate
from ..entries cimport Entries, Vector
from ..working cimport DirectionTotals, Vectors

ctypedef int (*Operator)(Py_ssize_t n, const void* v, void* out, void* data) noexcept nogil


# The inner products of p = Hg.
cdef struct Transformed:
    double gp
    double old_gp  # g_old'p
    double pp


cdef class Preconditioner:
    cdef Vectors vectors
    cdef Operator function    # or NULL
    cdef void* data
    cdef Vector p             # Hg, if H is a function
    cdef Vector p_old         # H g_old; free for other use once the direction is built
    cdef Entries diagonal     # its data is NULL if there is no diagonal
    cdef Vector given         # the user's diagonal
    cdef bint is_given  # H is the user's, and not a diagonal that the run measured
    cdef bint has_scale       # the function is the inverse Hessian itself, not a multiple
    # The arguments of the pass in progress.
    cdef DirectionUpdate by

    cdef void use_function(self, Operator function, void* data)
    cdef void use_diagonal(self, Entries diagonal)
    cdef void remove(self)
    cdef bint is_identity(self) noexcept nogil
    cdef bint gives_newton_step(self) noexcept nogil
    cdef void drop_measured(self) noexcept nogil
    cdef Transformed transform(self, double taken) noexcept nogil
    cdef DirectionTotals update_direction(self, DirectionUpdate by) noexcept nogil
    cdef void call(self, Vector source, Vector out) noexcept nogil
