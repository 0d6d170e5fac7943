from libc.stdint cimport int64_t

from .lbfgs cimport Memory
from ..._vectors.preconditioner cimport Preconditioner
from ..records cimport Line, Settings, Step
from ..._vectors.newton cimport Newton
from ..._vectors.probes cimport Probes
from ..._vectors.working cimport Reading, Vectors


cdef struct Course:
    Line line
    int64_t cycle      # steps since the last restart
    double loss        # of conjugacy, summed over the run
    int64_t turns
    double variables   # over all ranks: the turns in which conjugate gradients finish a quadratic
    bint memory_on
    bint learnt        # the line came from L-BFGS
    # With a preconditioner H, and p = Hg.
    double gp
    double p_length
    double p_old_length


cdef class Steering:
    cdef const Settings* settings
    cdef Vectors vectors
    cdef Preconditioner preconditioner
    cdef Memory memory  # or None
    cdef Course course

    cdef bint has_memory(self) noexcept nogil
    cdef void begin(self, double variables) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef void rescale(self, Probes probes, double energy) noexcept nogil
    cdef bint restart(self, const Reading* reading, double distance, double longest) noexcept nogil
    cdef bint take_newton_step(self, Newton newton, double longest) noexcept nogil
    cdef bint follow(self, const Reading* reading, const Step* last, double longest) noexcept nogil
    cdef void note_length(self, double dd) noexcept nogil
