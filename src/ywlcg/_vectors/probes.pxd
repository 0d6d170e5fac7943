from .best cimport Best
from .entries cimport Entries
from .metric cimport Preconditioner
from .pairs cimport PairStore
from .working cimport Vectors


cdef struct Aim:
    double slope   # g'd
    double length  # |d|
    double grain   # the change in f, by g, that the rounding of x can add to any step
    double places  # the most units in the last place by which it moves a variable
    double room    # the longest step that no limit cuts short
    double room_behind  # and the same for -d


# A probe moves each x_i by some u_i, which changes g_i by y_i. |u_i y_i| is that variable's
# energy, and g_i^2 |u_i / y_i| its gain: twice what f would lose if it alone were set right.
cdef struct Response:
    double count        # of the variables that are not held
    double energy       # in all
    double mean_energy
    double least_energy
    double gain         # in all
    double top_gain


# A variable passes if |y_i| >= growth |g_i| at enough energy, and one of three tests holds.
cdef struct Tolerance:
    double growth
    double energy
    double gain           # 1. its gain is at most this
    double rounding       # 2. it is within this share of |x_i| of its place
    double vanished_gain  # 3. its gain is at most this,
    double closeness      # and it is within this share of max(|x_i|, length) of its place
    double length


cdef struct Census:
    double failing
    double beyond_doubt  # those that would fail even if their y_i were all their own doing
    double uneven        # those whose energy is far from the mean
    double idle          # those with g_i = y_i = 0


cdef class Probes:
    cdef Vectors vectors
    cdef Best best
    cdef double most_move     # keeps d, and its squares, in range; and so does its inverse
    cdef double next_to_zero  # of the stand-in length: less than any unit in use
    # The latest probe.
    cdef double step
    cdef Entries g_probe
    cdef double mean_energy
    # The arguments of the pass in progress.
    cdef Tolerance tolerance
    cdef double share
    cdef double target
    cdef double rise
    cdef Entries out
    cdef bint inverts
    cdef bint holds

    cdef Aim aim(self, double share, double length) noexcept nogil
    cdef void take(self, double step, bint is_best) noexcept nogil
    cdef Response weigh(self) noexcept nogil
    cdef Census count(self, Tolerance tolerance) noexcept nogil
    cdef Aim resize(self, double energy, double most_growth, bint holds) noexcept nogil
    cdef Aim aim_at_idle(self, double share, double length) noexcept nogil
    cdef Aim aim_at_held(self, double rise, double share, double length) noexcept nogil
    cdef Aim aim_outwards(self) noexcept nogil
    cdef void scale_pairs(self, PairStore pairs, double energy) noexcept nogil
    cdef void scale_metric(self, Preconditioner metric, double energy) noexcept nogil
