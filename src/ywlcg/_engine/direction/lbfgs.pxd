from ..._vectors.operators.built cimport BuiltPreconditioner
from ..._vectors.operators.pairs cimport PairStore
from .inverse_hessian cimport InverseHessian


cdef class LimitedMemory(InverseHessian):
    cdef PairStore pairs
    cdef BuiltPreconditioner built
    cdef double[:, ::1] sy  # s_i'y_j, for i no newer than j
    cdef double[::1] sg     # S'g
    cdef double scale       # the factor on the caller's preconditioner, if that is the initial H
    cdef bint is_scaled     # the diagonal B was measured, so it is kept when the pairs are dropped

    cdef Py_ssize_t slot_aged(self, Py_ssize_t age) noexcept nogil
    cdef double overlap(self) noexcept nogil
