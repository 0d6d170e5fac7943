from ..entries cimport Entries
from ..operators.built cimport BuiltPreconditioner
from .probes cimport Probes


# The state of conjugate gradients, in variables that are scaled to a unit diagonal.
cdef struct Iteration:
    double scale      # the scale of every variable, if the residual has overwritten their own
    double move       # the most that a probe moves a variable
    double factor     # a factor on the right-hand side, which keeps d in range
    double residual   # the squared norm of the residual
    double curvature  # the Rayleigh quotient of the last direction
    double quadratic  # d'Hd
    double gain       # what the last direction added to the decrement
    double symmetric  # the number of variables that show a symmetry
    double length     # |d|
    double step       # the step of the next probe


cdef class Krylov:
    cdef Probes probes
    cdef BuiltPreconditioner built
    # The arguments of the pass in progress.
    cdef Iteration at
    cdef Entries scales
    cdef Entries residual
    cdef bint is_random
    cdef double weight

    cdef bint overwrites_scales(self) noexcept nogil
    cdef void begin(self, Iteration* it, bint is_random) noexcept nogil
    cdef bint begin_at_softest(self, Iteration* it) noexcept nogil
    cdef void measure(self, Iteration* it) noexcept nogil
    cdef void advance(self, Iteration* it) noexcept nogil
