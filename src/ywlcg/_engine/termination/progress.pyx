"""The record of a run's path. It can prompt a convergence test or tighten one, never loosen it."""

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, fabs, fmax, fmin

from ..._vectors.precision cimport is_a_float
from ..records cimport AT_DOMAIN_EDGE
from . cimport tolerances as T


cdef void begin(Progress* p, Size size, Precision precision) noexcept nogil:
    p.first_size = size.norm
    # The second bound keeps every trial point finite.
    p.horizon = fmin(T.HORIZON * max(size.norm, size.extent, 1),
                     (precision.most - size.largest) / 4)


cdef void take_over(Progress* p, const Iterate* at) noexcept nogil:
    p.size, p.since_sized = p.first_size, p.travelled
    p.decrease = p.recent_decrease = p.window_f = p.softest = INFINITY
    mark(p, at)


cdef void mark(Progress* p, const Iterate* at) noexcept nogil:
    p.marked_f, p.marked_norm = at.f, at.norm
    p.marked_step = p.checked_step = at.steps


cdef void note_step(Progress* p, const Iterate* at, const Step* last, double f_old,
                    double epsilon) noexcept nogil:
    p.travelled += last.distance
    p.since_sized += last.distance
    p.distance, p.decrease = last.distance, last.decrease / last.unit
    if last.sy > 0:
        p.stiffest = fmax(p.stiffest, last.y_length / last.sy * last.y_length / last.unit)
        p.softest = fmin(p.softest, last.sy / last.distance / last.distance / last.unit)
    p.change = himmelblau(f_old, at.f)
    p.tiny_steps = p.tiny_steps + 1 if last.distance <= 4 * epsilon * reach(p) else 0
    cdef bint nears_pole = last.acceptance == AT_DOMAIN_EDGE and at.norm > 2 * p.last_norm
    p.pole_steps, p.last_norm = p.pole_steps + 1 if nears_pole else 0, at.norm
    if f_old - at.f > 1e3 * p.noise:  # the noise was that of a much higher f
        p.noise = 0
    elif 0 < at.f < f_old:
        p.noise *= at.f / f_old
    if at.steps >= p.window_end:
        p.recent_decrease = p.window_f - at.f
        p.window_f, p.window_end = at.f, at.steps + 2 + at.steps // 16
    if at.f < p.marked_f - noise_in(p, at.f) or at.norm < p.marked_norm / 2:
        mark(p, at)


cdef void note_move(Progress* p, double distance, double size) noexcept nogil:
    """Record that a test has moved x, perhaps back from far out, to where |x| = `size`."""
    p.travelled = fmin(p.travelled + distance, p.first_size + size)
    p.size, p.since_sized = size, 0


cdef double himmelblau(double f_old, double f) noexcept nogil:
    """Himmelblau's relative change in f: stop1 in the paper's section 4."""
    return fabs(f_old - f) / (fabs(f_old) if fabs(f_old) > 1e-5 else 1)


cdef double noise_in(const Progress* p, double f) noexcept nogil:
    return fmax(T.ROUNDING * fabs(f), p.noise)


cdef double ceiling(const Progress* p, double f) noexcept nogil:
    """The highest f that a run may end at: f(x0), plus a few bits of the type that f came in."""
    cdef bint single = is_a_float(p.first_f) and is_a_float(f) and f != p.first_f
    return p.first_f + (T.SINGLE_RISE * FLT_EPSILON if single
                        else T.DOUBLE_RISE * DBL_EPSILON) * fabs(p.first_f)


cdef double length_at_zero(const Progress* p) noexcept nogil:
    """The size assumed for a variable that is 0: the scale of the path, and at most 1."""
    return fmin(p.first_size + p.travelled, 1) or 1


cdef double reach(const Progress* p) noexcept nogil:
    """The scale of x: a bound on |x| that needs no pass, and that stays positive as x tends to 0.
    """
    return fmax(p.size + p.since_sized, 1e-2 * fmin(p.first_size + p.travelled, 1))


cdef bint has_grown(const Progress* p) noexcept nogil:
    return reach(p) > T.FAR_OUT * fmax(p.first_size, 1)


cdef bint may_vanish(const Progress* p, double f, double noise) noexcept nogil:
    """Whether f may be tending to 0: it has dropped a thousandfold, or the run has hardly moved.

    Without this, any f would pass for 0 in a funnel, where the curvature grows without limit.
    """
    cdef bint has_stayed = p.travelled <= T.VALLEY_STEP * fmax(p.first_size, 1)
    return (fabs(f) <= T.VANISHING * fabs(p.first_f)
            or p.first_f - f <= T.CLEAR * noise and has_stayed
            or p.travelled <= T.UNMOVED * p.first_size)


cdef bint has_stalled(const Progress* p, int64_t steps) noexcept nogil:
    """Whether progress has stopped. Long runs wait longer, as their gradients fall less evenly."""
    return steps - p.checked_step >= max(<int64_t>3, steps // 8) or p.tiny_steps >= 3
