cimport numpy as cnp

from .._engine.engine cimport Engine
from .built_hook cimport BuiltHook


cdef class Run:
    cdef Engine engine
    cdef readonly cnp.ndarray like  # has the shape and type of the caller's x, and no data
    cdef readonly object operator
    cdef BuiltHook built_hook
    cdef object reduction
    cdef public object error  # the first exception of the run, raised once it has ended
    cdef public Py_ssize_t nfev
    cdef public Py_ssize_t njev
    cdef public Py_ssize_t refused  # calls that the run still needed when it reached maxfun

    cdef void keep_error(self, object error) noexcept
    cdef void fail(self, object error) noexcept
    cdef void tell_unlocked(self, double f, const void* g) noexcept
    cdef double as_value(self, object f) except? -1
    cdef object as_gradient(self, object g)
