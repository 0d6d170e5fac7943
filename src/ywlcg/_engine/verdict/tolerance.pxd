from ..._vectors.probes cimport Response, Tolerance


# What gives the size of a gain its meaning, all in one unit.
cdef struct Scales:
    double f
    double fall   # of f since x0
    double size   # the sum of curvature times x_i^2, or infinity until it is measured
    double noise  # in f
    double epsilon     # of the type of x
    bint sees_valleys  # the run has L-BFGS pairs, or the user's preconditioner
    bint has_steepened


cdef double share_of_f(const Scales* s, double share) noexcept nogil
cdef double negligible_gain(const Scales* s) noexcept nogil
cdef double vanished_gain(const Scales* s) noexcept nogil
cdef double floor_gain(const Scales* s) noexcept nogil
cdef double noisy_gain(const Scales* s, double gain) noexcept nogil
cdef bint is_rounding(const Scales* s, double gain) noexcept nogil
cdef double clear_fall(const Scales* s) noexcept nogil
cdef bint is_coarse(const Scales* s) noexcept nogil
cdef bint rests_on_noise(const Scales* s, double gain) noexcept nogil
cdef bint may_hide_valley(const Scales* s, Response response, int fresh_starts) noexcept nogil
cdef double harmless_error(const Scales* s, double energy, double least_energy) noexcept nogil
cdef Tolerance for_variables(const Scales* s, bint has_gtol, double length) noexcept nogil
cdef bint is_close(const Scales* s, double distance, double reach) noexcept nogil
