"""What the stages of a convergence test share."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, copysign, fabs, fmax, fmin
from libc.stdint cimport int64_t

from . cimport tolerances as T
from .classify cimport negligible_change
from .estimate cimport DIAGONAL, LOWER_POINT, RENEWAL


@cython.final
cdef class Prober:
    def __init__(self, Probes probes):
        self.probes, self.hessian = probes, Hessian(probes)
        self.diagonal, self.krylov = Diagonal(probes), Krylov(probes)

    cdef bint probe(self, ProbeDirection direction, double step) noexcept nogil:
        """Probe along a new d."""
        self.work.origin.slope, self.work.direction = direction.slope, direction
        return self.probe_at(step)

    cdef bint probe_at(self, double step) noexcept nogil:
        cdef double length = self.work.direction.length
        self.work.next = copysign(fmin(fabs(step), self.request.longest / length), step)
        return 0 < length < INFINITY and 0 < fabs(step) < INFINITY

    cdef bint move_to(self, double step) noexcept nogil:
        self.work.is_move = self.probe_at(step)
        return self.work.is_move

    cdef bint leave_for(self, double step) noexcept nogil:
        """Move x to a lower point, which ends the test."""
        self.estimate.objection = LOWER_POINT
        return self.move_to(step)

    cdef double same_f(self) noexcept nogil:
        """The most by which f can change, and count as unchanged."""
        return negligible_change(self.tolerances, &self.estimate, 0)

    cdef double least_fall(self) noexcept nogil:
        """The least fall in f for which x moves to a lower point."""
        return negligible_change(self.tolerances, &self.estimate, self.request.setbacks)

    cdef double wanted_change(self, Summary known, double count) noexcept nogil:
        """The u'Hu to aim for, for the move u of each of `count` variables that move together.

        It is small, so that f is quadratic; but clear of rounding, and enough for every slope
        to grow, so that curvature can be told from a kink.
        """
        cdef double size = known.size, own = known.largest
        cdef double f = fabs(self.estimate.f), scale = fmin(f, fmax(size, own) or f)
        cdef double most = fmax(T.MOST_CHANGE * scale, T.LEAST_CHANGE * size) / count
        cdef double needed = fmin(T.LEEWAY * own, T.SLIGHT * scale)
        cdef double for_growth = fmax(fmin(T.AMPLE * own, most), needed)
        cdef double share = T.LAST_PLACES_IN_PROBE * self.tolerances.epsilon
        cdef double rounding = share * share * known.moment
        # Dense BFGS needs accurate entries, and no test for kinks.
        if self.request.reason == RENEWAL:
            return max(T.LEAST_CHANGE * scale, T.LEAST_CHANGE ** 2 * size, DBL_MIN, rounding)
        return max(T.LEAST_CHANGE * scale / count, for_growth, rounding / count, DBL_MIN)

    cdef void note_diagonal(self, Summary summary) noexcept nogil:
        cdef Estimate* e = &self.estimate
        e.form, e.count, e.size = DIAGONAL, summary.count, summary.size
        e.flat = <int64_t>summary.flat
        e.decrement, e.per_variable, e.step = summary.decrement, summary.largest, summary.step
        e.flat_gain = e.linear_gain = summary.flat_gain
        # If f tends to 0, Newton's step removes it. If it does not, x may be a tiny amplitude.
        e.is_size_inflated = e.flat > 0 and e.f > fmax(e.decrement, T.SINGULAR * summary.moment)
        if summary.count == 0:  # every variable is on a bound
            e.size = fabs(e.f)
        self.work.iteration.scale = summary.scale
        self.scales_unit = e.unit

    cdef void note_misfit(self, WorstProbe new) noexcept nogil:
        """Keep the worse probe. A misfit m, over a move with u'Hu = c, could hide m^2 / c."""
        cdef WorstProbe* old = &self.work.worst
        if new.misfit > 0 and not (old.misfit / old.change * old.misfit
                                   > new.misfit / new.change * new.misfit):
            old[0] = new
