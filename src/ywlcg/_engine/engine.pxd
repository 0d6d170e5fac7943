from .._status cimport Status
from .parts cimport Parts
from .records cimport Need


cdef enum Start:
    STARTED
    NOT_FINITE  # x0 is not finite
    NO_ROOM     # some rank cannot allocate what the options need
    NOT_SERIAL  # memory="full" was asked for under MPI


cdef class Engine(Parts):
    cdef Start start(self) noexcept nogil
    cdef void change_objective(self) noexcept nogil
    cdef void tell(self, double f) noexcept nogil
    cdef Need screen(self, double f, double rise) noexcept nogil
    cdef void begin_estimate(self, double f) noexcept nogil
    cdef void finish_estimate(self) noexcept nogil
    cdef void rescale(self) noexcept nogil
    cdef void place_trial(self) noexcept nogil
    cdef void stop(self, Status status) noexcept nogil
    cdef void resume(self) noexcept nogil
    cdef void search_afresh(self) noexcept nogil
