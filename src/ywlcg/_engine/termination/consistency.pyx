"""Whether f follows its gradient along a line, from probes ever farther out.

A wrong gradient is off by the same slope at every step. The effect of noise fades as the step
grows, and the error of the trapezoid rule fades as it shrinks. So only the same error at two steps
is evidence, and only if no longer step clears it. A convex f, kinks included, keeps the error
within half of the change in slope.
"""

from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from ..search.conditions cimport is_finite, trapezoid_error

cdef double SPACING = 30
cdef int MOST_PROBES = 12


cdef void begin(Scan* scan, double narrowest, double widest, double tolerance,
                double resolution) noexcept nogil:
    scan[0] = Scan(next=fmin(narrowest, widest / SPACING), widest=widest, tolerance=tolerance,
                   resolution=resolution, probes=0, last_error=INFINITY, last_was_clear=False,
                   least_error=INFINITY, steady_error=0, noise=0)


cdef bint settles(Scan* scan, double error, double slope_change) noexcept nogil:
    """Whether this step confirms the steady error, or clears it.

    A part of f that is too coarse for short steps lacks its curvature as well as its slope.
    """
    cdef double steady = fabs(scan.steady_error)
    cdef bint shows_curvature = SPACING * slope_change >= steady
    if shows_curvature and fabs(error - scan.steady_error) <= fmin(steady / 2, slope_change / 10):
        return True
    if fabs(error) <= (slope_change / 100 if shows_curvature else steady / 4):
        scan.steady_error = 0
    return scan.steady_error == 0


cdef bint advance(Scan* scan, Trial origin, Trial trial) noexcept nogil:
    """Return whether to evaluate at `next`."""
    if not is_finite(trial):
        return False
    cdef double error = trapezoid_error(origin, trial) / trial.step, size = fabs(error)
    cdef double slope_change = fabs(trial.slope - origin.slope), factor = SPACING
    cdef bint is_flat = fabs(trial.f - origin.f) <= scan.resolution
    cdef bint is_near = slope_change < SPACING * fabs(origin.slope)
    scan.probes += 1
    scan.least_error = fmin(scan.least_error, size)
    if is_flat or size < 2 * fabs(scan.last_error) and (is_near or size > slope_change / 2):
        scan.noise = fmax(scan.noise, size * trial.step)
    if scan.steady_error == 0 and scan.last_was_clear and 0.5 < error / scan.last_error < 2:
        scan.steady_error = scan.last_error
    if scan.steady_error != 0:
        if settles(scan, error, slope_change):
            return False
    elif size <= fmax(scan.tolerance, slope_change) and not is_flat:
        return False
    scan.last_error = INFINITY if is_flat else error
    scan.last_was_clear = (not is_flat
                           and size > fmax(2 * slope_change, scan.resolution / trial.step))
    if scan.probes >= 4:  # lengthen faster, up to where the curvature matches the error
        factor = fmin(sqrt(scan.widest / trial.step),
                      3 * size / slope_change if size > slope_change else INFINITY)
    scan.next = fmin(trial.step * fmax(factor, SPACING), scan.widest)
    return scan.next > 10 * trial.step and scan.probes < MOST_PROBES
