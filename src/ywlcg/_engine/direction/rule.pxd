from ..._vectors.curvature.hessian cimport Hessian
from ..._vectors.operators.built cimport BuiltPreconditioner
from ..._vectors.operators.pairs cimport PairStore
from ..._vectors.operators.preconditioner cimport Preconditioner
from ..._vectors.curvature.diagonal cimport Diagonal
from ..._vectors.working cimport InnerProducts, Vectors
from ..records cimport Iterate, Settings, Step
from .bfgs cimport Dense
from .fixed cimport Fixed
from .inverse_hessian cimport DirectionState, InverseHessian
from .lbfgs cimport LimitedMemory
from .newton cimport Newton


cdef class DirectionRule:
    cdef const Settings* settings
    cdef Vectors vectors
    cdef Preconditioner preconditioner
    cdef DirectionState state
    cdef Fixed fixed
    cdef LimitedMemory memory  # or None
    cdef Dense dense
    cdef Newton newton
    cdef BuiltPreconditioner built
    cdef const Iterate* at

    cdef void connect(self, InverseHessian h)
    cdef void hold_pairs(self, PairStore pairs)
    cdef bint has_memory(self) noexcept nogil
    cdef void begin(self, double variables) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef void retreat(self) noexcept nogil
    cdef void rescale(self, Diagonal measured) noexcept nogil
    cdef bint may_take_hessian(self) noexcept nogil
    cdef bint take_hessian(self) noexcept nogil
    cdef void guess_diagonal(self, Diagonal out, const Step* last) noexcept nogil
    cdef double least_ratio(self) noexcept nogil
    cdef bint restart(self, const InnerProducts* dots, double distance, double longest,
                      bint by_newton) noexcept nogil
    cdef bint follow(self, const InnerProducts* dots, const Step* last,
                     double longest) noexcept nogil
    cdef void note_length(self, double dd) noexcept nogil
