from ..records cimport Settings


# With g the new gradient and y = g - g_old: inner products weighted by H, or for d by H^-1.
cdef struct Products:
    double gg
    double gg_old
    double gy
    double yy
    double gd
    double dy
    double dd


# d_new = -Hg + beta d - theta Hy
cdef struct Weights:
    double beta
    double theta


cdef Weights three_term_weights(const Settings* settings, const Products* p) noexcept nogil
cdef double new_length2(const Products* p, Weights w) noexcept nogil
cdef double conjugacy_loss(const Products* p) noexcept nogil
