from .formulas cimport Products
from .inverse_hessian cimport InverseHessian


cdef class Fixed(InverseHessian):
    cdef bint measure(self, Products* products, double taken) noexcept nogil
