"""The grid preconditioner, as the engine sees it. Its transforms are SciPy's, behind a hook."""

cimport cython


@cython.final
cdef class Hooked:
    def __init__(self, Vectors vectors):
        self.vectors = vectors

    cdef Stage hear(self, double step, double* f) noexcept nogil:
        """While it answers PROBING, x_trial is the next point that it asks for."""
        self.vectors.place_trial(step)
        return self.hook(HEAR, f, self.data)

    cdef void nudge(self) noexcept nogil:
        self.hook(NUDGE, NULL, self.data)

    cdef Stage learn(self, double step) noexcept nogil:
        return self.hook(LEARN, &step, self.data)

    cdef Stage apply(self) noexcept nogil:
        return self.hook(APPLY, NULL, self.data)
