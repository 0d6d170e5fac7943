"""By-value wrappers of SciPy's BLAS: the only module that knows its integer type."""

from libc.math cimport fabs
from scipy.linalg.cython_blas cimport daxpy, dcopy, ddot, dscal, idamax

include "blas_int.pxi"  # written by setup.py

cdef blas_int ONE = 1


cdef double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef blas_int count = n
    return ddot(&count, <double*>x, &ONE, <double*>y, &ONE)


cdef double largest_magnitude(Py_ssize_t n, const double* x) noexcept nogil:
    cdef blas_int count = n
    cdef Py_ssize_t place = idamax(&count, <double*>x, &ONE)
    # Libraries differ in what they answer when x holds a NaN.
    return fabs(x[place - 1 if 1 <= place <= n else 0])


cdef void copy(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    cdef blas_int count = n
    if x != out:
        dcopy(&count, <double*>x, &ONE, out, &ONE)


cdef void scale(Py_ssize_t n, double factor, double* x) noexcept nogil:
    cdef blas_int count = n
    if factor != 1:
        dscal(&count, &factor, x, &ONE)


cdef void add_multiple(Py_ssize_t n, double factor, const double* x, double* out) noexcept nogil:
    cdef blas_int count = n
    daxpy(&count, &factor, <double*>x, &ONE, out, &ONE)
