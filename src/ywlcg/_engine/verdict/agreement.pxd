from ..records cimport Trial


cdef enum Agreement:
    UNDECIDED  # evaluate at `next`
    AGREES     # as far as f can tell
    DISAGREES


# A pair of probes, at width and -width. If a box bars the way back, the second is halfway.
cdef struct Rung:
    double width
    double error      # f's own slope at 0, less the gradient's
    double doubt      # the slope that would give as large an error in the even part of f
    double notch      # the error that the last digit of f can give
    double curvature  # by the gradient
    bint bends_alike  # f shows that curvature too
    bint bends        # or at least one of its order, which a coarse f does not
    bint is_flat      # f has not noticed either probe


cdef struct Ladder:
    double next
    double widest       # allowed
    double tolerance    # on the error
    double grain_of_x   # the change in f that its rounding can add to a probe
    double epsilon      # of the type of x, in which the terms of f are likely to be computed
    bint is_one_sided
    double blur         # the error that the rounding of x causes, at a curvature of 1
    Trial ahead         # the first probe of the rung in progress, or at step 0
    Rung first
    Rung last
    int rungs
    double grain        # the most curvature that f has failed to show, as a change in f
    double least_error  # of any
    bint is_narrowing
    bint has_evidence
    double error        # then, that of the evidence


cdef void begin(Ladder* ladder, double width, double widest, double tolerance,
                double grain_of_x, double epsilon) noexcept nogil
cdef void keep_to_one_side(Ladder* ladder, double size) noexcept nogil
cdef Agreement advance(Ladder* ladder, Trial origin, Trial trial) noexcept nogil
