"""Lends the engine's vectors to the preconditioners that a run builds, which are Python."""

cimport cython
cimport numpy as cnp

from .._engine.direction.inverse_hessian cimport Course
from .._vectors.entries cimport Entries
from .._vectors.operators.hooked cimport APPLY, LEARN, LOOK, ON, PROBING, RECORD
from .._vectors.working cimport Vectors
from .views cimport as_array, data_of

import numpy as np

cnp.import_array()


cdef object offered_gradient(Vectors v):
    cdef Py_ssize_t width = v.sweep.precision.bytes
    if v.box.is_on:
        v.clear_fixed_slopes(Entries(<void*>v.offered, v.sweep.precision.is_single))
        return as_array(v.g_trial)
    raw = <unsigned char[:v.sweep.n * width]><unsigned char*>v.offered
    return np.asarray(raw).view(f"f{width}")


cdef void end_probes(Engine e, candidate, double* f) except *:
    """The line search now gets the values of its trial, which the candidate has kept."""
    if first := candidate.first_values():
        f[0], as_array(e.vectors.g_trial)[:] = first
        e.vectors.offered = &e.vectors.g_trial[0, 0]
    if candidate.spoils_pairs():
        e.steering.forget()


cdef void dispatch(Engine e, chooser, Event event, double* value) except *:
    cdef Vectors v = e.vectors
    x, trial = as_array(v.x), as_array(v.x_trial)
    if event == LOOK:
        chooser.look(e.state.at.steps, value[0])
    elif event == LEARN:
        if chooser.on.wants_pair():
            s, y = np.empty((2, v.sweep.n))
            v.write_pair(value[0], <double*>data_of(s), <double*>data_of(y))
            if chooser.learn(s, y, x, as_array(v.g)):
                e.steering.forget()
                value[0] = 0
    elif event == APPLY:
        trial[:] = chooser.on.apply(as_array(v.d), x, as_array(v.g))
    else:
        candidate = chooser.probing
        if event == RECORD and chooser.record(value[0], offered_gradient(v), x, trial,
                                              value[0] <= e.state.at.f + e.monitor.noise()):
            end_probes(e, candidate, value)
        else:
            candidate.nudge(trial)


@cython.final
cdef class BuiltHook:
    def __init__(self, Engine engine not None, chooser):
        self.engine, self.chooser = engine, chooser

    cdef Stage handle(self, Event event, double* value) except *:
        try:
            with np.errstate(all="ignore"):
                dispatch(self.engine, self.chooser, event, value)
        except MemoryError:  # the run can do without
            if event == RECORD:
                end_probes(self.engine, self.chooser.probing, value)
            self.chooser.give_up()
        return self.synchronise()

    cdef Stage synchronise(self) except *:
        """Tell the engine what it needs of the chooser, and return the stage."""
        cdef Course* course = &self.engine.steering.course
        cdef Stage stage = self.chooser.stage
        course.next_look, course.bars_dense = self.chooser.next_look, self.chooser.bars_dense
        if stage != PROBING:
            course.is_exact = stage == ON and self.chooser.on.is_exact
        return stage
