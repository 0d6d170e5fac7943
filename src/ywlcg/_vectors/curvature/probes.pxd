from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint64_t

from ..best cimport Best
from ..entries cimport Entries, Vector, of
from ..sweep cimport Task
from ..working cimport Vectors


cdef enum:
    MOST_WITH_STORAGE = 8192  # variables: beyond this, probes borrow the best point's vectors
    MOST_NAMED = 8
    LEAST_PLACES = 64         # units in the last place of a variable, in a move


# The direction d of a probe.
cdef struct ProbeDirection:
    double slope         # g'd
    double length        # |d|
    double resolution    # the change in f, by g, that the rounding of x can add to any step
    double room          # a step that stays clear of the bounds
    bint is_open_behind  # -d meets no bound


# Where a search along flat directions heads.
cdef enum Target:
    THE_START
    THE_ORIGIN
    ASIDE  # every variable moves by its own size


cdef class Probes:
    cdef Vectors vectors
    cdef Best best
    cdef Vector storage  # for the scales, the residual and x0, n of each; or None
    cdef bint is_small   # `storage` is in use, on every rank
    cdef bint has_start  # `storage` holds x0
    cdef double f        # f at x
    cdef double norm
    cdef double slack    # a decrease too small to be worth the rest of the way to a bound
    cdef double length   # stands in for the size of a variable that is 0
    cdef double f_scale  # the scale of f
    # The latest probe.
    cdef double step
    cdef Entries g_probe
    # The first few variables on this rank that run off to infinity, and then -1.
    cdef int64_t[MOST_NAMED] named
    # The arguments of the pass in progress.
    cdef Target target
    cdef double rise
    cdef double share

    cdef double spread_of_gradient(self) noexcept nogil
    cdef void keep_start(self) noexcept nogil
    cdef Entries scales(self) noexcept nogil
    cdef Entries residual(self) noexcept nogil
    cdef void leave_line(self) noexcept nogil
    cdef void take(self, double step, bint is_best) noexcept nogil
    cdef ProbeDirection describe(self) noexcept nogil
    cdef ProbeDirection flat_direction(self, Target target) noexcept nogil
    cdef ProbeDirection inward_direction(self, double rise, double share) noexcept nogil
    cdef ProbeDirection outward_direction(self, double least_step) noexcept nogil
    cdef void forget_runaways(self) noexcept nogil
    cdef int64_t name_runaways(self, double least_share) noexcept nogil


cdef double* total(Probes p, Task task, object owner, Py_ssize_t sums,
                   Py_ssize_t maxima=*) noexcept nogil
cdef double way_to(Probes p, Py_ssize_t i, Target target) noexcept nogil
cdef double room_in_box(Probes p, Py_ssize_t i, double move) noexcept nogil
cdef double within_box(Probes p, Py_ssize_t i, double move) noexcept nogil
cdef bint is_on_bound(Probes p, Py_ssize_t i) noexcept nogil


cdef inline double room_for(Probes p, Py_ssize_t i, double move) noexcept nogil:
    return room_in_box(p, i, move) if p.vectors.box.is_on else INFINITY


cdef inline bint is_active(Probes p, Py_ssize_t i) noexcept nogil:
    return p.vectors.box.is_on and is_on_bound(p, i)


cdef inline double as_made(Probes p, Py_ssize_t i, double move) noexcept nogil:
    """The move as the rounding of x leaves it."""
    cdef double x = of(p.vectors.x, i)
    return (<double><float>(x + move) if p.vectors.sweep.precision.is_single else x + move) - x


cdef inline double least_move(Probes p, Py_ssize_t i) noexcept nogil:
    return LEAST_PLACES * p.vectors.sweep.precision.epsilon * fabs(of(p.vectors.x, i))


cdef inline double size_of(Probes p, Py_ssize_t i) noexcept nogil:
    return max(fabs(of(p.vectors.x, i)), p.length)


cdef inline double pseudo_random(Py_ssize_t i) noexcept nogil:
    """A fixed number in [-1, 1) for each place, with no pattern that a grid could match."""
    cdef uint64_t bits = <uint64_t>(i + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 29)) * <uint64_t>0xD6E8FEB86659FD93ULL
    return <double>(bits >> 11) / 4503599627370496.0 - 1
