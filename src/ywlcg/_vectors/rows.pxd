from .backend cimport Pairs
from .entries cimport Entries


# `matrix` is pairs.steps or pairs.changes.
cdef void read_newest(Py_ssize_t n, Pairs pairs, void* matrix, double scale,
                      double* out) noexcept nogil
cdef void write_newest(Py_ssize_t n, Pairs pairs, void* matrix, double scale,
                       double* row) noexcept nogil
cdef void add_products(Py_ssize_t n, Pairs pairs, void* matrix, Entries x,
                       double* out) noexcept nogil
cdef void add_rows(Py_ssize_t n, Pairs pairs, void* matrix, const double* weights,
                   Entries out) noexcept nogil
