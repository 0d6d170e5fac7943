# How far x is from a minimum, from evaluations near x.
cdef struct Estimate:
    double unit       # by which f, decrement, size and noise are multiplied
    double f
    double decrement  # Newton's, squared: g'H^-1 g, twice the decrease that is still to be had
    double step       # the most that Newton's step moves a variable, relative to its size
    double size       # x'diag(H)x: the decrement of a step as large as x itself
    double noise      # in f, the rounding of x included; 0 if it was not measured
    # The least factor by which an entry of g changes close to x. It is large at a smooth minimum,
    # 1 or 2 at a kink, and less on a slope or a plateau.
    double growth
    double gradient_error  # of differences
    bint may_vanish        # as the request says
    bint is_full           # H is the full Hessian, and not its diagonal, which sees no valley
    bint diverges          # f levels off far beyond x, and never rises again
    bint is_inconsistent   # f does not follow g; `decrement` includes what the error could hide
    bint is_random         # f differs between two calls at x


# What the monitor tells whoever makes an estimate, in the caller's units.
cdef struct Request:
    double f
    double noise       # as far as it is known
    double expected    # the decrement according to the run's own inverse Hessian
    double length      # stands in for the size of a variable that is 0
    double longest     # distance to a probe
    double far         # a distance at which rounding can explain nothing
    int failures       # 0, or how many times in a row the run has stalled
    bint is_routine    # the run is only slow
    bint has_levelled  # f hardly falls, and yet the steps are long
    bint may_vanish    # f may be on its way to 0
    bint has_grown     # x is far larger than x0
