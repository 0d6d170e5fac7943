from .hessian cimport Hessian


cdef double decompose(Hessian h, double change, double least_error, double margin) noexcept nogil
