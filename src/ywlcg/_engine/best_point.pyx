"""Which evaluated point counts as the best, and ending the run there."""

from libc.math cimport isfinite

from .parts cimport DONE, State


cdef void prefer_iterate(Parts e) noexcept nogil:
    """Make the iterate the best point if it is higher only by noise: its gradient is smaller."""
    if not e.state.at.predicted and e.state.at.f <= e.best.record.f + e.monitor.noise():
        e.best.set_to_iterate(e.state.at.f, e.state.at.norm)


cdef bint remember_if_best(Parts e, Trial trial, double f, double norm,
                           double leeway) noexcept nogil:
    """Make a trial the best point if f is lower there, and return whether it is."""
    if (e.settings.paper or e.best.is_lent
            or not (isfinite(f) and isfinite(norm) and f < e.best.record.f + leeway
                    and f <= e.monitor.ceiling(f))):
        return False
    e.best.set_to_trial(trial.step, f, norm)
    return True


cdef void leave_best_or_join_it(Parts e, double f, double norm, bint predicted) noexcept nogil:
    """Before a step: store the best point separately, unless the new iterate replaces it."""
    cdef bint is_best = f <= e.best.record.f + e.monitor.noise() or e.settings.paper
    if predicted or (not is_best and e.best.may_set_aside):
        e.best.set_aside()
    else:
        e.best.set_to_iterate(f, norm)


cdef void halt(Parts e, Status status) noexcept nogil:
    """End the run at the best point."""
    cdef State* s = &e.state
    e.best.move_to_answer(s.at.unit)
    s.at.f, s.at.norm, s.at.unit, s.at.predicted = e.best.record.f, e.best.record.norm, 1, False
    s.phase, s.status, s.success = DONE, status, e.monitor.is_success(status)


cdef void halt_at_iterate(Parts e, Status status) noexcept nogil:
    e.best.set_to_iterate(e.state.at.f, e.state.at.norm)
    halt(e, status)
