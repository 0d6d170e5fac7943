"""Judges an estimate. It measures nothing, and keeps no state."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, fmax, fmin

from ..._status cimport CONVERGED, LEVELLED_OFF, ROUNDING_FLOOR, RUNNING, SMALL_CHANGE, UNBOUNDED
from ..._vectors.precision cimport LAST_PLACES
from ..records cimport DIFFERENCES
from . cimport tolerances as T
from .estimate cimport (
    LARGE_DECREMENT, LOWER_POINT, NO_CURVATURE, NO_OBJECTION, RANDOM_VALUES, UNRESOLVED,
    WRONG_GRADIENT,
)


cdef Tolerances tolerances_for(const Settings* settings, double epsilon,
                               double variables) noexcept nogil:
    """Adjust the table of tolerances to the options, the precision and the number of variables."""
    cdef bint by_values = settings.differenced == DIFFERENCES
    cdef double resolution = LAST_PLACES * epsilon
    cdef double per_variable = max(T.PER_VARIABLE, resolution ** 2)
    cdef Tolerances t
    t.rtol = fmin(settings.rtol, T.SMALL_RTOL) if variables <= T.ALWAYS_DENSE else settings.rtol
    t.ftol, t.epsilon = settings.scipy_ftol, epsilon
    t.decrement = max(T.DECREMENT, per_variable * variables, t.rtol)
    t.per_variable = INFINITY if by_values or t.rtol > 0 or t.ftol > 0 else per_variable
    t.trigger = t.decrement if by_values else per_variable
    t.unmeasured = max(fmin(T.UNMEASURED_GAIN, settings.rtol or 1),
                       T.LAST_PLACES_IN_PROBE * epsilon, t.decrement)
    t.stalled = 0 if by_values else T.STALLED
    t.recovered = T.RECOVERED_BY_VALUES if by_values else T.RECOVERED
    t.reach = T.VALLEY_STEP if by_values else INFINITY
    t.noise = by_values  # with a gradient, slopes can lead on where values of f cannot
    t.step = max(T.ZERO_STEP_BY_VALUES if by_values else T.ZERO_STEP, resolution)
    t.zero = max(T.ZERO_BY_VALUES if by_values else T.ZERO, (resolution / 10) ** 2)
    # SciPy's rule holds at a kink too.
    t.growth = 1 if t.ftol > 0 else T.GROWTH_WITH_RTOL if t.rtol > 0 else T.GROWTH
    return t


cdef double scale_of(const Estimate* e) noexcept nogil:
    """The scale of f: |f|, or the size S if a constant term has made |f| larger."""
    return fmin(fabs(e.f), e.size)


cdef inline double flat_scale_at_zero(const Estimate* e) noexcept nogil:
    return T.DECREMENT * fmin(e.size or e.decrease, e.decrease or e.size)


cdef bint may_be_zero(const Estimate* e) noexcept nogil:
    """Whether f may be tending to 0.

    It is not if an amplitude has been rounded to 0, and has left its other parameters flat. f is
    then far less than the rounding of x would make it, and yet no slope explains it.
    """
    return e.may_vanish and not (
        e.flat > 0 and e.decrement + e.flat_gain < e.f < T.BELOW_ROUNDING * e.size)


cdef bint is_zero(const Estimate* e, double share) noexcept nogil:
    """Whether f is at most this share of S, and so counts as 0."""
    return (may_be_zero(e) and not e.is_size_inflated and e.linear_gain <= flat_scale_at_zero(e)
            and 0 <= e.f <= fmax(share * e.size, DBL_MIN * e.unit))


cdef bint has_vanished(const Tolerances* t, const Estimate* e) noexcept nogil:
    return is_zero(e, t.zero)


cdef double flat_scale_of(const Tolerances* t, const Estimate* e) noexcept nogil:
    """The scale of f along a flat direction, to which the size S does not apply."""
    if has_vanished(t, e):
        return flat_scale_at_zero(e)
    return fmin(fabs(e.f), fmax(e.size, e.decrease))


cdef double negligible_decrement(const Tolerances* t, const Estimate* e) noexcept nogil:
    return fmax(t.decrement * scale_of(e), t.ftol * fmax(fabs(e.f), e.unit))


cdef double negligible_bound(const Tolerances* t, const Estimate* e) noexcept nogil:
    """The limit on `flat_gain` and `unmeasured_gain`. It is loose, as those are overestimates."""
    return fmax(t.unmeasured * flat_scale_of(t, e), negligible_decrement(t, e))


cdef double negligible_change(const Tolerances* t, const Estimate* e, int setbacks) noexcept nogil:
    """The change in f that counts as none. It grows once lower points have twice led nowhere."""
    cdef double noise = fmax(tolerated_noise(t, e), fmin(e.noise, t.recovered * fabs(e.f)))
    return max(T.DECREMENT * flat_scale_of(t, e), 2 * fmax(e.known_noise, noise),
               t.recovered * fabs(e.f) if setbacks > 1 else 0)


cdef bint is_too_random(const Estimate* e) noexcept nogil:
    return e.is_random and e.noise > fmax(T.ROUGH * fabs(e.f), T.SINGLE * e.size)


cdef bint is_at_noise(const Estimate* e) noexcept nogil:
    """Whether f is little more than its own noise, so that no valley can hide much of it."""
    return (may_be_zero(e) and e.step <= T.SINGLE_STEP and e.linear_gain <= flat_scale_at_zero(e)
            and fmax(fabs(e.f), e.decrement) <= T.CLEAR * fmax(e.noise, e.known_noise))


cdef double tolerated_noise(const Tolerances* t, const Estimate* e) noexcept nogil:
    """The noise that can explain a stall. With a gradient, rounding in f cannot."""
    if may_be_zero(e):
        return e.noise
    if e.is_random or t.noise:
        return fmin(e.noise, T.ROUGH / T.NOISE_MARGIN * fabs(e.f))
    return 0


cdef inline double flat_gain_of(const Estimate* e) noexcept nogil:
    """The gain along flat directions. A valley that has led x far out may go on much farther."""
    return fmax(e.flat_gain, T.VALLEY_MARGIN * e.valley_gain) if e.has_grown else e.flat_gain


cdef Objection objection_to(const Estimate* e, double most, double most_unmeasured) noexcept nogil:
    """The first of the three gains that is over its limit."""
    if not flat_gain_of(e) <= fmax(most, most_unmeasured):
        return NO_CURVATURE
    if not e.decrement <= most:
        return LARGE_DECREMENT
    return NO_OBJECTION if e.unmeasured_gain <= fmax(most, most_unmeasured) else UNRESOLVED


cdef Objection objection_at_floor(const Estimate* e, const Tolerances* t,
                                  int failures) noexcept nogil:
    """The objection to ROUNDING_FLOOR, if any. Each stall allows for more rounding."""
    # Far out along a flat direction, the noise and S are large only because x is.
    cdef bint has_strayed = e.has_grown and e.flat > e.runaways
    cdef double noise = 0 if has_strayed else tolerated_noise(t, e), most = t.noise * noise
    if e.is_random and t.noise == 0:  # one low sample of f can block steps that are good
        failures -= 1
    if failures > 0 and is_at_noise(e):
        return NO_OBJECTION
    if failures > 0:
        most = max(most, t.stalled * scale_of(e), negligible_decrement(t, e))
    if failures < 2:
        return objection_to(e, most, negligible_bound(t, e)) if most else LARGE_DECREMENT
    if is_zero(e, T.SINGULAR) and not has_strayed:
        return NO_OBJECTION
    # Far out, the rounding of x may change f by more than the six digits that are claimed.
    cdef bint shows_digits = e.step <= t.reach and not (
        e.has_grown and t.epsilon ** 2 * e.size > t.recovered * fabs(e.f))
    most = max(most, T.NOISE_MARGIN * noise, t.recovered * fabs(e.f) if shows_digits else 0)
    if not flat_gain_of(e) <= fmax(most, negligible_bound(t, e)):
        return NO_CURVATURE
    return NO_OBJECTION if e.decrement <= most else LARGE_DECREMENT


cdef inline Verdict success(const Estimate* e, Status status) noexcept nogil:
    return Verdict(LEVELLED_OFF if e.runaways > 0 else status, NO_OBJECTION)


cdef Verdict classify(const Estimate* e, const Tolerances* t, int failures) noexcept nogil:
    """Give the status, or the objection. `failures` counts the stalls since the last progress."""
    cdef double most = negligible_decrement(t, e)
    cdef Objection objection
    if e.diverges:
        return Verdict(UNBOUNDED, NO_OBJECTION)
    if e.objection != NO_OBJECTION:
        return Verdict(RUNNING, <Objection>e.objection)
    if is_too_random(e):
        return Verdict(RUNNING, RANDOM_VALUES)
    if e.fall > fmax(most, T.NOISE_MARGIN / 2 * negligible_change(t, e, failures + 1)):
        return Verdict(RUNNING, LOWER_POINT)
    if e.step <= t.step and has_vanished(t, e):
        return success(e, CONVERGED)
    objection = objection_to(e, most, negligible_bound(t, e))
    cdef double most_per_variable = fmax(t.per_variable * scale_of(e), t.epsilon ** 2 * e.size)
    if objection == NO_OBJECTION and (failures > 0 or not e.per_variable > most_per_variable):
        return success(e, SMALL_CHANGE if t.ftol > 0 else CONVERGED)
    if e.is_inconsistent:
        most = fmax(t.recovered * scale_of(e), T.SINGLE * e.size)
        if objection_to(e, most, negligible_bound(t, e)):
            return Verdict(RUNNING, WRONG_GRADIENT)
        return success(e, ROUNDING_FLOOR)
    objection = objection_at_floor(e, t, failures)
    return Verdict(RUNNING, objection) if objection else success(e, ROUNDING_FLOOR)
