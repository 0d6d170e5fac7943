from libc.stdint cimport int64_t

from ..records cimport Step
from .formulas cimport Products
from .inverse_hessian cimport DirectionState
from .lbfgs cimport LimitedMemory


cdef bint needs_lbfgs(DirectionState* state, const Products* products,
                      const Step* last) noexcept nogil
cdef bint needs_dense(DirectionState* state, const Products* products, LimitedMemory memory,
                      int64_t steps) noexcept nogil
