from ..._status cimport Status
from .estimate cimport Estimate, Objection
from .progress cimport Progress


# Which of its status's causes a message should name.
cpdef enum Remark:
    NO_REMARK
    LEVELLED     # f falls towards 0, or has no minimum, while x diverges
    AT_ROUNDING  # the valley is too narrow for the precision
    INEXACT      # f and g agree only to a few digits
    RANDOM       # f differs between calls at one x
    LONG_SEARCH  # a search took more trials than SciPy's maxls


cdef struct Diagnosis:
    Status status
    Remark remark


cdef Remark remark_on(const Estimate* e, Status status) noexcept nogil
cdef Status at_barrier(double f) noexcept nogil
cdef Diagnosis diagnose(const Estimate* e, Objection objection, const Progress* p,
                        double barrier) noexcept nogil
