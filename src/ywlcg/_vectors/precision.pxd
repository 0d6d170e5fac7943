# All that the engine knows of the type in which its vectors are stored.

from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN, FLT_EPSILON, FLT_MAX, FLT_MIN


cdef enum:
    LAST_PLACES = 8  # units in the last place: the resolution of x


cdef struct Precision:
    bint is_single
    int bytes
    double epsilon
    double least  # the smallest positive normal number
    double most  # the largest finite number


cdef inline bint is_a_float(double value) noexcept nogil:
    """Whether a float holds the value exactly, which suggests single-precision arithmetic."""
    return -FLT_MAX <= value <= FLT_MAX and <double><float>value == value


cdef inline Precision precision_of(bint is_single) noexcept nogil:
    if is_single:
        return Precision(True, sizeof(float), FLT_EPSILON, FLT_MIN, FLT_MAX)
    return Precision(False, sizeof(double), DBL_EPSILON, DBL_MIN, DBL_MAX)
