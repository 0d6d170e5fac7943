from libc.stdint cimport int64_t


# How much of the Hessian H a test has measured.
cpdef enum Form:
    NO_FORM
    DIAGONAL
    PRODUCTS  # with a few vectors
    DENSE


# Why x does not pass for a minimum.
cdef enum Objection:
    NO_OBJECTION
    LARGE_DECREMENT
    NOT_MEASURED     # the probes were not finite, or the test was abandoned
    UNRESOLVED       # a direction softer than any measured could hide too much
    NO_CURVATURE     # f has a slope and no parabola, as at a kink
    LOWER_POINT      # a probe has found one
    ENDLESS_VALLEY   # f is no higher far beyond x
    WRONG_GRADIENT
    RANDOM_VALUES


# How far x is from a minimum. A decrement is twice the decrease of f that is still to be had.
cdef struct Estimate:
    double unit        # by which every amount of f here is multiplied
    double f
    int form
    int objection      # one that the probes have raised by themselves
    double count       # of the free variables
    double size        # S = x'diag(H)x: the decrement of a step as large as x itself
    double decrease    # of f since x0
    double decrement   # Newton's, squared: g'|H|^-1 g, over the directions that were measured
    double per_variable         # the largest of a single variable, g_i^2 / H_ii
    double unmeasured_gain  # what the directions that were not measured could add
    double flat_gain      # what the flat directions could: their slopes times the size of x
    double valley_gain      # the part of that which may lie along the floor of a curved valley
    double linear_gain    # the same for the variables that have a slope and no curvature
    double step        # the most that Newton's step moves a variable, relative to its size
    double fall        # how far below f the lowest probe was
    double noise       # in f, the rounding of x included; 0 if it was not measured
    double known_noise     # as the run had found or assumed it
    double gradient_error  # of differences
    int64_t flat       # directions in which f has no curvature
    int64_t runaways   # variables along which f falls to a limit at infinity
    bint is_size_inflated       # f is so small beside S only because long probes have met walls
    bint may_vanish    # f may be on its way to 0
    bint has_grown     # x is far larger than x0
    bint diverges      # x does, and f falls to 0 or has no minimum
    bint is_inconsistent  # f does not follow g; `decrement` includes what the error could hide
    bint is_random     # f differs between two calls at x


cdef enum Reason:
    NO_REASON
    SETTLED    # the next step promises nothing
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
    int64_t allowance  # of probes
    bint is_dense
    bint is_exact      # `expected` comes from a factor of the measured Hessian
    bint by_values     # differences measure the Hessian
    bint is_thorough   # this test decides success, and neither gtol nor SciPy's ftol does
    double expected    # the decrement according to the run's own inverse Hessian
    double longest     # distance to a probe
    double far         # a distance at which rounding can explain nothing
