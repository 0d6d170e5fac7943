"""The step pairs (s, y) of L-BFGS, its diagonal, and the three passes that turn g into d.

S is streamed twice and Y once, and each pass is one collective, whatever the number of pairs.
Pairs may be stored in single precision, each row with a scale. All arithmetic is in double.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN, frexp, ldexp

from .. cimport blas, passes, rows
from ..backend cimport Pairs
from ..entries cimport at, doubles, fill, get, past
from ..precision cimport precision_of
from ..sweep cimport BLOCK_LENGTH, Block, Task, aligned_array, new_table, require_room

cnp.import_array()

# Extra entries between rows. A stride that is a power of two would map all rows to the same sets of
# the cache.
cdef Py_ssize_t PADDING = 48
# A single-precision row is scaled to a norm of about 2^90, so that entries 1e65 times smaller do
# not underflow.
cdef int ROW_EXPONENT = 90


cdef inline Pairs pairs_in(PairStore m, Block block) noexcept nogil:
    cdef Py_ssize_t offset = block.start // BLOCK_LENGTH * m.block_bytes
    cdef Pairs pairs = m.first_block
    pairs.steps, pairs.changes = <char*>pairs.steps + offset, <char*>pairs.changes + offset
    pairs.count, pairs.newest = m.count, m.newest
    pairs.step_scale, pairs.change_scale = m.step_scales[m.newest], m.change_scales[m.newest]
    return pairs


cdef inline Entries gradient_in(PairStore m, Block block) noexcept nogil:
    """A block of g; or in a box, of the projected gradient, which taking the step left in d."""
    return at(m.vectors.d, block.start) if m.vectors.box.is_on else at(m.vectors.g, block.start)


cdef double scale_for(PairStore m, double length) noexcept nogil:
    """The power of two that a row with this norm is divided by when it is stored."""
    cdef int exponent = 0
    frexp(length, &exponent)
    return ldexp(1, min(max(exponent - ROW_EXPONENT, -1000), 1000)) if m.is_single else 1


cdef void scale_weights(PairStore m, const double[::1] scales) noexcept nogil:
    blas.multiply(m.count, doubles(&m.weights[0]), doubles(&scales[0]),
                  doubles(&m.scaled_weights[0]))


cdef void record_block(PairStore m, Block block, double* totals) noexcept nogil:
    """Take the step, store its pair, and total y'B^-1 y, s'Bs and S'g."""
    cdef Py_ssize_t i = block.start
    if m.resets_diagonal:
        fill(block.count, 1, at(m.diagonal, i))
    passes.record_pair(m.vectors.fused, block.count, m.vectors.box.limits(block),
                       pairs_in(m, block), m.factor, at(m.vectors.d, i), at(m.vectors.g, i),
                       at(m.vectors.g_trial, i), at(m.diagonal, i), at(m.vectors.x, i), totals)


cdef void skip_block(PairStore m, Block block, double* totals) noexcept nogil:
    """As record_block, for a step that gives no pair."""
    cdef Pairs pairs = pairs_in(m, block)
    cdef Entries x = at(m.vectors.x, block.start), d = at(m.vectors.d, block.start)
    passes.move(m.vectors.fused, block.count, m.vectors.box.limits(block), m.factor, x, d, x)
    rows.add_products(block.count, pairs, pairs.steps,
                      m.vectors.projected(block, 0, m.vectors.g, d.data), totals + 2)


cdef void learnt_start_block(PairStore m, Block block, double* totals) noexcept nogil:
    """d = r = B^-1 q, where q = g + Y weights; total q'r and Y'r."""
    passes.apply_diagonal(m.vectors.fused, block.count, pairs_in(m, block), m.update,
                          &m.scaled_weights[0], gradient_in(m, block), at(m.diagonal, block.start),
                          at(m.vectors.d, block.start), totals)


cdef void form_q_block(PairStore m, Block block, double* totals) noexcept nogil:
    """d = q = g + Y weights"""
    cdef Pairs pairs = pairs_in(m, block)
    cdef Entries q = at(m.vectors.d, block.start)
    blas.copy(block.count, gradient_in(m, block), q)
    rows.add_rows(block.count, pairs, pairs.changes, &m.scaled_weights[0], q)


cdef void user_start_block(PairStore m, Block block, double* totals) noexcept nogil:
    """d = r = factor Hq; total q'r and Y'r. H is the diagonal `given`, or else `source` is Hq."""
    cdef Pairs pairs = pairs_in(m, block)
    cdef double[BLOCK_LENGTH] scratch
    cdef Entries d = at(m.vectors.d, block.start), r = doubles(scratch)
    if m.given.data:
        form_q_block(m, block, totals)
        blas.multiply(block.count, past(m.given, block.start), d, r)
    else:
        blas.copy(block.count, past(m.source, block.start), r)
    totals[0] += m.factor * blas.dot(block.count, d, r)
    blas.scale(block.count, m.factor, r)
    blas.copy(block.count, r, d)
    rows.add_products(block.count, pairs, pairs.changes, r, totals + 1)


cdef void unpaired_start_block(PairStore m, Block block, double* totals) noexcept nogil:
    """d = r = B^-1 g, for when there are no pairs; total g'r."""
    cdef Entries g = gradient_in(m, block), b = at(m.diagonal, block.start)
    cdef double[BLOCK_LENGTH] r
    cdef Py_ssize_t i
    for i in range(block.count):
        r[i] = get(g, i) / max(get(b, i), m.vectors.sweep.precision.least)
    totals[0] += blas.dot(block.count, g, doubles(r))
    blas.copy(block.count, doubles(r), at(m.vectors.d, block.start))


cdef void finish_block(PairStore m, Block block, double* totals) noexcept nogil:
    """d = -(r + S weights); place the trial x + d, and total d."""
    cdef Py_ssize_t i = block.start
    passes.finish_direction(m.vectors.fused, block.count, m.vectors.box.limits(block),
                            pairs_in(m, block), &m.scaled_weights[0], at(m.vectors.g, i),
                            at(m.vectors.x, i), at(m.vectors.d, i), at(m.vectors.x_trial, i),
                            totals)


cdef double* total(PairStore m, Task task, Py_ssize_t leading, const double[::1] scales,
                   bint backwards=False, Py_ssize_t sets=1) noexcept nogil:
    """Run a pass, and return its totals over all ranks.

    The pass gives `leading` sums, and then `sets` sets of one product per stored row. Those
    products are multiplied by the rows' `scales`.
    """
    cdef Py_ssize_t sums = leading + sets * m.count, k
    cdef double* totals = m.vectors.sweep.run(task, m, sums, 0, backwards)
    m.products = totals + leading
    for k in range(sets * m.count):
        m.products[k] *= scales[k % m.count]
    m.vectors.sweep.combine(totals, sums, 0)
    return totals


@cython.final
cdef class PairStore:
    def __init__(self, Vectors vectors, Py_ssize_t slots, bint is_single):
        cdef Py_ssize_t n = max(vectors.sweep.n, 1)
        cdef Py_ssize_t blocks = (n - 1) // BLOCK_LENGTH + 1
        cdef cnp.npy_intp[3] shape = [blocks, slots, min(n, <Py_ssize_t>BLOCK_LENGTH) + PADDING]
        cdef int entry_type = cnp.NPY_FLOAT if is_single else cnp.NPY_DOUBLE
        require_room(slots * (2.0 * precision_of(is_single).bytes * n + 8.0 * slots),
                     "the pairs that the option memory asks for")
        self.vectors, self.slots, self.is_single = vectors, slots, is_single
        self.steps = aligned_array(3, shape, entry_type)
        self.changes = aligned_array(3, shape, entry_type)
        self.block_bytes = cnp.PyArray_STRIDE(self.steps, 0)
        self.first_block.steps = cnp.PyArray_DATA(self.steps)
        self.first_block.changes = cnp.PyArray_DATA(self.changes)
        self.first_block.is_single, self.first_block.stride = is_single, shape[2]
        self.diagonal = vectors.sweep.new_vector()
        cdef double[:, ::1] table = new_table(4, slots)
        self.weights, self.scaled_weights = table[0], table[1]
        self.step_scales, self.change_scales = table[2], table[3]
        vectors.sweep.make_room(2 * slots)

    cdef Recorded record(self, double taken, double s_length, double y_length,
                         bint resets_diagonal) noexcept nogil:
        """Take the step, and store its pair as the newest. products = S'g."""
        self.factor, self.resets_diagonal = taken, resets_diagonal
        self.step_scales[self.newest] = scale_for(self, s_length)
        self.change_scales[self.newest] = scale_for(self, y_length)
        cdef bint has_sy = self.vectors.box.is_on
        cdef double* totals = total(self, <Task>record_block, 2, self.step_scales, backwards=True,
                                    sets=1 + has_sy)
        return Recorded(yhy=totals[0], sbs=totals[1], has_sy=has_sy)

    cdef void read(self, Py_ssize_t slot, double* s, double* y) noexcept nogil:
        cdef Py_ssize_t i, place
        cdef Pairs pairs
        for i in range(self.vectors.sweep.n):
            pairs, place = pairs_in(self, Block(i, 1)), i % BLOCK_LENGTH
            place += slot * pairs.stride
            s[i] = self.step_scales[slot] * get(Entries(pairs.steps, self.is_single), place)
            y[i] = self.change_scales[slot] * get(Entries(pairs.changes, self.is_single), place)

    cdef void step_without_pair(self, double taken) noexcept nogil:
        """Take the step without storing its pair. products = S'g."""
        self.factor = taken
        total(self, <Task>skip_block, 2, self.step_scales, backwards=True)

    cdef double apply_diagonal(self, DiagonalUpdate update) noexcept nogil:
        """Update B, and set d = r = B^-1 q, with q = g + Y weights. Return q'r; products = Y'r."""
        self.update = update
        scale_weights(self, self.change_scales)
        return total(self, <Task>learnt_start_block if self.count else <Task>unpaired_start_block,
                     1, self.change_scales)[0]

    cdef double apply_preconditioner(self, Preconditioner user, double scale) noexcept nogil:
        """As `apply_diagonal`, with r = scale H q."""
        scale_weights(self, self.change_scales)
        if user.function:
            self.vectors.sweep.run(<Task>form_q_block, self)
            user.call(self.vectors.d, user.p_old)
            self.source = at(user.p_old, 0)
        self.given, self.factor = user.diagonal, scale
        return total(self, <Task>user_start_block, 1, self.change_scales)[0]

    cdef double apply_built(self, BuiltPreconditioner built) noexcept nogil:
        """As `apply_diagonal`, with r = Hq for a built H. Return NaN if the hook fails."""
        scale_weights(self, self.change_scales)
        self.vectors.sweep.run(<Task>form_q_block, self)
        if not built.apply():
            return NAN
        self.source, self.given.data, self.factor = at(self.vectors.x_trial, 0), NULL, 1
        return total(self, <Task>user_start_block, 1, self.change_scales)[0]

    cdef DirectionTotals finish_direction(self) noexcept nogil:
        """Set d = -(r + S weights), and place the trial x + d."""
        scale_weights(self, self.step_scales)
        return self.vectors.build_direction(<Task>finish_block, self, True)
