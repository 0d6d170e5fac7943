"""Names a failure, once it is certain."""

from libc.math cimport INFINITY, isfinite

from ..._status cimport (
    INCONSISTENT_GRADIENT, LEVELLED_OFF, NONFINITE_REGION, NOT_SMOOTH, ROUNDING_FLOOR, UNBOUNDED,
)
from . cimport tolerances as T
from .estimate cimport NO_CURVATURE, NOT_MEASURED
from .progress cimport has_grown


cdef Remark remark_on(const Estimate* e, Status status) noexcept nogil:
    if status == UNBOUNDED:
        return LEVELLED
    if status == LEVELLED_OFF:
        return NO_REMARK
    return RANDOM if e.is_random else INEXACT if e.is_inconsistent else NO_REMARK


cdef Status at_barrier(double f) noexcept nogil:
    """The status of a run that cannot get past a point where f has this value."""
    return UNBOUNDED if f == -INFINITY else NONFINITE_REGION


cdef Diagnosis diagnose(const Estimate* e, Objection objection, const Progress* p,
                        double barrier) noexcept nogil:
    cdef bint is_smooth = objection != NO_CURVATURE and objection != NOT_MEASURED
    if not isfinite(barrier):
        return Diagnosis(at_barrier(barrier), NO_REMARK)
    if e.is_random:
        return Diagnosis(NOT_SMOOTH, RANDOM)
    if e.is_inconsistent and e.decrement + e.linear_gain <= T.INEXACT * e.size:
        return Diagnosis(ROUNDING_FLOOR, INEXACT)
    if e.is_inconsistent:
        return Diagnosis(INCONSISTENT_GRADIENT, NO_REMARK)
    if is_smooth and has_grown(p) and e.f < 0:
        return Diagnosis(UNBOUNDED, NO_REMARK)
    return Diagnosis(NOT_SMOOTH, AT_ROUNDING if is_smooth else NO_REMARK)
