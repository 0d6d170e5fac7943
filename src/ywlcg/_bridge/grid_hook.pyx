"""Lends the engine's vectors to the grid learner, which is Python."""

cimport cython
cimport numpy as cnp

from .._vectors.entries cimport Entries
from .._vectors.operators.hooked cimport APPLY, HEAR, LEARN, OFF, ON, PROBING
from .._vectors.working cimport Vectors
from .views cimport as_array, data_of

import contextlib

import numpy as np

cnp.import_array()


cdef object offered_gradient(Vectors v):
    cdef Py_ssize_t width = v.sweep.precision.bytes
    if v.box.is_on:
        v.clear_fixed_slopes(Entries(<void*>v.offered, v.sweep.precision.is_single))
        return as_array(v.g_trial)
    raw = <unsigned char[:v.sweep.n * width]><unsigned char*>v.offered
    return np.asarray(raw).view(f"f{width}")


cdef Stage dispatch(Vectors v, learner, Event event, double* value) except *:
    cdef Stage stage = PROBING
    x, trial = as_array(v.x), as_array(v.x_trial)
    if event == LEARN and learner.wants_pair():
        s, y = np.empty((2, v.sweep.n))
        v.write_pair(value[0], <double*>data_of(s), <double*>data_of(y))
        return learner.learn(s, y)
    if event == APPLY:
        trial[:] = learner.apply(as_array(v.d), x, as_array(v.g))
    if event == APPLY or event == LEARN:
        return ON
    if event == HEAR:
        stage = learner.hear(value[0], offered_gradient(v), x, trial)
    if stage == PROBING:
        learner.nudge(trial)
    return stage


@cython.final
cdef class GridHook:
    def __init__(self, Engine engine not None, learner):
        self.engine, self.learner = engine, learner

    cdef Stage handle(self, Event event, double* value) except *:
        cdef Vectors v = self.engine.vectors
        cdef Stage stage = OFF
        # The run can do without a grid.
        with np.errstate(all="ignore"), contextlib.suppress(MemoryError):
            stage = dispatch(v, self.learner, event, value)
        if event == HEAR and stage != PROBING and (first := self.learner.first_values()):
            value[0], as_array(v.g_trial)[:] = first
            v.offered = &v.g_trial[0, 0]
        return stage
