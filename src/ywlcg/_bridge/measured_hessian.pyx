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
    """Gives Python access to the convergence test of a run without a gradient.

    The run must be awaiting an estimate, except for `measure_only` and `start_in`. Arrays are flat,
    and of doubles.
    """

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
        """Begin the first step again in these scales, if the run may rescale its variables."""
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
        """Whether the test is for slow progress or a request, and not a stall or convergence."""
        return self.prober.request.reason in (SLOW, LEVELLING, ASKED)

    @property
    def only_measures(self):
        return self.engine.monitor.only_measures

    @property
    def is_dense(self):
        return self.prober.request.is_dense

    @property
    def least_fall(self):
        """The least decrease in f that counts as finding a lower point."""
        return self.prober.least_fall()

    @property
    def follows_valleys(self):
        """Whether to look for a lower point along curved valleys.

        That is skipped in a routine test, after two setbacks, and where f is negligibly above 0.
        """
        return not (self.is_routine or self.prober.request.setbacks > 1
                    or 0 <= self.prober.estimate.f <= T.SINGULAR * self.prober.estimate.size)

    @property
    def decrement(self):
        return self.prober.estimate.decrement

    def begin(self, const double[::1] g, scales, double noise, double gradient_error):
        """Begin a test, given g at x and scales 1 / sqrt(H_ii), negated for a flat variable."""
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
        """Return the basis as columns, and the shape, curvature and reach of each direction.

        The reach is the step that moves some variable by its own size.
        """
        cdef Py_ssize_t n = self.hessian.n
        cdef const Direction* u = self.hessian.directions
        names = {UNMEASURED: "unmeasured", CURVED: "curved", FLAT: "flat", ACTIVE: "active"}
        return (np.array(<double[:n, :n]>self.hessian.basis).T,
                np.array([names[u[j].shape] for j in range(n)]),
                np.array([u[j].curvature for j in range(n)]),
                np.array([u[j].reach for j in range(n)]))

    def sizes(self):
        """Return five figures that the differences are scaled by.

        They are the factor by which f is scaled in `directions`; 1 / sqrt(H_ii); the u'Hu that a
        probe's move u should have; the noise of f; and the most that Newton's step moves a
        variable, relative to its size.
        """
        cdef Prober p = self.prober
        cdef double unit = p.estimate.unit
        scales = np.abs([get(p.probes.scales(), i) for i in range(self.hessian.n)])
        return unit, scales * sqrt(unit), p.work.change / unit, p.estimate.noise, p.estimate.step

    def record(self, Py_ssize_t j, double step, double slope, const double[:] row, bint is_curved,
               bint rises):
        """Store what was measured along direction u_j, where row[i] = u_i'H u_j."""
        cdef Direction* u = &self.hessian.directions[j]
        cdef Py_ssize_t i
        for i in range(self.hessian.n):
            self.hessian.table[j * self.hessian.n + i] = row[i]
        u.step, u.slope, u.curvature, u.rises = step, slope, row[j], rises and not u.is_axis
        u.shape, u.is_fresh = CURVED if is_curved else FLAT, True

    def decompose(self, double change, double error):
        """Find the eigenvectors, and return whether the softest ones must be measured again."""
        return columns.decompose(self.prober, change, error)

    def conjugate_moves(self):
        """Return M, with MM' the inverse Hessian of the free variables, and the slopes g'M."""
        basis, shapes, _, _ = self.directions()
        cdef const Direction* u = self.hessian.directions
        (free,) = np.nonzero(shapes != "active")
        roots = np.sqrt([u[j].safe for j in free])
        return basis[:, free] / roots, np.array([u[j].slope for j in free]) / roots

    def move(self, const double[::1] x, double f, const double[::1] g, bint keeps_hessian):
        """Move the iterate to a lower point, and mark the estimate as not converged there."""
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
