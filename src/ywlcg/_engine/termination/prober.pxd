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
    ABANDONED    # an older release asked for this probe, so it is ignored
    COLUMNS      # measure the whole Hessian
    SCALES       # or else measure its diagonal
    REPEAT       # does f repeat its value?
    CONSISTENCY  # does f follow its gradient?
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
    Py_ssize_t axis  # the variable that it moved, or -1 if it moved all
    double step
    double misfit
    double change    # u'Hu, for the move u of each variable


# A search along d by values of f.
cdef struct Walk:
    int part
    int level         # the farthest stop at which f has not changed
    int higher        # the nearest stop at which it has risen, or 0
    double first      # the first step
    double longest
    double lowest     # the lowest f
    double best_step  # the step at which it was found
    bint is_tail


# Amounts of f are in the engine's units.
cdef struct Work:
    int stage
    int probes        # the probes of this stage
    int spent         # the probes that count against the allowance
    int status        # the status that the estimate would get now
    double next       # the step to evaluate at
    bint is_move      # x is to move there
    bint has_moved
    Trial origin
    ProbeDirection direction
    double change     # the wanted u'Hu, for the move u of one variable or direction
    Py_ssize_t index  # of the direction in hand
    int round
    double error      # the error in the whole Hessian, scaled to a unit diagonal
    bint took_scales  # the test has borrowed the vector that held the preconditioner
    bint is_stale     # the scales were measured with moves of the wrong size
    WorstProbe worst
    bint is_scanning
    Scan scan
    Iteration iteration
    double gain       # the decrement that the products have found so far
    double softest    # the least curvature among the products
    double goal       # the Lanczos steps end at this squared residual
    bint curves_down  # the curvature along d is not positive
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
    cdef double scales_unit  # the unit of f when the scales were measured; 0 if there are none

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
