from ..._vectors.curvature.hessian cimport Hessian
from ..._vectors.operators.dense cimport Matrix
from .inverse_hessian cimport InverseHessian
from .lbfgs cimport LimitedMemory


cdef class Dense(InverseHessian):
    cdef Matrix matrix
    cdef bint has_matrix  # the matrix has been initialised
    cdef bint has_pair    # the matrix has had an update, so it has the right scale

    cdef void take_over(self, LimitedMemory memory) noexcept nogil
    cdef void start_from(self, Hessian measured) noexcept nogil
