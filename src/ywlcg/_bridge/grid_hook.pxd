from .._engine.algorithm cimport Engine
from .._vectors.operators.hooked cimport Event, Stage


cdef class GridHook:
    cdef Engine engine
    cdef readonly object learner

    cdef Stage handle(self, Event event, double* value) except *
