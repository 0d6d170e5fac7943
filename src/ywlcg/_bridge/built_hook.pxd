cimport numpy as cnp

from .._engine.engine cimport Engine
from .._vectors.operators.built cimport Event


cdef class BuiltHook:
    cdef Engine engine

    cdef void handle(self, Event event, double* value) except *


cdef class ChooserHook(BuiltHook):
    cdef readonly object chooser

    cdef void update_plan(self) except *


cdef class MakePrecondHook(BuiltHook):
    cdef object following
    cdef cnp.ndarray like
