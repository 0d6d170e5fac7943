from ..._vectors.curvature.hessian cimport Hessian
from ..._vectors.curvature.probes cimport Aim
from .inverse_hessian cimport InverseHessian


cdef class Newton(InverseHessian):
    cdef Hessian measured
    cdef Aim step  # which `can_direct` computes
