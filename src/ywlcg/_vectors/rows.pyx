"""One block of the pairs, by BLAS. Rows in single precision are widened one at a time."""

from . cimport blas
from .sweep cimport BLOCK_LENGTH


cdef const double* row_at(Py_ssize_t n, Pairs pairs, const void* matrix, Py_ssize_t slot,
                          double* scratch) noexcept nogil:
    if not pairs.is_single:
        return <const double*>matrix + slot * pairs.stride
    cdef const float* row = <const float*>matrix + slot * pairs.stride
    cdef Py_ssize_t i
    for i in range(n):
        scratch[i] = row[i]
    return scratch


cdef void read_newest(Py_ssize_t n, Pairs pairs, const void* matrix, double scale,
                      double* out) noexcept nogil:
    blas.copy(n, row_at(n, pairs, matrix, pairs.newest, out), out)
    blas.scale(n, scale, out)


cdef void write_newest(Py_ssize_t n, Pairs pairs, void* matrix, double scale,
                       const double* row) noexcept nogil:
    cdef Py_ssize_t i, first = pairs.newest * pairs.stride
    cdef double factor = 1 / scale
    for i in range(n):
        if pairs.is_single:
            (<float*>matrix)[first + i] = <float>(factor * row[i])
        else:
            (<double*>matrix)[first + i] = factor * row[i]


cdef void add_products(Py_ssize_t n, Pairs pairs, const void* matrix, const double* x,
                       double* out) noexcept nogil:
    """out[k] += matrix[k]'x"""
    cdef double[BLOCK_LENGTH] scratch
    cdef Py_ssize_t k
    for k in range(pairs.count):
        out[k] += blas.dot(n, row_at(n, pairs, matrix, k, scratch), x)


cdef void add_rows(Py_ssize_t n, Pairs pairs, const void* matrix, const double* weights,
                   double* out) noexcept nogil:
    """out += sum of weights[k] matrix[k]"""
    cdef double[BLOCK_LENGTH] scratch
    cdef Py_ssize_t k
    for k in range(pairs.count):
        blas.add_multiple(n, weights[k], row_at(n, pairs, matrix, k, scratch), out)
