from ..records cimport Iterate, Trial
from .prober cimport Prober


cdef void note_iterate(Prober p, const Iterate* at) noexcept nogil

# These return whether to evaluate at x + work.next d. If not, the estimate is ready.
cdef bint start(Prober p) noexcept nogil
cdef bint advance(Prober p, Trial trial, bint is_best) noexcept nogil

cdef bint needs_gradient(Prober p) noexcept nogil
cdef bint accepts_move(Prober p, Trial trial, double ceiling) noexcept nogil
