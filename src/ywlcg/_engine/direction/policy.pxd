from libc.stdint cimport int64_t

from ..records cimport Step
from .formulas cimport Products
from .inverse_hessian cimport Course
from .lbfgs cimport LimitedMemory


cdef bint calls_for_pairs(Course* course, const Products* products, const Step* last) noexcept nogil
cdef bint calls_for_matrix(Course* course, const Products* products, LimitedMemory memory,
                           int64_t steps) noexcept nogil
