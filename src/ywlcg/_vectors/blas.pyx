"""By-value wrappers of SciPy's BLAS: the only module that knows its integer type.

Floats are widened first, as BLAS's own routines for them would round every product and sum.
"""

from libc.math cimport fabs
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport daxpy, ddot, dscal, idamax
from scipy.linalg.cython_lapack cimport dsyevd

from .entries cimport bytes_in, doubles, get, put
from .sweep cimport BLOCK_LENGTH

include "blas_int.pxi"  # written by setup.py

cdef blas_int ONE = 1


cdef void copy(Py_ssize_t n, Entries x, Entries out) noexcept nogil:
    cdef Py_ssize_t i
    if x.is_single != out.is_single:
        for i in range(n):
            put(out, i, get(x, i))
    elif x.data != out.data:
        memcpy(out.data, x.data, bytes_in(x, n))


cdef inline double* widened(Py_ssize_t n, Entries x, double* scratch) noexcept nogil:
    if not x.is_single:
        return <double*>x.data
    copy(n, x, doubles(scratch))
    return scratch


cdef double dot(Py_ssize_t n, Entries x, Entries y) noexcept nogil:
    cdef blas_int count = n
    cdef double[BLOCK_LENGTH] for_x, for_y
    return ddot(&count, widened(n, x, for_x), &ONE, widened(n, y, for_y), &ONE)


cdef double largest_magnitude(Py_ssize_t n, Entries x) noexcept nogil:
    cdef blas_int count = n
    cdef double[BLOCK_LENGTH] for_x
    cdef Py_ssize_t place = idamax(&count, widened(n, x, for_x), &ONE)
    # BLAS libraries differ in the index that they return when x holds a NaN.
    return fabs(get(x, place - 1 if 1 <= place <= n else 0))


cdef void scale(Py_ssize_t n, double factor, Entries x) noexcept nogil:
    cdef blas_int count = n
    cdef double[BLOCK_LENGTH] for_x
    cdef double* product
    if factor != 1:
        product = widened(n, x, for_x)
        dscal(&count, &factor, product, &ONE)
        copy(n, doubles(product), x)


cdef void add_multiple(Py_ssize_t n, double factor, Entries x, Entries out) noexcept nogil:
    cdef blas_int count = n
    cdef double[BLOCK_LENGTH] for_x, for_out
    cdef double* total = widened(n, out, for_out)
    daxpy(&count, &factor, widened(n, x, for_x), &ONE, total, &ONE)
    copy(n, doubles(total), out)


cdef void multiply(Py_ssize_t n, Entries x, Entries y, Entries out) noexcept nogil:
    """out = x * y, entry by entry. BLAS has no such routine."""
    cdef Py_ssize_t i
    for i in range(n):
        put(out, i, get(x, i) * get(y, i))


cdef Py_ssize_t eigen_work(Py_ssize_t n) noexcept nogil:
    """The size of `eigen`'s workspace in doubles, with room for LAPACK's integers at the end."""
    return (2 * n * n + 6 * n + 1) + (5 * n + 3)


cdef bint eigen(Py_ssize_t n, double* matrix, double* values, double* work) noexcept nogil:
    """Replace each row by an eigenvector. Return False if that fails."""
    cdef blas_int size = n, reals = 2 * n * n + 6 * n + 1, integers = 5 * n + 3, info = 0
    dsyevd("V", "U", &size, matrix, &size, values, work, &reals, <blas_int*>(work + reals),
           &integers, &info)
    return info == 0
