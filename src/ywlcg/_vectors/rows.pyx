"""Operations on one block of the stored L-BFGS pairs, by BLAS."""

from . cimport blas
from .entries cimport doubles, past


cdef inline Entries row_at(Pairs pairs, void* matrix, Py_ssize_t slot) noexcept nogil:
    return past(Entries(matrix, pairs.is_single), slot * pairs.stride)


cdef void read_newest(Py_ssize_t n, Pairs pairs, void* matrix, double scale,
                      double* out) noexcept nogil:
    blas.copy(n, row_at(pairs, matrix, pairs.newest), doubles(out))
    blas.scale(n, scale, doubles(out))


cdef void write_newest(Py_ssize_t n, Pairs pairs, void* matrix, double scale,
                       double* row) noexcept nogil:
    """Store row / scale as the newest row. `row` is overwritten with that quotient."""
    blas.scale(n, 1 / scale, doubles(row))
    blas.copy(n, doubles(row), row_at(pairs, matrix, pairs.newest))


cdef void add_products(Py_ssize_t n, Pairs pairs, void* matrix, Entries x,
                       double* out) noexcept nogil:
    """out[k] += matrix[k]'x"""
    cdef Py_ssize_t k
    for k in range(pairs.count):
        out[k] += blas.dot(n, row_at(pairs, matrix, k), x)


cdef void add_rows(Py_ssize_t n, Pairs pairs, void* matrix, const double* weights,
                   Entries out) noexcept nogil:
    """out += sum of weights[k] matrix[k]"""
    cdef Py_ssize_t k
    for k in range(pairs.count):
        blas.add_multiple(n, weights[k], row_at(pairs, matrix, k), out)
