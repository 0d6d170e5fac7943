"""When a run that is not stuck is worth examining. Totals prompt that, and decide nothing."""

from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from . cimport history, tolerance

cdef double MARGIN = 10
cdef double LEVEL = 1e-12
cdef double NOISY = 1e-9  # of |f|: beyond any rounding in double precision
cdef double FEWEST_SLOW_STEPS = 200, SLOW_STEPS_PER_VARIABLE = 20


cdef void begin(Schedule* s, int64_t steps, double variables, bint is_differenced) noexcept nogil:
    s.goal, s.level = INFINITY, LEVEL
    s.margin = MARGIN * fmin(1, 3 / sqrt(variables))  # as many variables share the promise
    s.patience = steps + <int64_t>fmax(FEWEST_SLOW_STEPS, SLOW_STEPS_PER_VARIABLE * variables)
    if is_differenced:  # a review costs as much as n / 2 gradients, and finds the whole Hessian
        s.interval = 10 + <int64_t>(2 * variables)
        s.patience = steps + s.interval


cdef bint has_levelled(const Schedule* s, const History* h) noexcept nogil:
    return h.last_fall <= s.level * h.fall and h.last_distance > 1e-3 * history.reach(h)


cdef Occasion occasion(const Schedule* s, const History* h, const Scales* scales, int64_t steps,
                       double gain, double distance) noexcept nogil:
    """The next step promises `gain` over `distance`."""
    if gain <= s.goal and (s.margin * gain <= tolerance.negligible_gain(scales)
                           or MARGIN * gain <= tolerance.vanished_gain(scales)
                           and tolerance.is_close(scales, distance, history.reach(h))):
        return SETTLED
    if has_levelled(s, h):
        return LEVELLED
    if (gain <= s.goal and scales.noise > NOISY * fabs(scales.f)
            and MARGIN * gain <= tolerance.floor_gain(scales)):
        return DROWNED
    return SLOW if steps >= s.patience else NO_OCCASION


cdef Occasion occasion_for_review(const Schedule* s, const History* h, const Scales* scales,
                                  int64_t steps, double gain) noexcept nogil:
    if (gain <= fmax(scales.noise / 2, 1e-13 * fmin(fabs(scales.f), h.fall))
            or gain <= fmin(1e-26 * h.fall, s.goal)):
        return SETTLED
    if has_levelled(s, h):
        return LEVELLED
    return SLOW if steps >= s.patience else NO_OCCASION


cdef void postpone(Schedule* s, int64_t steps, double gain, bint has_looked_out) noexcept nogil:
    """An examination found this gain, and no minimum."""
    s.patience, s.goal = max(s.patience, steps + (s.interval or steps)), gain / 100
    if has_looked_out:
        s.level *= 1e-8
