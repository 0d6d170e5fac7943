# The acceptance tests. `origin` is the trial at step 0, and `length2` is |d|^2.
# Past a breakpoint, the decrease is measured on the step really taken: the chord.

from libc.math cimport fabs, isfinite

from ..records cimport WOLFE, Settings, Trial, end_of_chord, start_of_chord


cdef inline bint is_finite(Trial trial) noexcept nogil:
    return isfinite(trial.f) and isfinite(trial.slope)


cdef inline double required_slope(const Settings* c, Trial origin, double length2,
                                  double a) noexcept nogil:
    """The mean slope over [0, a] that (5), or the first half of (21), demands."""
    if c.line_search == WOLFE:
        return c.delta * origin.slope
    return c.delta * origin.slope + min(-c.delta1 * origin.slope, c.delta * a * length2 / 2)


cdef inline bint decreases_enough(const Settings* c, Trial origin, double length2,
                                  Trial trial) noexcept nogil:
    """(5), or the first half of (21)."""
    origin = start_of_chord(origin, trial)
    return trial.f <= origin.f + trial.step * required_slope(c, origin, length2, trial.step)


cdef inline bint slopes_decrease_enough(const Settings* c, Trial origin, double length2,
                                        Trial trial) noexcept nogil:
    """(5) with the change in f taken from the trapezoid rule, after Hager and Zhang (2005)."""
    origin, trial = start_of_chord(origin, trial), end_of_chord(trial)
    return (origin.slope < 0 and
            (origin.slope + trial.slope) / 2 <= required_slope(c, origin, length2, trial.step))


cdef inline bint flattens_enough(const Settings* c, Trial origin, double length2,
                                 Trial trial) noexcept nogil:
    """(6), or the second half of (21)."""
    origin = start_of_chord(origin, trial)
    if c.line_search == WOLFE:
        return trial.slope >= c.sigma * origin.slope
    return trial.slope >= c.sigma * origin.slope + min(-c.delta1 * origin.slope,
                                                       c.delta * trial.step * length2)


cdef inline double trapezoid_error(Trial near, Trial far) noexcept nogil:
    """How far f has risen above the quadratic that the two slopes describe."""
    return far.f - near.f - (far.step - near.step) * (near.slope + far.slope) / 2


cdef inline bint looks_quadratic(Trial near, Trial far, double tolerance,
                                 double noise) noexcept nogil:
    """The trapezoid rule is right to within `tolerance` of the curvature term."""
    cdef double curvature_term = (far.step - near.step) * (far.slope - near.slope) / 2
    return (curvature_term > 0
            and fabs(trapezoid_error(near, far)) <= tolerance * curvature_term + noise)
