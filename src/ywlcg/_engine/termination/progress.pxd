from libc.stdint cimport int64_t

from ..._vectors.precision cimport Precision
from ..._vectors.working cimport Size
from ..records cimport Iterate, Step


# The path so far, in the caller's units.
cdef struct Progress:
    double first_f
    double first_norm       # the norm of the gradient at x0
    double first_size       # |x0|
    double travelled        # the length of the path
    double horizon          # a path this long shows that f is unbounded
    double size             # |x| when it was last measured
    double since_sized      # the length of the path since then
    double distance         # the length of the latest step
    double decrease         # its decrease, according to the slopes
    double change           # its change in f, as ftol measures that
    double recent_decrease  # the decrease over the last whole window of steps
    double window_f         # f at the start of this window
    int64_t window_end      # the step at which this window ends
    double stiffest         # the greatest curvature that a step has shown
    double softest          # the least such curvature
    double noise            # the noise of f, as searches have found it; or 0
    int64_t tiny_steps      # steps in a row that were as short as the rounding of x
    int64_t pole_steps      # steps in a row to the domain's edge, each doubling the gradient
    double last_norm
    int64_t marked_step     # the last step at which f or the gradient clearly fell
    double marked_f         # f at that step
    double marked_norm
    int64_t checked_step    # the last step whose search looked for rounding in the slopes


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
