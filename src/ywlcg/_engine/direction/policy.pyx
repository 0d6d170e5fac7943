"""When memory="auto" changes its inverse Hessian: from counts and sizes, and never from a clock."""

from libc.math cimport exp, fmin

from .formulas cimport conjugacy_loss

# L-BFGS comes on once the losses of conjugacy add up to this many Powell restarts.
cdef double ENOUGH_LOSS = 2
# Each extra trial of a search counts as this much loss, as L-BFGS would have needed none.
cdef double LOSS_PER_TRIAL = 0.1
# On fewer variables the pairs span the space. On more, a step on the matrix takes over 10 ms.
cdef double FEWEST_FOR_MATRIX = 30, MOST_FOR_MATRIX = 3000
cdef double MOST_OVERLAP = 0.3  # steps that overlap more lie in a few dimensions, which pairs span
cdef double FAST = 1e-6         # the drop in |g|^2 over a window, in a run that will soon be over
# This many entries of a matrix are updated in the time that a cheap evaluation takes.
cdef double ENTRIES_PER_EVALUATION = 2e5
cdef double FEWEST_STEPS = 8        # the fewest steps that show how fast a run converges
cdef double WINDOWS_PER_PRICE = 50  # tuned: this many windows cost as much as the matrix


cdef inline double price_of_matrix(double n) noexcept nogil:
    """The cost of learning a dense matrix, in evaluations: up to n steps, each with an update."""
    return n + n ** 3 / ENTRIES_PER_EVALUATION


cdef inline double window(double n) noexcept nogil:
    """The steps over which a run is judged."""
    return FEWEST_STEPS + price_of_matrix(n) / WINDOWS_PER_PRICE


cdef bint needs_lbfgs(DirectionState* state, const Products* products,
                      const Step* last) noexcept nogil:
    """Whether to switch from conjugate gradients to L-BFGS."""
    state.loss += conjugacy_loss(products) + LOSS_PER_TRIAL * (last.trials - 1)
    state.cg_steps += 1
    cdef double n = state.variables
    # Switch early where dense BFGS may follow, as it starts from the pairs.
    cdef double most_steps = fmin(n, window(n)) if FEWEST_FOR_MATRIX <= n <= MOST_FOR_MATRIX else n
    return state.loss >= ENOUGH_LOSS or state.cg_steps >= most_steps


cdef bint needs_dense(DirectionState* state, const Products* products, LimitedMemory memory,
                      int64_t steps) noexcept nogil:
    """Whether to switch from L-BFGS to dense BFGS. This is asked after each window of steps.

    Learning takes up to n steps, and L-BFGS needs steps in proportion to its misfit. So switch if
    that is large for this n, or else once the run is so long that learning costs little beside it.
    """
    cdef double n = state.variables
    if state.window_steps == 0:
        state.window_gg = products.gg
    state.window_steps += 1
    if state.window_steps < window(n):
        return False
    state.window_steps = 0
    if not (FEWEST_FOR_MATRIX <= n <= MOST_FOR_MATRIX and products.gg > FAST * state.window_gg):
        return False
    return (exp(state.log_misfit) > 5 + n / 50 and memory.overlap() < MOST_OVERLAP
            or steps > 60 + n * n / 50)
