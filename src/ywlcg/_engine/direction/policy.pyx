"""When memory="auto" changes its inverse Hessian: from counts and sizes, and never from a clock."""

from .formulas cimport conjugacy_loss

# L-BFGS comes on once the losses of conjugacy add up to this many Powell restarts.
cdef double ENOUGH_LOSS = 2
# Conjugacy that takes further trials to keep is lost in part, as L-BFGS would have needed none.
cdef double LOSS_PER_TRIAL = 0.1
# On fewer variables the pairs span the space. On more, a step on the matrix takes over 10 ms.
cdef double FEWEST_FOR_MATRIX = 30, MOST_FOR_MATRIX = 3000
cdef double FAST = 1e-6  # the drop in |g|^2 over a window, in a run that will soon be over


cdef bint calls_for_pairs(Course* course, const Products* products,
                          const Step* last) noexcept nogil:
    course.loss += conjugacy_loss(products) + LOSS_PER_TRIAL * (last.trials - 1)
    course.turns += 1
    return course.loss >= ENOUGH_LOSS or course.turns >= course.variables


cdef bint calls_for_matrix(Course* course, const Products* products) noexcept nogil:
    """After a whole window of slow steps. It grows as n^3, as the cost of learning does."""
    cdef double n = course.variables
    if course.window_turns == 0:
        course.window_gg = products.gg
    course.window_turns += 1
    if course.window_turns < 8 + n / 50 + n ** 3 / 1e7:
        return False
    course.window_turns = 0
    return FEWEST_FOR_MATRIX <= n <= MOST_FOR_MATRIX and products.gg > FAST * course.window_gg
