from .._vectors.working cimport InnerProducts
from .parts cimport Parts
from .records cimport Need
from .termination.monitor cimport Decision


cdef void start_from(Parts e, InnerProducts dots, bint by_newton) noexcept nogil
cdef double norm_of(Parts e, const InnerProducts* dots, double step) noexcept nogil
cdef void set_iterate(Parts e, double f, double norm, bint predicted) noexcept nogil
cdef void begin_search(Parts e) noexcept nogil
cdef void record_trial(Parts e, InnerProducts dots) noexcept nogil
cdef Need screen_trial(Parts e, double f, double rise) noexcept nogil
cdef void open_test(Parts e) noexcept nogil
cdef void carry_out(Parts e, Decision decision) noexcept nogil
cdef void restart(Parts e, Decision decision) noexcept nogil
cdef void ask_for_iterate(Parts e) noexcept nogil
