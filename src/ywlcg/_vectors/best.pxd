from .entries cimport Entries, Vector
from .working cimport InnerProducts, Vectors


# Where the best point and its gradient are stored.
cpdef enum Place:
    AT_ITERATE  # x and g of the working vectors
    ON_LINE     # x + step d of the working vectors, and Best.g
    SET_ASIDE   # Best.x and Best.g


cdef struct Record:
    int place
    double step
    double f
    double norm


cdef class Best:
    cdef Vectors vectors
    cdef Record record
    cdef bint may_set_aside  # Best.x is allocated, and Best.g is not lent
    # Best.g is lent out to store a measured diagonal, so only the iterate can be the best point. A
    # separate vector for the diagonal would be a seventh, and memory=0 promises six.
    cdef bint is_lent
    cdef Vector x
    cdef Vector g

    cdef void hold_spare_x(self, bint is_wanted)
    cdef void set_to_iterate(self, double f, double norm) noexcept nogil
    cdef void set_to_trial(self, double step, double f, double norm) noexcept nogil
    cdef void set_aside(self) noexcept nogil
    cdef void leave_line(self, double f, double norm) noexcept nogil
    cdef void widen_box(self, double f, double norm) noexcept nogil
    cdef Entries latest_gradient(self, bint trial_is_best) noexcept nogil
    cdef void move_to_answer(self, double unit) noexcept nogil
    cdef InnerProducts move_to_start(self) noexcept nogil
    cdef InnerProducts interpolate(self, double f, double step, double ratio,
                                   bint trial_is_best) noexcept nogil
    cdef void write(self, void* x, void* g, double unit) noexcept nogil
