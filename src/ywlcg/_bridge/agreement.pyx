"""The judge's test of a gradient, for `check_gradient`."""

from libc.math cimport fabs

from .._engine.records cimport Trial, straight
from .._engine.verdict cimport agreement


def compare(line, double f, double slope, double widest, double tolerance):
    """`line(step)` gives f and its slope. Return whether they agree, and the error in the slope."""
    cdef agreement.Ladder ladder
    cdef agreement.Agreement answer = agreement.UNDECIDED
    cdef Trial origin = straight(0, f, slope)
    agreement.begin(&ladder, 1, widest, tolerance, 0, 0)
    while answer == agreement.UNDECIDED:
        f, slope = line(ladder.next)
        answer = agreement.advance(&ladder, origin, straight(ladder.next, f, slope))
    if answer == agreement.DISAGREES:
        return False, fabs(ladder.error)
    return True, ladder.least_error
