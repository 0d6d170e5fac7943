"""Lets finite differences fill the Hessian of the engine's convergence test."""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, sqrt

from .._engine.engine cimport Engine
from .._engine.parts cimport SEARCHING
from .._engine.termination cimport columns
from .._engine.termination cimport tolerances as T
from .._engine.termination.estimate cimport (
    ASKED, LARGE_DECREMENT, LEVELLING, LOWER_POINT, NO_CURVATURE, SLOW, Estimate,
)
from .._engine.termination.prober cimport Prober
from .._vectors.curvature.diagonal cimport Summary
from .._vectors.curvature.hessian cimport (
    ACTIVE, CURVED, FLAT, UNMEASURED, Direction, Hessian,
)
from .._vectors.entries cimport get, put
from .run cimport Run

import numpy as np

cnp.import_array()


@cython.final
cdef class MeasuredHessian:
    """The run must await an estimate, except for `start_in`. Arrays are flat, and of doubles."""

    cdef Engine engine
    cdef Prober prober
    cdef Hessian hessian

    def __init__(self, Run run not None):
        self.engine, self.prober = run.engine, run.engine.monitor.prober
        self.hessian = self.prober.hessian

    def measure_only(self):
        """Have a run that has not started measure the whole Hessian at x0, and then end."""
        self.engine.monitor.only_measures = True

    cdef void write_scales(self, const double[::1] scales, double factor):
        cdef Py_ssize_t i
        for i in range(self.hessian.n):
            put(self.prober.probes.scales(), i, factor * scales[i])

    def start_in(self, scales):
        """Take the first step again, in these scales, unless the caller has given others."""
        cdef Engine e = self.engine
        if e.state.phase == SEARCHING and e.monitor.may_rescale and not e.settings.paper:
            self.write_scales(scales, 1 / sqrt(e.state.at.unit))
            e.rescale()

    @property
    def f(self):
        return self.engine.state.at.f

    @property
    def failures(self):
        return self.prober.request.failures

    @property
    def is_routine(self):
        return self.prober.request.reason in (SLOW, LEVELLING, ASKED)

    @property
    def only_measures(self):
        return self.engine.monitor.only_measures

    @property
    def is_dense(self):
        return self.prober.request.is_dense

    @property
    def same_f(self):
        return self.prober.least_fall()

    @property
    def follows_valleys(self):
        """Not if f is as good as 0, or if that has twice gained next to nothing."""
        return not (self.is_routine or self.prober.request.setbacks > 1
                    or 0 <= self.prober.estimate.f <= T.SINGULAR * self.prober.estimate.size)

    @property
    def decrement(self):
        return self.prober.estimate.decrement

    def begin(self, const double[::1] g, scales, double noise, double gradient_error):
        """Give the gradient at x, and 1 / sqrt(H_ii), with a minus sign for a flat variable."""
        cdef Prober p = self.prober
        self.engine.vectors.incoming = &g[0]
        self.engine.monitor.measured_noise = max(noise, DBL_MIN)
        self.engine.begin_estimate(self.engine.state.at.f)
        self.write_scales(scales, 1)
        cdef Summary summary = p.diagonal.summarise(False)
        p.note_diagonal(summary)
        p.estimate.noise, p.estimate.gradient_error = noise, gradient_error
        p.work.change = max(p.wanted_change(summary, max(summary.count, 1)), T.CLEAR * noise)
        if p.request.is_dense:
            self.hessian.begin()

    def directions(self):
        """Return the basis, in columns, and each one's shape, curvature and reach."""
        cdef Py_ssize_t n = self.hessian.n
        cdef const Direction* u = self.hessian.directions
        names = {UNMEASURED: "unmeasured", CURVED: "curved", FLAT: "flat", ACTIVE: "active"}
        return (np.array(<double[:n, :n]>self.hessian.basis).T,
                np.array([names[u[j].shape] for j in range(n)]),
                np.array([u[j].curvature for j in range(n)]),
                np.array([u[j].reach for j in range(n)]))

    def sizes(self):
        """Return the factor on f in `directions`; 1 / sqrt(H_ii); u'Hu for a probe's move u; the
        noise of f; and the most that Newton's step moves a variable, relative to its size."""
        cdef Prober p = self.prober
        cdef double unit = p.estimate.unit
        scales = np.abs([get(p.probes.scales(), i) for i in range(self.hessian.n)])
        return unit, scales * sqrt(unit), p.work.change / unit, p.estimate.noise, p.estimate.step

    def record(self, Py_ssize_t j, double step, double slope, const double[:] row, bint is_curved,
               bint rises):
        """row[i] = u_i'H u_j"""
        cdef Direction* u = &self.hessian.directions[j]
        cdef Py_ssize_t i
        for i in range(self.hessian.n):
            self.hessian.table[j * self.hessian.n + i] = row[i]
        u.step, u.slope, u.curvature, u.rises = step, slope, row[j], rises and not u.is_axis
        u.shape, u.is_fresh = CURVED if is_curved else FLAT, True

    def decompose(self, double change, double error):
        """Return whether the softest eigenvectors are to be measured again."""
        return columns.decompose(self.prober, change, error)

    def conjugate_moves(self):
        """Columns M with MM' the inverse Hessian of the free variables, and the slopes g'M."""
        basis, shapes, _, _ = self.directions()
        cdef const Direction* u = self.hessian.directions
        (free,) = np.nonzero(shapes != "active")
        roots = np.sqrt([u[j].safe for j in free])
        return basis[:, free] / roots, np.array([u[j].slope for j in free]) / roots

    def move(self, const double[::1] x, double f, const double[::1] g, bint keeps_hessian):
        """To a lower point, which is not tested."""
        cdef Estimate before = self.prober.estimate
        self.engine.vectors.incoming = &x[0]
        self.engine.vectors.take_point()
        self.engine.vectors.incoming = &g[0]
        self.engine.begin_estimate(f)
        before.f, before.decrement, before.step = f, INFINITY, INFINITY
        before.objection = LARGE_DECREMENT if keeps_hessian else LOWER_POINT
        self.prober.estimate = before

    def finish(self, bint is_smooth):
        if not (is_smooth or self.prober.estimate.objection):
            self.prober.estimate.objection = NO_CURVATURE
        self.engine.finish_estimate()
