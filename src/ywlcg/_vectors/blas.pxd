# Each routine works on one block, so that no count overflows BLAS's integers.

from .entries cimport Entries


cdef double dot(Py_ssize_t n, Entries x, Entries y) noexcept nogil
cdef double largest_magnitude(Py_ssize_t n, Entries x) noexcept nogil
cdef void copy(Py_ssize_t n, Entries x, Entries out) noexcept nogil
cdef void scale(Py_ssize_t n, double factor, Entries x) noexcept nogil
cdef void add_multiple(Py_ssize_t n, double factor, Entries x, Entries out) noexcept nogil
cdef void multiply(Py_ssize_t n, Entries x, Entries y, Entries out) noexcept nogil

# The eigendecomposition of a symmetric matrix, by LAPACK.
cdef Py_ssize_t eigen_work(Py_ssize_t n) noexcept nogil
cdef bint eigen(Py_ssize_t n, double* matrix, double* values, double* work) noexcept nogil
