from ..backend cimport DiagonalUpdate, Pairs
from ..entries cimport Entries, Vector
from .built cimport BuiltPreconditioner
from .preconditioner cimport Preconditioner
from ..working cimport DirectionTotals, Vectors


# What storing a pair computes.
cdef struct Recorded:
    double yhy  # y'B^-1 y
    double sbs  # s'Bs
    # In a box, `products` holds S'y after S'g, since the projected y is not the difference of two
    # projected gradients.
    bint has_sy


cdef class PairStore:
    cdef Vectors vectors
    cdef Py_ssize_t slots
    cdef Py_ssize_t count   # the number of slots in use
    cdef Py_ssize_t newest
    # Indexed [block, slot, element], so that a block of every pair is one run of memory.
    cdef object steps
    cdef object changes
    cdef bint is_single
    cdef Pairs first_block
    cdef Py_ssize_t block_bytes
    cdef Vector diagonal            # B, the inverse of the learnt initial matrix
    # Each of the next three has a number for each slot.
    cdef double[::1] step_scales    # S is `steps` times these
    cdef double[::1] change_scales  # Y is `changes` times these
    cdef double[::1] weights        # the coefficients with which the next pass combines the pairs
    cdef double* products           # inner products with the pairs, valid until the next pass
    # The arguments of the pass in progress.
    cdef double[::1] scaled_weights
    cdef double factor
    cdef bint resets_diagonal
    cdef DiagonalUpdate update
    cdef Entries source
    cdef Entries given

    cdef Recorded record(self, double taken, double s_length, double y_length,
                         bint resets_diagonal) noexcept nogil
    cdef void read(self, Py_ssize_t slot, double* s, double* y) noexcept nogil
    cdef void step_without_pair(self, double taken) noexcept nogil
    cdef double apply_diagonal(self, DiagonalUpdate update) noexcept nogil
    cdef double apply_preconditioner(self, Preconditioner user, double scale) noexcept nogil
    cdef double apply_built(self, BuiltPreconditioner built) noexcept nogil
    cdef DirectionTotals finish_direction(self) noexcept nogil
