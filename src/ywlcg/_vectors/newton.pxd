from .entries cimport Vector
from .probes cimport Aim, Probes
from .working cimport Heading, Vectors


cdef class Newton:
    cdef Probes probes
    cdef Vectors vectors
    cdef double[:, ::1] table  # a row for each variable, with the fields of an Unknown
    cdef Vector uphill         # minus the step

    cdef double begin(self, double energy, double* residual) noexcept nogil
    cdef Aim aim(self, double energy) noexcept nogil
    cdef double advance(self, double energy, double* residual) noexcept nogil
    cdef void restore_moves(self, double energy) noexcept nogil
    cdef Aim aim_at_minimum(self) noexcept nogil
    cdef Heading set_out(self, double first) noexcept nogil
