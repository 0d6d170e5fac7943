from .._engine.algorithm cimport Engine
from .._vectors.operators.hooked cimport Event, Stage


cdef class BuiltHook:
    cdef Engine engine
    cdef readonly object chooser

    cdef Stage handle(self, Event event, double* value) except *
    cdef Stage synchronise(self) except *
