from ..._vectors.preconditioner cimport Preconditioner
from ..._vectors.pairs cimport PairStore
from ..records cimport Line, Step


cdef class Memory:
    cdef PairStore pairs
    cdef double[:, ::1] sy    # s_i'y_j, for i no newer than j
    cdef double[::1] sg       # S'g
    cdef double scale         # of the user's preconditioner, when that is the initial one
    cdef bint is_scaled       # B starts from measured curvatures, and outlives the pairs

    cdef void forget(self) noexcept nogil
    cdef Line direct(self, const Step* last, Preconditioner user, double yhy) noexcept nogil
