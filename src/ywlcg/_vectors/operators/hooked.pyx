"""A preconditioner that the run builds, as the engine sees it. It is Python, behind a hook."""

cimport cython


@cython.final
cdef class Hooked:
    def __init__(self, Vectors vectors):
        self.vectors = vectors

    cdef Stage look(self, double share) noexcept nogil:
        return self.hook(LOOK, &share, self.data)

    cdef Stage record(self, double step, double* f) noexcept nogil:
        """While it returns PROBING, x_trial is the next point that it asks for."""
        self.vectors.place_trial(step)
        return self.hook(RECORD, f, self.data)

    cdef void nudge(self) noexcept nogil:
        self.hook(NUDGE, NULL, self.data)

    cdef Stage learn(self, double* step) noexcept nogil:
        return self.hook(LEARN, step, self.data)

    cdef Stage apply(self) noexcept nogil:
        return self.hook(APPLY, NULL, self.data)
