from ..._vectors.operators.built cimport BuiltPreconditioner
from ..._vectors.operators.pairs cimport PairStore
from .inverse_hessian cimport InverseHessian


cdef class LimitedMemory(InverseHessian):
    cdef PairStore pairs
    cdef BuiltPreconditioner built
    cdef double[:, ::1] sy    # s_i'y_j, for i no newer than j
    cdef double[::1] sg       # S'g
    cdef double scale         # of the user's preconditioner, when that is the initial one
    cdef bint is_scaled       # B starts from measured curvatures, and outlives the pairs

    cdef Py_ssize_t slot_aged(self, Py_ssize_t age) noexcept nogil
    cdef double overlap(self) noexcept nogil
