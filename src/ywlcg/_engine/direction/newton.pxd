from ..._vectors.curvature.hessian cimport Hessian
from ..._vectors.curvature.probes cimport ProbeDirection
from .inverse_hessian cimport InverseHessian


cdef class Newton(InverseHessian):
    cdef Hessian measured
    cdef ProbeDirection step  # which `can_direct` computes
