"""Finds rounding in f, and in its slopes, among the trials of one search.

The misfit between a smooth f and its slopes shrinks at least in proportion to the step, even if
the gradient is wrong. That of rounding does not.
"""

from libc.math cimport fabs, fmax

from .conditions cimport is_finite, trapezoid_error

cdef Misfit NOTHING = Misfit(step=0, size=0)


cdef Misfit misfit_of(Trial origin, Trial trial) noexcept nogil:
    return Misfit(step=trial.step, size=fabs(trapezoid_error(origin, trial)))


cdef inline double rate(Misfit misfit) noexcept nogil:
    return misfit.size / misfit.step if misfit.step > 0 else 0


cdef inline bint slope_has_held(Trial origin, Trial trial) noexcept nogil:
    return 2 * origin.slope <= trial.slope <= origin.slope / 2


cdef Misfit find_noise(Evidence* seen, Trial origin, Trial trial, double noise,
                       double tiny_step, double plausible) noexcept nogil:
    """Return the noise with a step worth trying again, or zeros.

    Beyond a `plausible` size, a jump in f that takes its slope along is a narrow feature.
    """
    if not is_finite(trial):
        return NOTHING
    cdef Misfit misfit = misfit_of(origin, trial)
    cdef double change = fabs(trial.f - origin.f)
    if change == 0 and 0.05 <= trial.step / seen.latest.step <= 0.3:
        return seen.latest  # that misfit was one unit in the last place of a coarse f
    if seen.gentlest.step == 0 or rate(misfit) < rate(seen.gentlest):
        seen.gentlest = misfit
    if (trial.step <= tiny_step and change > noise and rate(misfit) > rate(seen.jump)
            and change > 3 * trial.step * fmax(-origin.slope, fabs(trial.slope))
            and (change <= plausible or slope_has_held(origin, trial))):
        seen.jump = misfit
    if seen.jump.step < seen.gentlest.step and rate(seen.jump) > 3 * rate(seen.gentlest):
        return Misfit(step=seen.gentlest.step, size=seen.jump.size)
    return NOTHING


cdef void note_conflict(Evidence* seen, Trial origin, Trial trial) noexcept nogil:
    """Record a conflict. It counts only if the slope has held, as f may have risen to a plateau."""
    seen.latest = misfit_of(origin, trial)
    seen.slope_has_held = slope_has_held(origin, trial)
    if not rate(seen.latest) / 2 < rate(seen.widest) < 2 * rate(seen.latest):
        seen.widest, seen.unexplained = seen.latest, 0
    if seen.slope_has_held:
        seen.unexplained = fmax(seen.unexplained, seen.latest.size)


cdef bint is_contradicted(const Evidence* seen) noexcept nogil:
    """Whether conflicts persist at short steps: g is wrong, or part of f is too coarse."""
    return seen.widest.step > 30 * seen.latest.step > 0 and seen.slope_has_held


cdef bint slopes_are_rough(Trial origin, Trial one, Trial other) noexcept nogil:
    """Whether the slopes are not linear over a short step, which shows that they are rounding."""
    if one.step > other.step:
        one, other = other, one
    cdef double line = origin.slope + one.step / other.step * (other.slope - origin.slope)
    return fabs(one.slope - line) > 0.1 * -origin.slope
