"""The engine's test of a gradient, for `check_gradient`."""

from libc.math cimport fabs

from .._engine.records cimport Trial, straight
from .._engine.termination cimport consistency
from .._vectors.precision cimport is_a_float, precision_of


def compare(line, double f, double slope, double widest, double tolerance):
    """Return whether `slope` agrees with differences of f, and the error in it.

    `line(step)` gives f and its slope at that step. Away from a minimum, curvature would hide a
    small error. So the scan is given only the odd part of f, with slopes averaged so that its
    trapezoid rule becomes Simpson's.
    """
    cdef consistency.Scan scan
    cdef Trial origin = straight(0, f, slope), odd
    cdef int matches = 0
    cdef double resolution = 4 * precision_of(is_a_float(f)).epsilon * fabs(f)
    consistency.begin(&scan, 1.0 / 30, widest, tolerance, resolution)
    while matches < 2:
        (ahead, slope_ahead), (behind, slope_behind) = line(scan.next), line(-scan.next)
        odd = straight(scan.next, f + (ahead - behind) / 2,
                       (slope_ahead + slope + slope_behind) / 3)
        if not consistency.advance(&scan, origin, odd):
            break
        # Count a repeated error only if the even part of f matches the change in slope, which shows
        # that f is precise enough to resolve steps of this length.
        expected = fabs(slope_ahead - slope_behind) * odd.step / 2
        if expected / 3 < fabs(ahead + behind - 2 * f) < 3 * expected:
            matches += fabs(scan.last_error - scan.steady_error) < fabs(scan.steady_error) / 10
    return scan.steady_error == 0, fabs(scan.steady_error) or scan.least_error
