from ..records cimport Trial
from .prober cimport Prober


cdef bint start(Prober p) noexcept nogil
cdef bint record(Prober p, Trial trial) noexcept nogil
cdef bint decompose(Prober p, double change, double least_error) noexcept nogil
