from .._vectors.precision cimport Precision
from .records cimport Settings


# What a run holds beyond its six vectors.
cdef struct Storage:
    Py_ssize_t pairs
    bint is_single    # the pairs are stored in float32
    bint has_spare_x  # a vector for the best point, so that a step may leave it behind


cdef inline bint is_same(Storage a, Storage b) noexcept nogil:
    return a.pairs == b.pairs and a.is_single == b.is_single and a.has_spare_x == b.has_spare_x


cdef bint predicts(const Settings* settings) noexcept nogil
cdef Storage storage_with(const Settings* settings, Py_ssize_t pairs, bint is_single) noexcept nogil
cdef Storage wanted_storage(const Settings* settings, double variables,
                            Precision precision) noexcept nogil
cdef bint reduce_storage(Storage* storage, const Settings* settings) noexcept nogil
