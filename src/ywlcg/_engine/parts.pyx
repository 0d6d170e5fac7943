"""The parts of the engine: how they are connected, and the storage that they hold."""

from .._vectors.curvature.probes cimport Probes
from .._vectors.operators.dense cimport bytes_for
from .._vectors.operators.pairs cimport PairStore
from .._vectors.sweep cimport has_room, require_room
from .records cimport FULL
from .storage cimport reduce_storage, is_same, wanted_storage
from .termination.prober cimport Prober


cdef bint try_to_hold(Parts e, Storage storage) noexcept with gil:
    try:
        e.hold(storage)
    except MemoryError as error:
        e.shortage = error.with_traceback(None)
        return False
    return True


cdef bint hold_matrix(Parts e) noexcept with gil:
    cdef double size = bytes_for(e.sweep.n)
    if has_room(size) and e.direction.dense.matrix.allocate():
        return True
    e.shortage = MemoryError(
        f"memory='full' needs {size:,.0f} bytes ({size / 2**30:.3g} GiB) for {e.sweep.n:,} "
        "variables, which cannot be had: leave memory at 'auto'")
    return False


cdef class Parts:
    def __init__(self, Py_ssize_t n, bint is_single):
        self.sweep = Sweep(n, is_single)
        require_room(6.0 * n * self.sweep.precision.bytes, "six arrays of the size of x0")
        self.vectors = Vectors(self.sweep)
        self.best = Best(self.vectors)
        self.monitor = Monitor(Prober(Probes(self.best)))
        self.direction = DirectionRule(self.vectors, self.monitor.prober.hessian)
        self.monitor.prober.krylov.built = self.direction.built
        self.direction.settings = self.monitor.settings = &self.settings
        self.monitor.at, self.monitor.search = &self.state.at, &self.state.search
        self.direction.connect(self.direction.fixed)
        self.direction.connect(self.direction.dense)
        self.direction.connect(self.direction.newton)
        self.direction.at, self.monitor.evaluations = &self.state.at, &self.state.evaluations
        self.monitor.direction = &self.direction.state
        self.monitor.built = &self.direction.built.plan

    cdef void hold(self, Storage storage):
        self.direction.memory, self.storage = None, Storage(0, False, False)
        self.best.hold_spare_x(storage.has_spare_x)
        if storage.pairs > 0:
            self.direction.hold_pairs(PairStore(self.vectors, storage.pairs, storage.is_single))
        self.storage = storage

    cdef void note_storage(self) noexcept nogil:
        self.best.may_set_aside = self.storage.has_spare_x and not self.best.is_lent
        self.monitor.may_rescale = not self.direction.preconditioner.is_given
        self.monitor.may_take_hessian = self.direction.may_take_hessian()

    cdef bint find_room(self, double variables) noexcept nogil:
        """Allocate the storage, reducing it until every rank has room for the same."""
        cdef Storage wanted = wanted_storage(&self.settings, variables, self.sweep.precision)
        cdef double[2] is_short
        while True:
            is_short[0] = not (is_same(wanted, self.storage) or try_to_hold(self, wanted))
            self.sweep.combine(is_short, 0, 1)
            if not is_short[0]:
                return self.settings.memory != FULL or hold_matrix(self)
            if not reduce_storage(&wanted, &self.settings):
                return False

    cdef void drop_measured_scales(self) noexcept nogil:
        """Stop preconditioning with the measured diagonal, and give its vector back to `best`."""
        self.direction.preconditioner.drop_measured()
        self.best.is_lent = False
        self.note_storage()
