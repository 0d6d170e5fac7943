from ..entries cimport Entries
from ..operators.pairs cimport PairStore
from ..operators.preconditioner cimport Preconditioner
from .probes cimport ProbeDirection, Probes


# What the scales say of the free variables, each taken by itself.
cdef struct Summary:
    double count
    double flat       # how many of them are flat
    double moment     # x'diag(H)x
    double size       # the same, plus a term that keeps it positive at x = 0
    double decrement  # the sum of g_i^2 / H_ii
    double largest    # the largest term of that sum
    double flat_gain  # the sum of |g_i| times the size of x_i, over the flat variables
    double step       # the largest |g_i / H_ii|, relative to the size of x_i
    double scale      # 1 / sqrt(the mean H_ii)


# What a probe must show to measure a variable, whose move u changes g_i by y.
cdef struct Criteria:
    double change    # the wanted |u y|
    double leeway    # the factor by which it may be off
    double growth    # the least |y / g_i|
    double share     # the longest move for a variable that f ignores, as a share of its size
    bint is_finite   # the probe was finite
    bint is_quartic  # f grew faster than a parabola
    bint is_stale    # earlier probes do not count


cdef class Diagonal:
    cdef Probes probes
    cdef double most_scale  # scales lie between this and its inverse, so that squares stay in range
    # What the run has learnt: a diagonal of H or of its inverse, or else one curvature, or 0.
    cdef Entries learnt
    cdef bint is_inverse
    cdef double curvature
    # The arguments of the pass in progress.
    cdef bint is_guessing
    cdef bint is_downhill
    cdef Criteria criteria
    cdef Entries out

    cdef void guess_from(self, PairStore pairs, Preconditioner h, double curvature) noexcept nogil
    cdef Summary summarise(self, bint is_guess) noexcept nogil
    cdef void start_from_guess(self) noexcept nogil
    cdef ProbeDirection scaled_direction(self, double change, bint is_downhill) noexcept nogil
    cdef double update(self, Criteria criteria) noexcept nogil
    cdef void scale_pairs(self, PairStore pairs) noexcept nogil
    cdef void scale_preconditioner(self, Preconditioner h) noexcept nogil
