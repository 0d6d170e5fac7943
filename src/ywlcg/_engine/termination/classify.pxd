from ..._status cimport Status
from ..records cimport Settings
from .estimate cimport Estimate, Objection


# The entries of tolerances.pxd that depend on the options and the precision.
cdef struct Tolerances:
    double trigger
    double decrement
    double per_variable  # infinite if no single variable is tested
    double unmeasured
    double stalled
    double recovered
    double noise         # 1 if a decrement within the noise of f always passes, or else 0
    double rtol          # 0 if it is not set
    double ftol          # SciPy's ftol, or 0
    double step
    double reach         # the longest Newton step, relative to x, for which `recovered` holds
    double zero
    double growth
    double epsilon       # the machine epsilon of x


cdef struct Verdict:
    Status status  # RUNNING if there is an objection
    Objection objection


cdef Tolerances tolerances_for(const Settings* settings, double epsilon,
                               double variables) noexcept nogil
cdef double scale_of(const Estimate* e) noexcept nogil
cdef bint has_vanished(const Tolerances* t, const Estimate* e) noexcept nogil
cdef double flat_scale_of(const Tolerances* t, const Estimate* e) noexcept nogil
cdef double negligible_decrement(const Tolerances* t, const Estimate* e) noexcept nogil
cdef double negligible_bound(const Tolerances* t, const Estimate* e) noexcept nogil
cdef double negligible_change(const Tolerances* t, const Estimate* e, int setbacks) noexcept nogil
cdef bint is_too_random(const Estimate* e) noexcept nogil
cdef Verdict classify(const Estimate* e, const Tolerances* t, int failures) noexcept nogil
