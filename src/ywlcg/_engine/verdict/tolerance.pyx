"""How small a gain must be to count as none. docs/stopping.md states these rules.

A gain is twice what f would lose if one variable were set right, or the sum of those.
"""

from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

# A valley hides a gain that is larger by its condition number, so this leaves six digits of f
# even where that is 1e12.
cdef double PRECISION = 1e-18
cdef double VANISHED = 1e-28        # of its fall: where f tends to 0 it has no digits to get right
cdef double CLOSENESS = 1e-12       # of x, which must go with that, as a stiff start inflates it
cdef double SINGLE_SQUARED = 1e-12  # the gain that x in single precision leaves, for its size
cdef double BLIND_SHARE = 1e-3      # of that: conjugate gradients can miss a far deeper valley
cdef double LAST_LEEWAY = 1e3       # on the floor, once a fresh start has not helped
cdef double GROWTH = 100            # of an entry of g, which no kink or flat stretch gives
cdef double LAST_PLACES = 8         # units in the last place of x


cdef double share_of_f(const Scales* s, double share) noexcept nogil:
    """Of |f|, unless a constant has made that larger than all that x can do."""
    return share * fmin(fabs(s.f), s.fall + s.size)


cdef double negligible_gain(const Scales* s) noexcept nogil:
    return share_of_f(s, fmax(PRECISION, (LAST_PLACES * s.epsilon) ** 2))


cdef double vanished_gain(const Scales* s) noexcept nogil:
    return fmax(VANISHED, 1e-4 * s.epsilon ** 2) * s.fall


cdef inline double closeness(const Scales* s) noexcept nogil:
    return fmax(CLOSENESS, LAST_PLACES * s.epsilon)


cdef bint is_close(const Scales* s, double distance, double reach) noexcept nogil:
    """Near enough to CLOSENESS, by norms, for an examination to be worth making."""
    return distance <= 100 * closeness(s) * reach


cdef double floor_gain(const Scales* s) noexcept nogil:
    """What being stuck excuses at once."""
    return share_of_f(s, SINGLE_SQUARED * (1 if s.sees_valleys else BLIND_SHARE))


cdef double last_gain(const Scales* s) noexcept nogil:
    """What it excuses once a fresh start has not helped: also the last digit of x's type."""
    return fmax(LAST_LEEWAY * floor_gain(s), share_of_f(s, LAST_PLACES * s.epsilon))


cdef bint is_rounding(const Scales* s, double gain) noexcept nogil:
    """f is no more than its own rounding, so no valley can hide much of it."""
    return -s.noise <= s.f <= fmax(1e3 * gain, s.noise)


cdef double noisy_gain(const Scales* s, double gain) noexcept nogil:
    """The most that noise, or x in single precision, could explain."""
    cdef double most = fmax(s.noise, last_gain(s))
    return fmax(most, SINGLE_SQUARED * s.size) if is_rounding(s, gain) else most


cdef double clear_fall(const Scales* s) noexcept nogil:
    """One that no minimum leaves."""
    return fmax(fmax(10 * s.noise, 1e-5 * fabs(s.f)), 1e-10 * s.fall)


cdef bint is_coarse(const Scales* s) noexcept nogil:
    """The rounding of x alone leaves f, and all of its fall, under seven digits."""
    return 1e-7 * (fabs(s.f) + s.fall) < s.epsilon ** 2 * s.size < INFINITY


cdef bint rests_on_noise(const Scales* s, double gain) noexcept nogil:
    return gain > fmax(last_gain(s), vanished_gain(s))


cdef bint may_hide_valley(const Scales* s, Response response, int fresh_starts) noexcept nogil:
    """Rounding excuses every gain, but one is large enough to matter along a valley."""
    cdef double top_gain = response.top_gain
    if top_gain <= fmax(floor_gain(s), vanished_gain(s)):
        return False
    if s.has_steepened and top_gain > 1e-9 * s.fall:
        return True
    if is_rounding(s, response.gain):
        return False
    if top_gain <= fmax(LAST_LEEWAY * floor_gain(s), s.noise / LAST_LEEWAY):
        return fresh_starts < 1
    # Among many variables some y_i cancel by chance, which inflates the top gain about as much.
    cdef bint is_slight = top_gain <= fmin(BLIND_SHARE * response.count, 1) * last_gain(s)
    return fresh_starts < 3 or not (s.sees_valleys or is_slight or 0 <= s.f <= s.epsilon * s.fall)


cdef double harmless_error(const Scales* s, double energy, double least_energy) noexcept nogil:
    """In the slope along a probe, whose variables have this mean energy and this least.

    An error e hides a gain of e^2 / E in a variable of energy E.
    """
    cdef double in_single_g = fmin(0.1 * SINGLE_SQUARED * s.size, share_of_f(s, 1e-10))
    cdef double rounding = fmax(in_single_g, PRECISION * fmin(s.fall, s.size))
    # A wrong gradient looks like noise to a search, so only a little of that is believed.
    cdef double terms = s.fall + (s.size if fabs(s.f) <= s.noise else 0)
    cdef double noise = fmin(s.noise, 1e-8 * fabs(s.f) + 1e-14 * terms)
    least_energy = fmax(least_energy, 1e-6 * energy)
    return fmax(sqrt(rounding) * sqrt(energy), sqrt(noise) * sqrt(least_energy))


cdef Tolerance for_variables(const Scales* s, bint has_gtol, double length) noexcept nogil:
    """With gtol, only rounding is a reason to stop short of it."""
    return Tolerance(growth=GROWTH, energy=0, gain=0 if has_gtol else negligible_gain(s),
                     rounding=LAST_PLACES * s.epsilon,
                     vanished_gain=0 if has_gtol else vanished_gain(s), closeness=closeness(s),
                     length=length)
