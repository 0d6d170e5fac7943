# Records and codes that the parts of the engine share.

from libc.stdint cimport int64_t


cdef extern from "<stdint.h>":
    const int64_t FULL "INT64_MAX"  # the memory that has no limit: a dense matrix


cpdef enum Conditions:
    YWL    # (5) and (6)
    WOLFE  # (21)


# Where the gradient comes from.
cpdef enum Source:
    THE_CALLER
    DIFFERENCES
    COMPLEX_STEPS  # these are treated as an exact gradient


cdef enum:
    AUTOMATIC = -1  # for gtol, maxiter, memory and predict


# Fixed during a run.
cdef struct Settings:
    int method       # a place in formulas.METHODS
    int line_search
    bint paper       # section 4's trial steps, with no restarts
    double delta
    double delta1
    double sigma
    double psi1
    double psi2
    double psi3
    double gtol
    double norm
    double rtol
    double ftol
    int64_t maxiter
    int64_t maxfun
    double max_time
    double max_step
    int64_t memory
    int predict
    int64_t threads
    int differenced  # a Source
    # SciPy's own stop rules, for compat, or 0.
    double scipy_ftol
    double scipy_xrtol
    int scipy_maxls


# A point on the line x + step d. Under bounds the line is projected onto the box, so it has a
# breakpoint wherever a variable meets its bound.
cdef struct Trial:
    double step
    double f
    double slope
    bint is_projected
    # For a projected trial: the slopes at the two ends of the chord from x, per unit of `step`.
    double chord_start
    double chord_end


cdef inline Trial straight(double step, double f, double slope) noexcept nogil:
    return Trial(step=step, f=f, slope=slope, is_projected=False, chord_start=0, chord_end=0)


cdef inline Trial start_of_chord(Trial origin, Trial trial) noexcept nogil:
    return straight(0, origin.f, trial.chord_start if trial.is_projected else origin.slope)


cdef inline Trial end_of_chord(Trial trial) noexcept nogil:
    return straight(trial.step, trial.f, trial.chord_end if trial.is_projected else trial.slope)


# A search direction d, where H is the inverse Hessian in force.
cdef struct Line:
    double slope       # g'd = -g'Hg, by (8)
    double h_length2   # d'H^-1 d, which stands for |d|^2 in (5), (6) and (7)
    double length      # |d|, or a bound on it until the first trial is measured
    double first_step
    bint restarted     # d = -Hg
    bint learnt        # H learns from pairs, and so carries its own units
    double first_stop  # 1 / the step to the first breakpoint, or 0 if there is none
    double last_stop   # 1 / the step to the last breakpoint


# What a trial needs besides f, before the search can judge it.
cdef enum Need:
    NOTHING  # it is rejected already
    SLOPE
    GRADIENT


# How a step came to be taken.
cpdef enum Acceptance:
    BY_CONDITIONS   # (5) and (6), or (21)
    BY_SLOPES       # the slope form of (5), and (6)
    BY_PREDICTION   # f and g are interpolated
    AT_MAX_STEP     # (5) alone
    AT_DOMAIN_EDGE  # (5) alone
    UNTESTED        # section 4's seventh trial


# The latest step, in the engine's units.
cdef struct Step:
    double step
    double distance
    double curvature  # the curvature of f along d, per unit of h_length2
    double sy         # s'y
    double y_length
    double decrease   # the decrease of f, by the trapezoid rule on the slopes
    bint is_projected
    double unit       # the unit in force when it was taken
    int trials        # the trials that its search evaluated
    int acceptance
    bint restarted    # d = -Hg with the initial H
    bint learnt       # d came from an H that learns from pairs


# The current iterate. f and norm are in the caller's units; the gradient vectors, the line and
# the search are multiplied by `unit`.
cdef struct Iterate:
    int64_t steps
    double f
    double norm     # of the gradient
    double unit
    bint predicted  # f and g are interpolated
