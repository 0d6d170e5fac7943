from ..._vectors.curvature.hessian cimport Hessian
from ..._vectors.operators.hooked cimport Hooked
from ..._vectors.operators.pairs cimport PairStore
from ..._vectors.operators.preconditioner cimport Preconditioner
from ..._vectors.curvature.diagonal cimport Diagonal
from ..._vectors.working cimport Reading, Vectors
from ..records cimport Iterate, Settings, Step
from .bfgs cimport Dense
from .fixed cimport Fixed
from .inverse_hessian cimport Course, InverseHessian
from .lbfgs cimport LimitedMemory
from .newton cimport Newton


cdef class Steering:
    cdef const Settings* settings
    cdef Vectors vectors
    cdef Preconditioner preconditioner
    cdef Course course
    cdef Fixed fixed
    cdef LimitedMemory memory  # or None
    cdef Dense dense
    cdef Newton newton
    cdef Hooked built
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
    cdef bint restart(self, const Reading* reading, double distance, double longest,
                      bint by_newton) noexcept nogil
    cdef bint follow(self, const Reading* reading, const Step* last, double longest) noexcept nogil
    cdef void note_length(self, double dd) noexcept nogil
