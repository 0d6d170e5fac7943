from ..entries cimport Entries
from ..operators.pairs cimport PairStore
from ..operators.preconditioner cimport Preconditioner
from .probes cimport ProbeDirection, Probes


# What the scales say of the free variables, each taken by itself.
cdef struct Summary:
    double count
    double flat       # how many of them are
    double moment     # x'diag(H)x
    double size       # the same, plus that of the stand-in length at the softest curvature
    double decrement  # the sum of g_i^2 / H_ii,
    double largest    # and its largest term
    double flat_gain     # the sum of |g_i| times the size of x_i, over the flat variables
    double step       # the largest |g_i / H_ii|, relative to the size of x_i
    double scale      # that of the mean H_ii
    double contrast   # that mean, times the mean of 1 / H_ii


# When a probe has measured a variable. A move u changes g_i by y, so f curves by |u y| over it.
cdef struct Criteria:
    double change    # the wanted |u y|
    double leeway    # the factor by which it may be off
    double growth    # the least |y / g_i|
    double share     # of the size of x_i: the longest move for a variable that f ignores
    bint is_finite   # the probe
    bint is_quartic  # f grew faster than a parabola
    bint is_stale    # earlier probes do not count


cdef class Diagonal:
    cdef Probes probes
    cdef double most_scale  # keeps its square in range; and so does its inverse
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
