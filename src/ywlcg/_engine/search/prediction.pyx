"""Predicted steps: where f is quadratic along the line, one trial gives its minimiser.

The idea is Dixon's (1975). f and g are interpolated there instead of evaluated. Below, `ratio`
is the predicted step over the trial's.
"""

from libc.math cimport INFINITY, fabs, fmax, sqrt

from .conditions cimport is_finite, looks_quadratic, trapezoid_error
from .interpolation cimport secant_step
from ..records cimport straight

cdef double MOST_MISFIT = 0.1  # the error of the trapezoid rule, relative to the curvature term
cdef double WIDEST_RATIO = 10
cdef double MOST_ERROR = 0.3   # the error in the interpolated gradient, relative to its length


cdef double gradient_error(const Predictor* predictor, const Search* search, Trial trial,
                           double ratio, double yy) noexcept nogil:
    """Estimate the error in the interpolated g: the origin's, plus that of a cubic term."""
    cdef double curvature_term = trial.step * (trial.slope - search.origin.slope) / 2
    cdef double excess = fabs(trapezoid_error(search.origin, trial)) - search.noise
    cdef double misfit = fmax(excess / curvature_term, 1e-14)
    return fabs(1 - ratio) * (predictor.error + 3 * misfit * ratio * sqrt(yy))


cdef bint predict(Predictor* predictor, int64_t steps, const Search* search, Trial trial,
                  const InnerProducts* dots, Trial* minimiser) noexcept nogil:
    """Set `minimiser` and return True if the line's first trial is good evidence for one."""
    if not (steps >= predictor.resume_at and is_finite(trial) and not trial.is_projected
            and looks_quadratic(search.origin, trial, MOST_MISFIT, search.noise)):
        return False
    cdef double step = secant_step(search.origin, trial), ratio = step / trial.step
    cdef double error = gradient_error(predictor, search, trial, ratio, dots.yy)
    cdef double gg = dots.gg + (ratio - 1) * (2 * dots.gy + (ratio - 1) * dots.yy)
    if not (predictor.least_ratio <= ratio <= WIDEST_RATIO and step <= search.limit
            and step < search.first_breakpoint and error < MOST_ERROR * sqrt(gg) < INFINITY):
        return False
    predictor.next_error = error
    # Integrating from the evaluated trial keeps errors in f from adding up.
    minimiser[0] = straight(step, trial.f + (step - trial.step) * trial.slope / 2, 0)
    return True


cdef void back_off(Predictor* predictor, int64_t steps) noexcept nogil:
    """Each failure doubles the run of checked steps, so failures cannot cost convergence."""
    predictor.pause = 2 * predictor.pause + 1
    predictor.resume_at = steps + predictor.pause
