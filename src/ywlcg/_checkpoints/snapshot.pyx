"""Reads and restores everything that an engine needs to go on, as records and arrays."""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from .._bridge.built_hook cimport MakePrecondHook
from .._bridge.run cimport Run
from .._bridge.views cimport as_array
from .._engine.engine cimport Engine
from .._engine.parts cimport BUILDING, DONE, IDLE, PROBING
from .._engine.direction.lbfgs cimport LimitedMemory
from .._engine.settings cimport as_options
from .._engine.storage cimport storage_with
from .._engine.termination.estimate cimport DENSE
from .._engine.termination.monitor cimport Monitor
from .._engine.termination.prober cimport ABANDONED, COLUMNS, Prober
from .._vectors.best cimport AT_ITERATE, SET_ASIDE
from .._vectors.curvature.hessian cimport saved_bytes
from .._vectors.curvature.probes cimport MOST_NAMED
from .._vectors.operators.dense cimport Matrix
from .._vectors.operators cimport built
from .._vectors.entries cimport at
from .._vectors.sweep cimport BLOCK_LENGTH, now

import numpy as np

cnp.import_array()


def settings(Run run not None):
    """The options in force, defaults included."""
    return as_options(&run.engine.settings)


cdef bint is_rescaled(Engine e):
    return e.best.is_lent or (e.direction.memory is not None and e.direction.memory.is_scaled)


cdef dict records_of(Monitor m):
    return {"maxiter": m.maxiter, "remark": m.remark, "progress": m.progress,
            "schedule": m.schedule, "request": m.prober.request, "estimate": m.prober.estimate,
            "work": m.prober.work, "scales_unit": m.prober.scales_unit,
            "length": m.prober.probes.length, "f_scale": m.prober.probes.f_scale,
            "has_start": m.prober.probes.has_start}


cdef void restore_monitor(Monitor m, dict fields):
    m.maxiter, m.remark, m.progress = fields["maxiter"], fields["remark"], fields["progress"]
    m.schedule, m.prober.request = fields["schedule"], fields["request"]
    m.prober.estimate, m.prober.work = fields["estimate"], fields["work"]
    m.prober.scales_unit, m.prober.probes.has_start = fields["scales_unit"], fields["has_start"]
    m.prober.probes.length, m.prober.probes.f_scale = fields["length"], fields["f_scale"]


cdef void restore_dense(Engine e, dict fields):
    e.direction.dense.has_matrix = fields["has_matrix"]
    e.direction.dense.has_pair = fields["has_pair"]
    if fields["has_matrix"] and not e.direction.state.dense_on:
        raise ValueError("it has a dense matrix that is not in use")
    if e.direction.state.dense_on and not e.direction.dense.matrix.allocate():
        raise MemoryError("cannot allocate the dense matrix of this run")


def records(Run run not None):
    """The scalars, in nested dictionaries."""
    cdef Engine e = run.engine
    cdef LimitedMemory memory = e.direction.memory
    fields = {"state": e.state, "direction": e.direction.state, "monitor": records_of(e.monitor),
              "best": e.best.record, "rescaled": is_rescaled(e), "bounded": e.vectors.box.is_on,
              "narrowed": e.vectors.box.is_narrowed, "elapsed": now() - e.started}
    fields["built"] = e.direction.built.plan
    fields["dense"] = {"has_matrix": e.direction.dense.has_matrix,
                       "has_pair": e.direction.dense.has_pair}
    if memory is not None:
        fields["memory"] = {"capacity": memory.pairs.slots, "single": memory.pairs.is_single,
                            "count": memory.pairs.count, "newest": memory.pairs.newest,
                            "scale": memory.scale}
    return fields


def make_room(Run run not None, Py_ssize_t pairs, bint is_single):
    run.engine.hold(storage_with(&run.engine.settings, pairs, is_single))


def restore(Run run not None, dict fields not None, bint has_notes):
    """The inverse of `records`. Unless `has_notes`, the heuristics start again from zeros."""
    cdef Engine e = run.engine
    cdef LimitedMemory memory = e.direction.memory
    e.state, e.direction.state = fields["state"], fields["direction"]
    e.best.record, e.direction.built.plan = fields["best"], fields["built"]
    restore_monitor(e.monitor, fields["monitor"])
    e.vectors.box.is_on = fields["bounded"]
    if fields["narrowed"] and not (e.vectors.box.is_on and e.vectors.box.hold_inner()):
        raise ValueError("it has an inner box, and no bounds or no room for one")
    e.vectors.box.is_narrowed = fields["narrowed"]
    e.sweep.use_threads(e.settings.threads)
    e.started = now() - fields["elapsed"]
    run.nfev = run.njev = e.state.evaluations
    if memory is not None:
        pairs = fields["memory"]
        memory.pairs.count, memory.pairs.newest = pairs["count"], pairs["newest"]
        memory.scale = pairs["scale"]
    restore_dense(e, fields["dense"])
    if fields["rescaled"] and e.direction.has_memory():
        memory.is_scaled = True
    elif fields["rescaled"]:
        e.best.is_lent, e.direction.preconditioner.diagonal = True, at(e.best.g, 0)
    e.note_storage()
    e.monitor.calibrate(e.direction.state.variables)
    if not is_coherent(run):
        raise ValueError("its fields contradict one another")
    if not has_notes:
        e.search_afresh()


cdef bint is_test_coherent(Engine e) except *:
    cdef Prober p = e.monitor.prober
    if p.probes.storage is None if p.probes.is_small else p.probes.has_start:
        return False
    if not (e.state.phase == PROBING and p.work.stage != ABANDONED):
        return True
    if p.request.is_dense and not p.hessian.allocate():
        return False
    if not p.request.is_dense:
        return p.estimate.form != DENSE and p.work.stage != COLUMNS and p.work.worst.axis <= 0
    return (0 <= p.work.index < e.sweep.n if p.work.stage == COLUMNS
            else -1 <= p.work.index <= e.sweep.n + 1) and p.work.worst.axis < e.sweep.n


cdef dict notes_of_test(Engine e):
    """Views of the convergence test's arrays. They are notes, read only with the other notes."""
    cdef Prober p = e.monitor.prober
    cdef Py_ssize_t n = e.sweep.n
    cdef bint is_testing = e.state.phase == PROBING and p.work.stage != ABANDONED
    views = {}
    if p.probes.has_start:
        views["notes_of_start"] = as_array(p.probes.storage)[2 * n:]
    if p.probes.is_small and (is_testing or p.scales_unit):
        views["notes_of_scales"] = as_array(p.probes.storage)[:2 * n if is_testing else n]
    elif is_testing:
        views["notes_of_residual"] = as_array(e.best.g)
        if e.best.x is not None:
            views["notes_of_scales"] = as_array(e.best.x)
    if is_testing and p.request.is_dense:
        views["notes_of_hessian"] = <unsigned char[:saved_bytes(n)]><void*>p.hessian.directions
    return views


cdef bint is_plan_coherent(Run run) except *:
    cdef Engine e = run.engine
    cdef built.Plan plan = e.direction.built.plan
    if plan.stage != built.OFF and (run.chooser is None or not e.direction.has_memory()):
        return False
    if e.state.phase == BUILDING and plan.stage != built.PROBING:
        return False
    return (plan.next_restart < INFINITY) == isinstance(run.built_hook, MakePrecondHook)


cdef bint is_coherent(Run run):
    """Check the restored fields that decide which memory the engine touches."""
    cdef Engine e = run.engine
    cdef LimitedMemory memory = e.direction.memory
    if not (IDLE < e.state.phase <= DONE and AT_ITERATE <= e.best.record.place <= SET_ASIDE):
        return False
    if e.vectors.box.has_limit and not e.vectors.box.is_on:
        return False
    if e.best.record.place == SET_ASIDE and not e.storage.has_spare_x:
        return False
    if is_rescaled(e) and e.direction.preconditioner.is_given:
        return False
    if memory is not None and e.sweep.precision.is_single and not memory.pairs.is_single:
        return False
    if not (is_plan_coherent(run) and is_test_coherent(e)):
        return False
    if memory is None:
        return not e.direction.state.memory_on
    return (0 <= memory.pairs.count <= memory.pairs.slots
            and 0 <= memory.pairs.newest < memory.pairs.slots)


def vectors(Run run not None):
    """Writable views of the arrays that are in use, by their names in the format."""
    cdef Engine e = run.engine
    cdef LimitedMemory memory = e.direction.memory
    views = {"x": as_array(e.vectors.x), "g": as_array(e.vectors.g), "d": as_array(e.vectors.d),
             "x_trial": as_array(e.vectors.x_trial)}
    if e.best.record.place != AT_ITERATE:
        views["best.g"] = as_array(e.best.g)
    if e.best.record.place == SET_ASIDE:
        views["best.x"] = as_array(e.best.x)
    if e.direction.preconditioner.function != NULL and e.state.begun:
        views["precond.p"] = as_array(e.direction.preconditioner.p)
    if e.direction.preconditioner.is_given and e.direction.preconditioner.function == NULL:
        views["precond.diagonal"] = as_array(e.direction.preconditioner.given)
    if e.vectors.box.is_narrowed:
        views["bounds.inner_lower"] = as_array(e.vectors.box.inner_lower)
        views["bounds.inner_upper"] = as_array(e.vectors.box.inner_upper)
    if e.monitor.prober.estimate.runaways > 0:
        views["test.named"] = <int64_t[:MOST_NAMED]>e.monitor.prober.probes.named
    views |= notes_of_test(e)
    cdef Matrix h = e.direction.dense.matrix
    if e.direction.dense.has_matrix:
        views["dense.matrix"] = <double[:h.n * (h.n + 1) // 2]>h.columns
        views["dense.free"] = <double[:h.n]>h.is_free
    if e.best.is_lent:
        views["scales"] = as_array(e.best.g)
    cdef Py_ssize_t count = 0 if memory is None else memory.pairs.count
    if count > 0 or (memory is not None and memory.is_scaled):
        views["memory.diagonal"] = as_array(memory.pairs.diagonal)
    if count > 0:
        views["memory.sg"] = memory.sg[:count]
        views["memory.sy"] = memory.sy[:count, :count]
        views["memory.s_scale"] = memory.pairs.step_scales[:count]
        views["memory.y_scale"] = memory.pairs.change_scales[:count]
    return {name: np.asarray(view) for name, view in views.items()}


def pairs(Run run not None):
    """Writable views of S and Y, each as a list of column blocks with a row for each pair."""
    cdef LimitedMemory memory = run.engine.direction.memory
    if memory is None or memory.pairs.count == 0:
        return {}
    starts = range(0, max(run.engine.sweep.n, 1), BLOCK_LENGTH)
    lengths = [min(run.engine.sweep.n - start, BLOCK_LENGTH) for start in starts]
    count = memory.pairs.count
    return {
        name: [block[:count, :length] for block, length in zip(rows, lengths)]
        for name, rows in (("memory.s", memory.pairs.steps), ("memory.y", memory.pairs.changes))
    }
