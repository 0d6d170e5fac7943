"""The best point evaluated, kept by swapping buffers instead of copying.

It costs one vector, for the gradient. A best point that the next step leaves behind needs a second
vector, for its x. Only runs with L-BFGS pairs or predicted steps allocate that one; the others fall
back on the iterate.
"""

cimport cython

from .entries cimport at


@cython.final
cdef class Best:
    def __init__(self, Vectors vectors):
        self.vectors = vectors
        self.x, self.g = None, vectors.sweep.new_vector()

    cdef void hold_spare_x(self, bint is_wanted):
        self.x = None  # free the old one first, as RAM may be short
        if is_wanted:
            self.x = self.vectors.sweep.new_vector()

    cdef void set_to_iterate(self, double f, double norm) noexcept nogil:
        self.record = Record(place=AT_ITERATE, step=0, f=f, norm=norm)

    cdef void set_to_trial(self, double step, double f, double norm) noexcept nogil:
        """Take over the trial's gradient, leaving g_trial undefined."""
        self.record = Record(place=ON_LINE, step=step, f=f, norm=norm)
        self.g, self.vectors.g_trial = self.vectors.g_trial, self.g

    cdef void set_aside(self) noexcept nogil:
        """Make the point independent of x, g and d, which are about to change."""
        self.write(&self.x[0, 0], &self.g[0, 0], 1)
        self.record.place = SET_ASIDE

    cdef void leave_line(self, double f, double norm) noexcept nogil:
        """Keep the record valid before d changes. f and norm are the iterate's, to fall back on."""
        if self.record.place == ON_LINE and self.may_set_aside:
            self.set_aside()
        elif self.record.place == ON_LINE:
            self.set_to_iterate(f, norm)

    cdef void widen_box(self, double f, double norm) noexcept nogil:
        """Go back from the inner box to the given bounds, which changes the projected line."""
        if self.vectors.box.is_narrowed:
            self.leave_line(f, norm)
            self.vectors.box.is_narrowed = False

    cdef Entries latest_gradient(self, bint trial_is_best) noexcept nogil:
        """The latest trial's gradient, which `set_to_trial` may have swapped into self.g."""
        return at(self.g, 0) if trial_is_best else at(self.vectors.g_trial, 0)

    cdef void move_to_answer(self, double unit) noexcept nogil:
        """Move the iterate to the best point, with g in the caller's units."""
        self.write(&self.vectors.x[0, 0], &self.vectors.g[0, 0], unit)
        self.set_to_iterate(self.record.f, self.record.norm)

    cdef InnerProducts move_to_start(self) noexcept nogil:
        """Move the iterate to the best point, and measure its gradient as if newly evaluated."""
        self.write(&self.vectors.x[0, 0], &self.vectors.g_trial[0, 0], 1)
        return self.vectors.rescale_trial_gradient(self.record.f, 1)

    cdef InnerProducts interpolate(self, double f, double step, double ratio,
                                   bint trial_is_best) noexcept nogil:
        """Predict g at `step`, which is `ratio` times the trial's."""
        return self.vectors.interpolate(f, step, self.latest_gradient(trial_is_best), ratio)

    cdef void write(self, void* x, void* g, double unit) noexcept nogil:
        """Write the best point to x, and its gradient over `unit` to g. Either may be NULL."""
        cdef int place = self.record.place
        cdef bint is_single = self.vectors.sweep.precision.is_single
        if x != NULL and place == ON_LINE:
            self.vectors.move(self.record.step, Entries(x, is_single))
        elif x != NULL:
            self.vectors.copy(at(self.x, 0) if place == SET_ASIDE else at(self.vectors.x, 0), 1,
                              Entries(x, is_single))
        if g != NULL:
            self.vectors.copy(at(self.vectors.g, 0) if place == AT_ITERATE else at(self.g, 0),
                              1 / unit, Entries(g, is_single))
