from libc.stdint cimport int64_t

from ..._vectors.operators.preconditioner cimport Preconditioner
from ..._vectors.curvature.diagonal cimport Diagonal
from ..._vectors.working cimport Vectors
from ..records cimport Line, Settings, Step
from .formulas cimport Products


cdef struct DirectionState:
    Line line
    int64_t cycle         # steps since the last restart
    double loss           # the loss of conjugacy, summed over the run
    int64_t cg_steps
    double variables      # n, over all ranks
    bint memory_on
    int64_t memory_from   # the steps taken before L-BFGS came on, or -1
    int64_t window_steps  # the steps so far in the window over which policy.pyx judges L-BFGS
    double window_gg      # |g|^2 at the start of that window
    double log_misfit     # a running mean that shows the condition number; see lbfgs.pyx
    bint dense_on
    int64_t dense_from
    double peak_gg        # the largest |g|^2 so far
    # For a preconditioner H and p = Hg: g'p, |p|, and the previous |p|.
    double gp
    double p_length
    double p_old_length


cdef class InverseHessian:
    cdef const Settings* settings
    cdef DirectionState* state
    cdef Vectors vectors
    cdef Preconditioner preconditioner  # the fixed H, with which the others begin

    cdef bint needs_products(self) noexcept nogil
    cdef bint can_direct(self, const Step* last) noexcept nogil
    cdef Line direct(self, const Step* last, const Products* products,
                     double longest) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef void retreat(self) noexcept nogil
    cdef void rescale(self, Diagonal measured) noexcept nogil
    cdef void guess_diagonal(self, Diagonal out, double curvature) noexcept nogil
    cdef double least_ratio(self) noexcept nogil
