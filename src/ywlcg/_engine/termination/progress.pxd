from libc.stdint cimport int64_t

from ..._vectors.precision cimport Precision
from ..._vectors.working cimport Size
from ..records cimport Iterate, Step


# The path so far, in the caller's units.
cdef struct Progress:
    double first_f
    double first_norm    # of the gradient
    double first_size    # |x0|
    double travelled     # the length of the path
    double horizon       # a path this long shows that f is unbounded
    double size          # |x| when it was last measured,
    double since_sized   # and the length of the path since then
    double distance      # of the latest step,
    double decrease      # its decrease according to the slopes,
    double change        # and Himmelblau's figure for it
    double recent_decrease  # over the last whole window of steps
    double window_f      # at the start of this window,
    int64_t window_end   # which ends at this step
    double stiffest      # the greatest curvature that a step has shown,
    double softest       # and the least
    double noise         # in f, as searches have found it; or 0
    int64_t tiny_steps   # in a row that were as short as the rounding of x
    int64_t pole_steps   # in a row to the edge of the domain, with a far larger gradient
    double last_norm
    int64_t marked_step  # the last at which f or the gradient clearly fell,
    double marked_f      # and what they were then
    double marked_norm
    int64_t checked_step    # the last at which a search looked for rounding


cdef void begin(Progress* p, Size size, Precision precision) noexcept nogil
cdef void take_over(Progress* p, const Iterate* at) noexcept nogil
cdef void mark(Progress* p, const Iterate* at) noexcept nogil
cdef void note_step(Progress* p, const Iterate* at, const Step* last, double f_old,
                    double epsilon) noexcept nogil
cdef void note_move(Progress* p, double distance, double size) noexcept nogil
cdef double himmelblau(double f_old, double f) noexcept nogil
cdef double noise_in(const Progress* p, double f) noexcept nogil
cdef double ceiling(const Progress* p, double f) noexcept nogil
cdef double length_at_zero(const Progress* p) noexcept nogil
cdef double reach(const Progress* p) noexcept nogil
cdef bint has_grown(const Progress* p) noexcept nogil
cdef bint may_vanish(const Progress* p, double f, double noise) noexcept nogil
cdef bint has_stalled(const Progress* p, int64_t steps) noexcept nogil
