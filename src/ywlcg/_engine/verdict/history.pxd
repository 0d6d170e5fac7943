from libc.stdint cimport int64_t

from ..._vectors.precision cimport Precision
from ..records cimport Iterate, Step


# What the verdicts need to know of the path so far, in the caller's units.
cdef struct History:
    Precision precision   # of x
    double first_f
    double first_norm     # of the gradient
    double first_size     # |x0|
    double travelled      # the length of the path
    double size           # |x| when it was last measured,
    double since_sized    # and the length of the path since then
    double horizon        # a path this long shows that f is unbounded
    double fall           # of f in all; within its rounding, according to the slopes
    double last_fall
    double last_distance
    double change         # the latest Himmelblau figure
    double given_noise    # by the owner of differences, who measures it; else 0
    double learnt_noise   # in f
    int64_t tiny_steps    # in a row that were as short as the rounding of x
    int64_t pole_steps    # in a row to the edge of the domain, with a far larger gradient
    double last_norm
    int64_t marked_step   # the last at which f or the gradient clearly fell,
    double marked_f       # and what they were then
    double marked_norm
    int64_t wary_step     # the last at which a search looked for rounding,
    int64_t wary_rounds   # and how many have since the mark


cdef void begin(History* h, double size, double largest) noexcept nogil
cdef void mark(History* h, const Iterate* at) noexcept nogil
cdef void note_step(History* h, const Iterate* at, const Step* last, double f_old,
                    double fall) noexcept nogil
cdef double himmelblau(double f_old, double f) noexcept nogil
cdef double noise_in(const History* h, double f) noexcept nogil
cdef double ceiling(const History* h, double f) noexcept nogil
cdef double length_at_zero(const History* h) noexcept nogil
cdef double reach(const History* h) noexcept nogil
cdef bint needs_size(const History* h, double gain) noexcept nogil
cdef bint has_stalled(const History* h, int64_t steps) noexcept nogil
cdef bint has_steepened(const History* h, double norm) noexcept nogil
cdef bint has_run_away(const History* h, double norm) noexcept nogil
cdef bint has_plunged(const History* h, double f) noexcept nogil
