# The engine multiplies f and g by a power of two, which is exact, so that no sum of squares
# overflows or underflows; nor, in single precision, a direction or a curvature.
# `largest` is max|g| in the unit in force.

from libc.math cimport frexp, ldexp

from .._vectors.precision cimport Precision


cdef inline bint is_in_range(double largest, Precision precision) noexcept nogil:
    cdef double most = 1e18 if precision.is_single else 1e50
    return largest == 0 or 1 / most < largest < most


cdef inline bint may_have_underflowed(double largest, double unit,
                                      Precision precision) noexcept nogil:
    """The unit was chosen for a far larger gradient, so this one must be evaluated again."""
    return unit < 1 and largest < (1e-25 if precision.is_single else 1e-250)


cdef inline int exponent_of(double value) noexcept nogil:
    cdef int exponent
    frexp(value, &exponent)
    return exponent - 1


cdef inline double unit_for(double f, double largest, double unit,
                            Precision precision) noexcept nogil:
    cdef int exponent = exponent_of(unit) - exponent_of(largest)
    if exponent < 0:  # a huge g comes down only part of the way, which spares its small entries
        return ldexp(1, min(exponent + (30 if precision.is_single else 130), 0))
    return ldexp(1, max(0, min(exponent, 800 - exponent_of(f), 1000)))
