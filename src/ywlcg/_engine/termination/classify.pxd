from ..._status cimport Status
from ..records cimport Settings
from .estimate cimport Estimate


cdef struct Tolerances:
    # On the decrement, relative to f.
    double by_diagonal
    double by_full
    double stalled
    double hopeless
    double noise    # and relative to the noise, until a recovery has failed
    double rtol     # or 0
    double ftol     # SciPy's, or 0
    double step
    double reach    # the longest Newton step, relative to x, for which `hopeless` holds
    double zero     # on f, relative to the size
    double growth
    double epsilon  # of the type of x


cdef Tolerances tolerances_for(const Settings* settings, double epsilon) noexcept nogil
cdef double negligible_decrement(const Tolerances* t, const Estimate* e) noexcept nogil
cdef bint has_vanished(const Tolerances* t, const Estimate* e) noexcept nogil
cdef bint is_at_noise(const Estimate* e) noexcept nogil
cdef bint is_too_random(const Estimate* e) noexcept nogil
cdef Status classify(const Estimate* e, const Tolerances* t, int failures) noexcept nogil
