from ..records cimport Step
from .formulas cimport Products
from .inverse_hessian cimport Course


cdef bint calls_for_pairs(Course* course, const Products* products, const Step* last) noexcept nogil
cdef bint calls_for_matrix(Course* course, const Products* products) noexcept nogil
