from ..records cimport Trial


# An error is the mean slope of f over a step, less that of its gradient.
cdef struct Scan:
    double next
    double widest
    double tolerance     # an error up to this is accepted
    double resolution    # a change in f that the rounding of x could cause
    int probes
    double last_error
    bint last_was_clear  # curvature, a kink or a flat f could not explain the last error
    double least_error
    double steady_error  # if not 0, the gradient is wrong by this much
    double noise         # the noise found in f, if the gradient is right


cdef void begin(Scan* scan, double narrowest, double widest, double tolerance,
                double resolution) noexcept nogil
cdef bint advance(Scan* scan, Trial origin, Trial trial) noexcept nogil
