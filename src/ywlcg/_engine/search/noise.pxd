from ..records cimport Trial


# A trial at which f departs from the trapezoid rule. All zeros for none.
cdef struct Misfit:
    double step
    double size


# What one search has seen of the agreement between f and its slopes.
cdef struct Evidence:
    Misfit gentlest  # the least misfit per unit step
    Misfit jump    # the greatest misfit at a tiny step, where no slope could explain it
    Misfit latest  # the latest conflict: f is too high, though the slopes promise a decrease
    Misfit widest  # the first of an unbroken series of conflicts that are proportional to the step
    bint slope_has_held  # the slope at the latest conflict was within a factor of 2 of the origin's
    double unexplained  # the greatest misfit in that series at which the slope had held


cdef Misfit misfit_of(Trial origin, Trial trial) noexcept nogil
cdef Misfit find_noise(Evidence* seen, Trial origin, Trial trial, double noise,
                       double tiny_step, double plausible) noexcept nogil
cdef void note_conflict(Evidence* seen, Trial origin, Trial trial) noexcept nogil
cdef bint is_contradicted(const Evidence* seen) noexcept nogil
cdef bint slopes_are_rough(Trial origin, Trial one, Trial other) noexcept nogil
