from .._status cimport Status
from .parts cimport Parts
from .records cimport Trial


cdef void prefer_iterate(Parts e) noexcept nogil
cdef bint remember_if_best(Parts e, Trial trial, double f, double norm,
                           double leeway) noexcept nogil
cdef void leave_best_or_join_it(Parts e, double f, double norm, bint predicted) noexcept nogil
cdef void halt(Parts e, Status status) noexcept nogil
cdef void halt_at_iterate(Parts e, Status status) noexcept nogil
