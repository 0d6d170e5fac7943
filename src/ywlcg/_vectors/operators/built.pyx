"""A preconditioner that the run builds, as the engine sees it. It is Python, behind a hook."""

cimport cython
from libc.math cimport INFINITY


@cython.final
cdef class BuiltPreconditioner:
    def __init__(self, Vectors vectors):
        self.vectors = vectors
        self.plan = Plan(stage=OFF, next_look=0, next_restart=INFINITY, bars_dense=False,
                         is_exact=False)

    cdef bint is_on(self) noexcept nogil:
        return self.plan.stage == ON

    cdef void look(self, int64_t steps, double share) noexcept nogil:
        if self.plan.stage != OFF and steps >= self.plan.next_look:
            self.hook(LOOK, &share, self.data)

    cdef double record(self, double step, double f) noexcept nogil:
        """Record an evaluation, and place the next probe.

        After the last probe, return f at the trial, and make its gradient the incoming one.
        """
        self.vectors.place_trial(step)
        self.hook(RECORD, &f, self.data)
        return f

    cdef void perturb(self) noexcept nogil:
        """Perturb x_trial, to make it the next probe."""
        self.hook(PERTURB, NULL, self.data)

    cdef bint learn(self, double step) noexcept nogil:
        """Return whether L-BFGS should keep the pair of this step."""
        if self.is_on():
            self.hook(LEARN, &step, self.data)
        return step != 0

    cdef bint apply(self) noexcept nogil:
        """Set x_trial = Hd. Return False if the hook failed, and turned the preconditioner off."""
        self.hook(APPLY, NULL, self.data)
        return self.is_on()

    cdef void restart(self) noexcept nogil:
        if self.plan.next_restart < INFINITY:
            self.hook(RESTART, NULL, self.data)
