from .best cimport Best
from .entries cimport Entries
from .operators.preconditioner cimport Preconditioner
from .operators.pairs cimport PairStore
from .working cimport Vectors


cdef enum:
    UNEVEN = 100  # a move with this many times less energy than the mean


cdef struct Aim:
    double slope       # g'd
    double length      # |d|
    double resolution  # the change in f, by g, that the rounding of x can add to any step
    double room        # a step that stays clear of the bounds


# A probe moves each free x_i by some u_i, which changes g_i by y_i. |u_i y_i| is that move's
# energy, |y_i / g_i| its growth, and g_i^2 |u_i / y_i| the variable's Newton decrement.
cdef struct Response:
    double count
    double energy
    double mean_energy
    double size  # x'diag(H)x
    double decrement
    double top_decrement
    double top_step


# A variable that meets all of these has passed, and no later probe can fail it: among many
# variables, some y_i of each probe cancel by chance.
cdef struct Criteria:
    double growth
    double energy
    double decrement
    double step    # relative to max(|x_i|, length)
    double length


# The worst over all variables.
cdef struct Census:
    double growth
    double decrement        # if the other variables' moves caused as much of y_i as they can,
    double least_decrement  # and if they cancelled as much
    double step
    double uneven  # the number whose energy is far below the mean
    double idle    # the number on which f seems not to depend


cdef class Probes:
    cdef Vectors vectors
    cdef Best best
    cdef double most_move     # keeps d, and its squares, in range; and so does its inverse
    cdef double next_to_zero  # of the stand-in length: less than any unit in use
    cdef double f             # at x
    cdef double norm
    cdef double slack         # a decrease too small to be worth the rest of the way to a bound
    # The latest probe.
    cdef double step
    cdef Entries g_probe
    cdef double mean_energy
    # The arguments of the pass in progress.
    cdef Criteria criteria
    cdef double share
    cdef double target
    cdef Entries out
    cdef bint inverts
    cdef bint moves_all

    cdef void stand_at(self, double f, double norm, double slack) noexcept nogil
    cdef void leave_line(self) noexcept nogil
    cdef Aim aim(self, double share, double length) noexcept nogil
    cdef void take(self, double step, bint is_best) noexcept nogil
    cdef Response weigh(self, double length) noexcept nogil
    cdef Census count(self, Criteria criteria) noexcept nogil
    cdef Aim resize(self, Criteria criteria, double energy, double most_growth) noexcept nogil
    cdef Aim aim_at_idle(self, double length) noexcept nogil
    cdef Aim aim_at_active(self, double rise, double share, double length) noexcept nogil
    cdef Aim aim_outward(self, bint moves_all) noexcept nogil
    cdef void scale_pairs(self, PairStore pairs, double energy) noexcept nogil
    cdef void scale_preconditioner(self, Preconditioner h, double energy) noexcept nogil


cdef double as_made(Probes p, double x, double move) noexcept nogil
cdef bint is_active(Probes p, Py_ssize_t i) noexcept nogil
cdef double room_for(Vectors v, Py_ssize_t i, double move) noexcept nogil
