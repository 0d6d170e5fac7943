from ..._vectors.curvature.diagonal cimport Diagonal, Summary
from ..._vectors.curvature.hessian cimport Hessian
from ..._vectors.curvature.krylov cimport Iteration, Krylov
from ..._vectors.curvature.probes cimport ProbeDirection, Probes
from ..records cimport Trial
from .classify cimport Tolerances
from .consistency cimport Scan
from .estimate cimport Estimate, Request


# In this order, each only if it is needed.
cdef enum Stage:
    ABANDONED    # the probe is one that another release asked for
    COLUMNS      # of the whole Hessian; or else
    SCALES       # its diagonal
    REPEAT       # does f repeat its value?
    CONSISTENCY  # does f follow its gradient?
    ZERO         # has f really vanished?
    SADDLE       # does f fall where the whole Hessian curves down?
    FLATS        # what does f do far along each flat direction?
    ASIDE        # does f fall close by, along them all?
    NEWTON       # what do products with the Hessian add to the decrement?
    SOFTEST      # is the curvature negative along the preconditioner's softest mode,
    LANCZOS      # or anywhere else?
    DESCENT      # does f fall along it?
    ACTIVE       # does f rise as variables leave their bounds?
    OUTWARD      # does f rise again far out?


# The probe whose f is least like what the slopes predict.
cdef struct WorstProbe:
    Py_ssize_t axis  # or -1 if it moved all variables
    double step
    double misfit
    double change    # by which f curves over the move of each variable


# A search along d by values of f.
cdef struct Walk:
    int part
    int level         # the farthest stop at which f has not changed,
    int higher        # and the nearest at which it has risen, or 0
    double first      # step
    double longest
    double lowest     # f,
    double best_step  # and where it was found
    bint is_tail


# Amounts of f are in the engine's units.
cdef struct Work:
    int stage
    int probes        # in this stage,
    int spent         # and in the test
    int status        # as the estimate stands
    double next       # the step to evaluate at
    bint is_move      # x is to move there
    bint has_moved
    Trial origin
    ProbeDirection direction           # of d
    double change     # by which f should curve over the move of one variable or direction
    double contrast   # among the scales
    Py_ssize_t index  # of the direction in hand
    int round
    double error      # in the whole Hessian, where its diagonal is 1
    bint took_scales  # from the preconditioner, whose vector the test has borrowed
    bint is_stale     # the scales were measured with moves of the wrong size
    WorstProbe worst
    bint is_scanning
    Scan scan
    Iteration iteration
    double gain       # in the decrement, from the products so far
    double softest    # curvature among them
    double goal       # for their squared residual
    bint curves_down  # along d
    bint is_descending
    Walk walk


cdef class Prober:
    cdef Probes probes
    cdef Diagonal diagonal
    cdef Krylov krylov
    cdef Hessian hessian
    cdef const Tolerances* tolerances
    cdef Request request
    cdef Estimate estimate
    cdef Work work
    cdef double scales_unit  # of f when the scales were measured; 0 if there are none

    # These four return whether to evaluate at x + work.next d.
    cdef bint probe(self, ProbeDirection direction, double step) noexcept nogil
    cdef bint probe_at(self, double step) noexcept nogil
    cdef bint move_to(self, double step) noexcept nogil
    cdef bint leave_for(self, double step) noexcept nogil

    cdef double same_f(self) noexcept nogil
    cdef double least_fall(self) noexcept nogil
    cdef double wanted_change(self, Summary known, double count) noexcept nogil
    cdef void note_diagonal(self, Summary summary) noexcept nogil
    cdef void note_misfit(self, WorstProbe worst) noexcept nogil
