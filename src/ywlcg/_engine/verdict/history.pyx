"""The record of a run's path, and what follows from it.

Lengths and gradient norms mix the units of the variables. They may prompt an examination, or name
a failure, but success never rests on them.
"""

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport fabs, fmax, fmin, sqrt

from ..._vectors.precision cimport is_a_float
from ..records cimport AT_DOMAIN_EDGE

# The rounding of f that a search assumes, relative to |f|: that of a plain sum of 10^5 terms.
cdef double ROUNDING = 1e-12


cdef void begin(History* h, double size, double largest) noexcept nogil:
    h.first_size = h.size = size
    # The second bound keeps every trial point finite.
    h.horizon = fmin(1e30 * fmax(size, 1), (h.precision.most - largest) / 4)


cdef void mark(History* h, const Iterate* at) noexcept nogil:
    h.marked_f, h.marked_norm = at.f, at.norm
    h.marked_step = h.wary_step = at.steps
    h.wary_rounds = 0


cdef void note_step(History* h, const Iterate* at, const Step* last, double f_old,
                    double fall) noexcept nogil:
    h.travelled += last.distance
    h.since_sized += last.distance
    h.fall = fmax(h.fall + fmin(fmax(fall, 0), ROUNDING * fabs(at.f)), h.first_f - at.f)
    h.last_fall, h.last_distance, h.change = fall, last.distance, himmelblau(f_old, at.f)
    h.tiny_steps = h.tiny_steps + 1 if last.distance <= 4 * h.precision.epsilon * reach(h) else 0
    cdef bint nears_pole = last.acceptance == AT_DOMAIN_EDGE and at.norm > 2 * h.last_norm
    h.pole_steps, h.last_norm = h.pole_steps + 1 if nears_pole else 0, at.norm
    if f_old - at.f > 1e3 * h.learnt_noise:  # the noise belonged to a higher plateau
        h.learnt_noise = 0
    elif fabs(f_old - at.f - fall) < 0.1 * fall and not at.predicted:  # f has followed its slopes
        h.learnt_noise = fmin(h.learnt_noise, fall)
    if at.f < h.marked_f - noise_in(h, at.f) or at.norm < h.marked_norm / 2:
        mark(h, at)


cdef double himmelblau(double f_old, double f) noexcept nogil:
    """Section 4's stop1."""
    return fabs(f_old - f) / (fabs(f_old) if fabs(f_old) > 1e-5 else 1)


cdef double noise_in(const History* h, double f) noexcept nogil:
    return h.given_noise or fmax(ROUNDING * fabs(f), h.learnt_noise)


cdef double ceiling(const History* h, double f) noexcept nogil:
    """f(x0), plus the last few bits of the type that it and a later f came in."""
    cdef bint single = is_a_float(h.first_f) and is_a_float(f) and f != h.first_f
    return h.first_f + (2 * FLT_EPSILON if single else 64 * DBL_EPSILON) * fabs(h.first_f)


cdef double length_at_zero(const History* h) noexcept nogil:
    """Stands in for the size of a variable that is 0."""
    return fmin(h.first_size + h.travelled, 1) or 1


cdef double reach(const History* h) noexcept nogil:
    """The scale of x: a bound on |x| that needs no pass, and that a minimum at 0 cannot erase."""
    return fmax(h.size + h.since_sized, 1e-2 * fmin(h.first_size + h.travelled, 1))


cdef bint needs_size(const History* h, double gain) noexcept nogil:
    """The end may be near, and the path has made `reach` a loose bound."""
    return gain <= 1e-8 * h.fall and h.since_sized > 0.1 * reach(h)


cdef bint has_stalled(const History* h, int64_t steps) noexcept nogil:
    """Long runs wait longer, as their gradients fall less evenly."""
    return steps - h.wary_step >= max(<int64_t>3, steps // 8) or h.tiny_steps >= 3


cdef bint has_steepened(const History* h, double norm) noexcept nogil:
    """As the gradient does on the way into a funnel, and not on the way to a minimum."""
    return norm > 1e3 * h.first_norm


cdef bint has_run_away(const History* h, double norm) noexcept nogil:
    """x has gone so far downhill that its own rounding, and no minimum, stops the run."""
    return h.travelled > 1e5 * fmax(h.first_size, 1) and norm > 1e-4 * h.first_norm


cdef bint has_plunged(const History* h, double f) noexcept nogil:
    """f has fallen out of all proportion to the start, as it does just before it overflows."""
    cdef double proportion = fmin(1e60, sqrt(h.precision.most))
    return (h.first_f - f) / proportion > fabs(h.first_f) + h.first_norm * fmax(reach(h), 1)
