"""Connects the engine to the preconditioners that a run builds, which are written in Python."""

cimport cython
cimport numpy as cnp

from .._vectors.entries cimport Entries, at
from .._vectors.operators.built cimport APPLY, LEARN, LOOK, ON, PROBING, RECORD, Plan
from .._vectors.working cimport Vectors
from .views cimport as_array, data_of, empty_like, entries_of

import numpy as np

cnp.import_array()


cdef object incoming_gradient(Vectors v):
    """The gradient just evaluated, as an array. Fixed variables' non-finite slopes become 0."""
    cdef Py_ssize_t width = v.sweep.precision.bytes
    if v.box.is_on:
        v.clear_fixed_slopes(Entries(<void*>v.incoming, v.sweep.precision.is_single))
        return as_array(v.g_trial)
    raw = <unsigned char[:v.sweep.n * width]><unsigned char*>v.incoming
    return np.asarray(raw).view(f"f{width}")


cdef void end_probes(Engine e, candidate, double* f) except *:
    """End the probes, and give the line search the f and g that the candidate kept for it."""
    if first := candidate.end_probes():
        f[0], as_array(e.vectors.g_trial)[:] = first
        e.vectors.incoming = &e.vectors.g_trial[0, 0]
    if candidate.invalidates_pairs():
        e.direction.forget()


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
                e.direction.forget()
                value[0] = 0
    elif event == APPLY:
        trial[:] = chooser.on.apply(as_array(v.d), x, as_array(v.g))
    else:
        candidate = chooser.probing
        if event == RECORD and chooser.record(value[0], incoming_gradient(v), x, trial,
                                              value[0] <= e.state.at.f + e.monitor.noise()):
            end_probes(e, candidate, value)
        else:
            candidate.perturb(trial)


cdef class BuiltHook:
    cdef void handle(self, Event event, double* value) except *:
        """Respond to an event from the engine, and then update the engine's Plan."""


@cython.final
cdef class ChooserHook(BuiltHook):
    """Passes events to the Chooser of the grid and sparse Hessian preconditioners."""

    def __init__(self, Engine engine not None, chooser):
        self.engine, self.chooser = engine, chooser
        self.update_plan()

    cdef void handle(self, Event event, double* value) except *:
        try:
            with np.errstate(all="ignore"):
                dispatch(self.engine, self.chooser, event, value)
        except MemoryError:  # the run can go on without a preconditioner
            if event == RECORD:
                end_probes(self.engine, self.chooser.probing, value)
            self.chooser.give_up()
        self.update_plan()

    cdef void update_plan(self) except *:
        cdef Plan* plan = &self.engine.direction.built.plan
        plan.stage = self.chooser.stage
        plan.next_look, plan.bars_dense = self.chooser.next_look, self.chooser.bars_dense
        if plan.stage != PROBING:
            plan.is_exact = plan.stage == ON and self.chooser.on.is_exact


@cython.final
cdef class MakePrecondHook(BuiltHook):
    """Calls `make_precond` again at each RESTART.

    The engine applies the result as it does `precond`, so this hook gets no other event.
    """

    def __init__(self, Engine engine not None, following, cnp.ndarray like not None):
        self.engine, self.following, self.like = engine, following, like
        engine.direction.preconditioner.has_scale = True
        engine.direction.built.plan.next_restart, engine.direction.built.plan.bars_dense = 0, True

    cdef void handle(self, Event event, double* value) except *:
        cdef Engine e = self.engine
        x = empty_like(self.like)
        e.vectors.copy(at(e.vectors.x, 0), 1, entries_of(x))
        self.following.renew(x)
        e.direction.built.plan.next_restart = self.following.next_renewal(e.state.at.steps)
