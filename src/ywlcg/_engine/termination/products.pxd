from ..._vectors.curvature.diagonal cimport Summary
from ..records cimport Trial
from .estimate cimport Estimate
from .prober cimport Prober


cdef bint start_scales(Prober p) noexcept nogil
cdef bint record_scales(Prober p, Trial trial) noexcept nogil
cdef double amplification(const Estimate* e, double steps) noexcept nogil
cdef bint start_newton(Prober p) noexcept nogil
cdef bint record_newton(Prober p, Trial trial) noexcept nogil
cdef bint start_softest(Prober p) noexcept nogil
cdef bint record_softest(Prober p, Trial trial) noexcept nogil
cdef bint start_lanczos(Prober p) noexcept nogil
cdef bint record_lanczos(Prober p, Trial trial) noexcept nogil
