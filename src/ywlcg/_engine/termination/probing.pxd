from ..._vectors.newton cimport Newton
from ..._vectors.probes cimport Aim, Criteria, Probes
from ..records cimport Iterate, Trial
from .classify cimport Tolerances
from .consistency cimport Scan
from .estimate cimport Estimate, Request


cdef enum:
    MOST_FOR_NEWTON = 100  # variables: with more, a few iterations would find no valley


# In this order, each only if it is needed.
cdef enum Stage:
    ABANDONED    # the probe is one that another release asked for
    CURVATURE    # how does each entry of g grow?
    REPEAT       # does f repeat its value?
    CONSISTENCY  # does f follow its gradient?
    NEWTON       # what is the decrement with the full Hessian?
    IDLE         # does f ignore the variables whose entry of g is 0?
    ACTIVE       # does f rise as variables leave their bounds?
    OUTWARD      # does f rise again far out?


# In the engine's units.
cdef struct Work:
    int stage
    int probes       # in this stage
    double next      # the step to evaluate at
    Trial origin
    Aim aim          # of d, with `room` cut to what is allowed
    double count     # of the free variables
    double energy    # of each one's move at a step of 1; 0 unless their scales are known
    Criteria criteria
    bint is_sized    # by a probe over which f was quadratic
    bint has_idle
    bint is_badly_scaled
    Trial last       # the last probe for curvature
    bint is_scanning
    Scan scan
    double residual  # of Newton's equations


cdef class Prober:
    cdef Probes probes
    cdef Newton newton  # or None
    cdef bint is_small  # enough for it, over all ranks
    cdef const Iterate* at
    cdef const Tolerances* tolerances
    cdef Request request
    cdef Estimate estimate
    cdef Work work

    # Both return whether to evaluate at x + work.next d. If not, the estimate is ready.
    cdef bint begin(self) noexcept nogil
    cdef bint advance(self, Trial trial, bint is_best) noexcept nogil
