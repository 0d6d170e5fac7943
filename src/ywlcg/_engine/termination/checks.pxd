from ..records cimport Trial
from .prober cimport Prober


cdef bint start_repeat(Prober p) noexcept nogil
cdef bint start_consistency(Prober p, bint is_in_trouble) noexcept nogil
cdef bint record_scan(Prober p, Trial trial) noexcept nogil
cdef bint start_saddle(Prober p) noexcept nogil
cdef bint start_descent(Prober p) noexcept nogil
cdef bint start_aside(Prober p) noexcept nogil
cdef bint record_descent(Prober p, Trial trial) noexcept nogil
cdef bint start_active(Prober p) noexcept nogil
cdef bint move_if_lower(Prober p, Trial trial) noexcept nogil
cdef bint start_outward(Prober p) noexcept nogil
cdef bint record_outward(Prober p, Trial trial) noexcept nogil
