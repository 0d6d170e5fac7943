"""The convergence test: every tolerance, and the one function that turns an estimate into a status.

docs/reference/convergence-test.md states these rules.
"""

from libc.math cimport INFINITY, fabs, fmax, fmin

from ..._status cimport CONVERGED, ROUNDING_FLOOR, RUNNING, SMALL_CHANGE, UNBOUNDED
from ..._vectors.precision cimport LAST_PLACES
from ..records cimport DIFFERENCES

cdef Tolerances WITH_GRADIENTS = Tolerances(
    by_diagonal=1e-18,  # leaves six digits of f in a valley with a condition number of 1e12
    by_full=1e-12,      # about the rounding of a long sum
    stalled=1e-9,       # what x in single precision leaves, which no recovery would gain
    hopeless=1e-6,      # six digits of f
    noise=0,            # slopes lead on where values cannot
    step=1e-12,         # where f tends to 0 it has no digits to get right, so x must have them,
    zero=1e-26,         # and f must be less than a tenth of that step would make it
    growth=100,         # which no kink or flat stretch gives
    reach=INFINITY, rtol=0, ftol=0, epsilon=0)
# Differences measure their noise and have fewer digits, and their stalls are less often rounding.
cdef Tolerances WITH_DIFFERENCES = Tolerances(
    by_diagonal=1e-18, by_full=1e-12, stalled=0, hopeless=1e-7, noise=1, step=1e-9, zero=1e-24,
    reach=1e-2,  # they say nothing of f farther along a valley
    growth=100, rtol=0, ftol=0, epsilon=0)

cdef double RTOL_MARGIN = 0.03    # for what the diagonal of the Hessian hides
cdef double NOISE_MARGIN = 10     # a measured noise is one sample
cdef double SINGULAR = 1e-20      # of the size: rounding stops a quartic near here
cdef double SINGLE = 1e-10        # of the size: the most that single precision inside f explains
cdef double SINGLE_STEP = 2e-6    # and the same for a step
cdef double ROUGH = 1e-3          # of |f|: more noise is no excuse, unless f vanishes


cdef Tolerances tolerances_for(const Settings* settings, double epsilon) noexcept nogil:
    cdef Tolerances t = WITH_DIFFERENCES if settings.differenced == DIFFERENCES else WITH_GRADIENTS
    cdef double resolution = LAST_PLACES * epsilon, loose = RTOL_MARGIN * settings.rtol
    t.by_diagonal = max(t.by_diagonal, resolution ** 2, loose)
    t.by_full = max(t.by_full, settings.rtol)
    t.step = max(t.step, resolution, loose)
    t.zero = max(t.zero, (max(resolution, loose) / 10) ** 2)
    t.epsilon, t.rtol, t.ftol = epsilon, settings.rtol, settings.scipy_ftol
    # So far from the minimum, f bends before g can grow much. SciPy's rule holds at a kink too.
    t.growth = 1 if t.ftol > 0 else 5 if t.rtol > 0 else t.growth
    return t


cdef inline double scale_of(const Estimate* e) noexcept nogil:
    """|f|, unless a constant has made that larger than all that x can do."""
    return fmin(fabs(e.f), e.size)


cdef double negligible_decrement(const Tolerances* t, const Estimate* e) noexcept nogil:
    return fmax((t.by_full if e.is_full else t.by_diagonal) * scale_of(e),
                t.ftol * fmax(fabs(e.f), e.unit))


cdef bint has_vanished(const Tolerances* t, const Estimate* e) noexcept nogil:
    return e.may_vanish and 0 <= e.f <= t.zero * e.size


cdef bint is_at_noise(const Estimate* e) noexcept nogil:
    """f is little more than its own noise, so no valley can hide much of it."""
    return (e.may_vanish and fmax(fabs(e.f), e.decrement) <= 3 * NOISE_MARGIN * e.noise
            and e.step <= SINGLE_STEP)


cdef bint is_too_random(const Estimate* e) noexcept nogil:
    return e.is_random and e.noise > fmax(ROUGH * fabs(e.f), SINGLE * e.size)


cdef double excusing_noise(const Tolerances* t, const Estimate* e) noexcept nogil:
    """The noise that can explain a stall. With a gradient, rounding cannot: slopes lead on."""
    if e.may_vanish:
        return e.noise
    if e.is_random or t.noise:
        return fmin(e.noise, ROUGH / NOISE_MARGIN * fabs(e.f))
    return 0


cdef Status classify(const Estimate* e, const Tolerances* t, int failures) noexcept nogil:
    """RUNNING if x is no minimum. `failures` counts the times in a row that the run has stalled."""
    cdef double scale = scale_of(e), noise = excusing_noise(t, e)
    cdef bint is_harmless
    if e.diverges:
        return UNBOUNDED
    if not e.growth >= t.growth or is_too_random(e):
        return RUNNING
    if e.decrement <= negligible_decrement(t, e):
        return SMALL_CHANGE if t.ftol > 0 else CONVERGED
    if e.step <= t.step and has_vanished(t, e):
        return CONVERGED
    if e.is_inconsistent:
        is_harmless = e.decrement <= fmax(t.hopeless * scale, SINGLE * e.size)
        return ROUNDING_FLOOR if is_harmless else RUNNING
    if e.decrement <= t.noise * noise:
        return CONVERGED if e.noise <= t.by_full * fabs(e.f) else ROUNDING_FLOOR
    if e.is_random and t.noise == 0:  # a lucky f can bar steps that the gradient could take
        failures -= 1
    if failures > 0 and (e.decrement <= t.stalled * scale or is_at_noise(e)):
        return ROUNDING_FLOOR
    if failures < 2:
        return RUNNING
    cdef double hopeless = 0 if e.step > t.reach else t.hopeless
    is_harmless = (e.decrement <= fmax(hopeless * fabs(e.f), NOISE_MARGIN * noise)
                   or e.may_vanish and 0 <= e.f <= SINGULAR * e.size)
    return ROUNDING_FLOOR if is_harmless else RUNNING
