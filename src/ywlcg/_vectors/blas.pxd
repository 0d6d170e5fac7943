# Each routine works on one block, so that no count overflows BLAS's integers.

cdef double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil
cdef double largest_magnitude(Py_ssize_t n, const double* x) noexcept nogil
cdef void copy(Py_ssize_t n, const double* x, double* out) noexcept nogil
cdef void scale(Py_ssize_t n, double factor, double* x) noexcept nogil
cdef void add_multiple(Py_ssize_t n, double factor, const double* x, double* out) noexcept nogil
