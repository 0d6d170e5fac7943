cimport numpy as cnp

from .._status cimport Status
from .entries cimport Vector
from .precision cimport Precision


cdef enum:
    # The entries in a block: few enough to stay in cache between BLAS calls, and for BLAS not to
    # start its thread pool.
    BLOCK_LENGTH = 2048


cdef struct Block:
    Py_ssize_t start
    Py_ssize_t count


# A method that does one block of a pass, and adds its share to the totals.
ctypedef void (*Task)(object owner, Block block, double* totals) noexcept nogil
ctypedef int (*Reduction)(double* values, Py_ssize_t sums, Py_ssize_t maxima,
                          void* data) noexcept nogil


cdef class Sweep:
    cdef Py_ssize_t n
    cdef Precision precision  # the type in which the vectors are stored
    cdef Py_ssize_t segment_length
    cdef int segments
    cdef int threads
    cdef double[:, ::1] partial_totals  # a row for each segment
    cdef Reduction reduction
    cdef void* reduction_data
    cdef Status requested  # a stop that this rank asks for
    cdef Status agreed     # a stop that every rank has been told of

    cdef Vector new_vector(self, Py_ssize_t length=*)
    cdef void make_room(self, Py_ssize_t extra)
    cdef void use_threads(self, Py_ssize_t threads) noexcept nogil
    cdef double* run(self, Task task, object owner, Py_ssize_t sums=*,
                     Py_ssize_t maxima=*, bint backwards=*) noexcept nogil
    cdef void combine(self, double* totals, Py_ssize_t sums, Py_ssize_t maxima) noexcept nogil
    cdef void request(self, Status status) noexcept nogil


cdef double now() noexcept nogil
cdef bint has_room(double size) noexcept nogil
cdef void require_room(double size, str purpose)
cdef object aligned_array(int ndim, cnp.npy_intp* shape, int entry_type)
cdef double[:, ::1] new_table(Py_ssize_t rows, Py_ssize_t columns)
