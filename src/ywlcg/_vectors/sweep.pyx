"""Runs a pass over the vectors block by block, and totals it over threads and ranks.

The blocks are grouped into segments by n alone, and segments are added in order. So a total
is the same, bit for bit, for any number of threads.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, isnan
from libc.string cimport memset

from .._status cimport INTERRUPTED, RUNNING
from .precision cimport precision_of

cnp.import_array()


cdef extern from "platform.h" nogil:
    enum: YWLCG_MAX_THREADS
    double ywlcg_now()
    bint ywlcg_can_allocate(double bytes)
    void ywlcg_run_together(void (*work)(void*, int) noexcept nogil, void* context, int count)


cdef enum:
    # Starting a thread costs about as much as a pass over this many blocks.
    SHORTEST_SEGMENT = 64
    CACHE_LINE = 64    # bytes
    # The doubles in a row of totals: those of a measurement, the request to stop, and a cache line
    # to separate the rows.
    FIXED_TOTALS = 24


cdef struct Job:
    void* sweep
    Task task
    void* owner
    Py_ssize_t width
    bint backwards


cdef double now() noexcept nogil:
    return ywlcg_now()


cdef bint has_room(double size) noexcept nogil:
    """Whether `size` bytes can be allocated. Up to 100 MB, this is assumed."""
    return size <= 1e8 or ywlcg_can_allocate(size)


cdef void require_room(double size, str purpose):
    if not has_room(size):
        raise MemoryError(f"cannot allocate {size / 2**30:.3g} GiB for {purpose}")


cdef object aligned_array(int ndim, cnp.npy_intp* shape, int entry_type):
    """Allocate an uninitialised array that starts on a cache line."""
    cdef cnp.npy_intp padded = cnp.PyArray_MultiplyList(shape, ndim) + CACHE_LINE
    storage = cnp.PyArray_EMPTY(1, &padded, entry_type, False)
    cdef char* data = <char*>cnp.PyArray_DATA(storage)
    data += -<size_t>data % CACHE_LINE
    array = cnp.PyArray_SimpleNewFromData(ndim, shape, entry_type, data)
    cnp.set_array_base(array, storage)
    return array


cdef double[:, ::1] new_table(Py_ssize_t rows, Py_ssize_t columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, False)


cdef void run_segment(Sweep sweep, const Job* job, int segment) noexcept nogil:
    cdef double* totals = &sweep.partial_totals[segment, 0]
    cdef Py_ssize_t first = segment * sweep.segment_length
    cdef Py_ssize_t stop = min(first + sweep.segment_length, sweep.n)
    cdef Py_ssize_t blocks = (stop - first + BLOCK_LENGTH - 1) // BLOCK_LENGTH, i
    cdef Block block
    # With several segments, only their order is reversed, as RAM streams fastest forwards.
    cdef bint is_reversed = job.backwards and sweep.segments == 1
    memset(totals, 0, job.width * sizeof(double))
    for i in range(blocks):
        block.start = first + BLOCK_LENGTH * (blocks - 1 - i if is_reversed else i)
        block.count = min(<Py_ssize_t>BLOCK_LENGTH, stop - block.start)
        job.task(<object>job.owner, block, totals)


cdef void run_share(void* context, int thread) noexcept nogil:
    cdef Job* job = <Job*>context
    cdef int segments = (<Sweep>job.sweep).segments, threads = (<Sweep>job.sweep).threads
    cdef int i
    for i in range(segments * thread // threads, segments * (thread + 1) // threads):
        run_segment(<Sweep>job.sweep, job, segments - 1 - i if job.backwards else i)


@cython.final
cdef class Sweep:
    def __init__(self, Py_ssize_t n, bint is_single):
        cdef Py_ssize_t blocks = n // BLOCK_LENGTH + 1
        self.n, self.precision = n, precision_of(is_single)
        self.segments = max(1, min(blocks // SHORTEST_SEGMENT, <Py_ssize_t>YWLCG_MAX_THREADS))
        self.segment_length = ((blocks - 1) // self.segments + 1) * BLOCK_LENGTH
        self.threads = 1
        self.requested = self.agreed = RUNNING
        self.partial_totals = new_table(self.segments, 2 * FIXED_TOTALS)

    cdef Vector new_vector(self, Py_ssize_t length=-1):
        """Allocate a vector, by default of length n. An empty one still gets an address."""
        cdef cnp.npy_intp[2] shape = [max(self.n if length < 0 else length, 1),
                                      self.precision.bytes]
        return aligned_array(2, shape, cnp.NPY_UBYTE)

    cdef void make_room(self, Py_ssize_t extra):
        """Allow passes with this many more totals than a measurement has."""
        if FIXED_TOTALS + extra > self.partial_totals.shape[1]:
            self.partial_totals = new_table(self.segments, FIXED_TOTALS + extra)

    cdef void use_threads(self, Py_ssize_t threads) noexcept nogil:
        self.threads = min(threads, self.segments)

    cdef double* run(self, Task task, object owner, Py_ssize_t sums=0,
                     Py_ssize_t maxima=0, bint backwards=False) noexcept nogil:
        """Run a pass. Return this rank's sums and then its maxima, valid until the next pass.

        A pass that runs `backwards` starts on the blocks that the previous pass left in cache.
        """
        cdef Job job = Job(<void*>self, task, <void*>owner, sums + maxima, backwards)
        cdef double* totals = &self.partial_totals[0, 0]
        cdef Py_ssize_t segment, i
        if self.segments == 1:
            run_segment(self, &job, 0)
            return totals
        ywlcg_run_together(run_share, &job, self.threads)
        for segment in range(1, self.segments):
            for i in range(sums):
                totals[i] += self.partial_totals[segment, i]
            for i in range(sums, sums + maxima):
                totals[i] = max(totals[i], self.partial_totals[segment, i])
        return totals

    cdef void combine(self, double* totals, Py_ssize_t sums, Py_ssize_t maxima) noexcept nogil:
        """Total over the ranks in one collective, which also carries any request to stop."""
        cdef Py_ssize_t i, last = sums + maxima
        if self.reduction == NULL or self.agreed == INTERRUPTED:
            return
        for i in range(sums, last):
            if isnan(totals[i]):  # a maximum may drop a NaN, or keep it on some ranks only
                totals[i] = INFINITY
        totals[last] = <int>self.requested
        if self.reduction(totals, sums, maxima + 1, self.reduction_data) != 0:
            self.agreed = INTERRUPTED
        else:
            self.agreed = <Status><int>totals[last]

    cdef void request(self, Status status) noexcept nogil:
        self.requested = max(self.requested, status)
        if self.reduction == NULL:
            self.agreed = self.requested
