from libc.stdint cimport int64_t


# How much of the Hessian H a test has measured.
cpdef enum Form:
    NO_FORM
    DIAGONAL
    PRODUCTS  # its diagonal, and its products with a few vectors
    DENSE


# Why x does not pass for a minimum.
cdef enum Objection:
    NO_OBJECTION
    LARGE_DECREMENT
    NOT_MEASURED    # the probes were not finite, or the test was abandoned
    UNRESOLVED      # a direction softer than any measured could hide too much
    NO_CURVATURE    # f has a slope and no parabola, as at a kink
    LOWER_POINT     # a probe has found a lower point
    ENDLESS_VALLEY  # f is no higher far beyond x
    WRONG_GRADIENT
    RANDOM_VALUES


# How far x is from a minimum. A decrement, like each gain, is twice a decrease of f that may still
# be possible.
cdef struct Estimate:
    double unit             # every amount of f here is multiplied by this
    double f
    int form
    int objection           # an Objection that the probes have raised, whatever the tolerances
    double count            # the number of free variables
    double size             # S = x'diag(H)x: the decrement of a step as large as x itself
    double decrease         # the decrease of f since x0
    double decrement        # the squared Newton decrement g'|H|^-1 g, over the measured directions
    double per_variable     # the largest g_i^2 / H_ii
    double unmeasured_gain  # a bound on what the unmeasured directions could add to it
    double flat_gain        # the same for the flat directions: their slopes times the size of x
    double valley_gain      # the part of flat_gain that may lie along a curved valley
    double linear_gain      # the part from single variables that have a slope and no curvature
    double step             # the most that Newton's step moves a variable, relative to its size
    double fall             # how far below f the lowest probe was
    double noise            # the noise of f, with the rounding of x; 0 if it was not measured
    double known_noise      # the noise that the run had found or assumed before the test
    double gradient_error   # the error in a gradient by finite differences
    int64_t flat            # the number of directions in which f has no curvature
    int64_t runaways        # the number of variables along which f falls to a limit at infinity
    bint is_size_inflated   # a variable is flat, and neither Newton's step nor rounding explains f
    bint may_vanish         # f may be on its way to 0
    bint has_grown          # x is far larger than x0
    bint inflates_x         # Newton's step leads far out, though f falls faster as x shrinks
    bint diverges           # x diverges, and f falls to 0 or has no minimum
    bint is_inconsistent    # f does not follow g; `decrement` includes what the error could hide
    bint is_random          # f differs between two calls at x


cdef enum Reason:
    NO_REASON
    SETTLED    # the next step is expected to gain next to nothing
    SLOW       # the variables may need rescaling
    LEVELLING  # f hardly falls, and yet the steps are long
    STUCK      # the search has failed
    RENEWAL    # dense BFGS would gain from a measured Hessian
    ASKED      # the caller wants the Hessian, and no verdict


# What the monitor tells a test, in the caller's units.
cdef struct Request:
    int reason
    double f
    int failures       # 0, or how many times in a row the run has stalled
    int setbacks       # the stalls and lower points since the last progress
    int64_t steps
    int64_t allowance  # the most probes that products may take
    bint is_dense
    bint is_exact      # `expected` comes from a factor of the measured Hessian
    bint by_values     # finite differences measure the Hessian
    bint is_thorough   # this test decides success, and neither gtol nor SciPy's ftol does
    double expected    # the decrement according to the run's own inverse Hessian
    double longest     # the longest distance to a probe
    double far         # a distance so long that rounding cannot explain an error over it
