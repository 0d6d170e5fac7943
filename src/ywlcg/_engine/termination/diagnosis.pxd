from ..._status cimport Status
from .classify cimport Tolerances
from .estimate cimport Estimate
from .progress cimport Progress


# Which of its status's causes a message should name.
cdef enum Remark:
    NO_REMARK
    LEVELLED     # f has levelled off while x diverges
    AT_ROUNDING  # in a valley too narrow for it
    INEXACT      # f and g agree only so far
    RANDOM       # f differs between calls at one x
    LONG_SEARCH  # beyond SciPy's maxls


cdef struct Diagnosis:
    Status status
    Remark remark


cdef Remark remark_on(const Estimate* e) noexcept nogil
cdef Status at_barrier(double f) noexcept nogil
cdef Diagnosis diagnose(const Estimate* e, const Tolerances* t, const Progress* p,
                        double barrier) noexcept nogil
