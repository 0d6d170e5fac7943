# Every number that decides a status. docs/reference/convergence-test.md states the rules.
# The size S is x'diag(H)x, and the scale of f is the lesser of |f| and S.

cdef extern from *:
    # ---- What may be left to gain, relative to the scale of f ----
    const double DECREMENT "1e-12"        # about the rounding of a long sum
    const double PER_VARIABLE "1e-18"    # of one variable: six digits at a condition of 1e12
    const double UNMEASURED_GAIN "1e-7"            # a bound on what the measured Hessian does not cover
    const double VALLEY_MARGIN "1e3"      # on that bound where no straight line can follow f
    const double STALLED "1e-9"           # what single precision inside f leaves
    const double RECOVERED "1e-6"          # six digits of f, once a recovery has failed
    const double RECOVERED_BY_VALUES "1e-7"  # the stalls of differences are less often rounding,
    const double VALLEY_STEP "1e-2"       # and they say nothing of f beyond this share of x
    const double SMALL_RTOL "1e-11"       # the loosest for a small problem, whose valleys curve

    # ---- Where f tends to 0, it has no digits to get right, so x must have them ----
    const double ZERO_STEP "1e-12"        # Newton's step, relative to x
    const double ZERO_STEP_BY_VALUES "1e-9"
    const double ZERO "1e-26"             # of S: f is less than a tenth of that step would make it
    const double ZERO_BY_VALUES "1e-24"
    const double SINGULAR "1e-20"         # of S: rounding stops a quartic near here
    const double BELOW_ROUNDING "1e-38"   # of S: a millionth of what the rounding of x adds to f
    const double VANISHING "1e-3"         # of f(x0): a greater f is not on its way to 0

    # ---- Noise, and errors in the gradient ----
    const double ROUNDING "1e-12"         # of |f|: assumed, as for a plain sum of 10^5 terms
    const double NOISE_MARGIN "10.0"      # a measured noise is one sample
    const double CLEAR "30.0"             # times the noise: a change that shows the shape of f
    const double PROGRESS "1e-9"          # of |f|: a stalled run that gains less is only creeping
    const double ROUGH "1e-3"             # of |f|: more noise is no excuse, unless f vanishes
    const double SINGLE "1e-10"           # of S: the most that single precision inside f explains
    const double SINGLE_STEP "2e-6"       # and the same for a step
    const double GRADIENT_ERROR "1e-10"         # of the scale: a decrement that an error in g may hide
    const double INEXACT "1e-5"           # of S: a mistake in a formula hides more

    # ---- The size of a probe, as the amount u'Hu by which f curves over its move u ----
    const double FIRST_SHARE "1e-4"       # of x: far above single precision, below most features
    const double ZERO_SHARE "1e-7"        # of the way so far: the least, where x may have become 0
    const double LEAST_CHANGE "1e-8"      # of the scale, or of S: the square of that share
    const double MOST_CHANGE "1e-3"       # of the scale: f may not be quadratic over more
    const double SLIGHT "1e-6"            # of the scale: a misfit within this is not f's shape
    const double AMPLE "1e6"              # times a decrement: the slope then grows a thousandfold
    const double LEEWAY "1e4"             # the factor by which a probe may miss its size
    const double LAST_PLACES_IN_PROBE "1e3"

    # ---- What counts as curvature ----
    const double GROWTH "30.0"            # of the slope over a probe: a kink gives 2, a tail 1
    const double GROWTH_WITH_RTOL "5.0"   # far from a minimum, f bends before it can grow more
    const double MISFIT "0.1"             # of the change in f: how far it may be from a parabola
    const double LEAST_ERROR "1e-6"       # of a difference, in a Hessian with a unit diagonal
    const double LATER_ERROR "3e-4"       # the same, once the softest directions are measured again
    const double SOFT "30.0"              # times the error: a lower eigenvalue is measured again

    # ---- Flat directions, and x far out ----
    const double GRADUAL "1e-6"           # of the scale: a tail's rise just inside where it levels
    const double OUTWARD_STEP "8.0"       # times x: a steep wall farther out would overflow
    const double FAR_OUT "1e5"            # times x0
    const double HORIZON "1e30"           # times x0: a path this long shows that f is unbounded

    # ---- Counts ----
    const int MOST_FAILURES "4"           # stalls in a row
    const int MOST_POLE_STEPS "4"
    const int ALWAYS_DENSE "20"           # variables
    const int ALWAYS_DENSE_BY_VALUES "36"  # the columns then cost less than the products
    const int DENSE_IF_STALLED "100"      # variables: Newton's step is then worth its price
    const int LEAST_ALLOWANCE "24"        # probes in a test,
    const double ALLOWANCE "0.1"          # or this share of the run's evaluations;
    const int MOST_PRODUCTS "100"         # but no more than this without the whole Hessian,
    const int QUICK_ALLOWANCE "6"         # and only this many
    const int QUICK_RUN "70"              # in a run of fewer evaluations
    const int QUICK_VARIABLES "200"       # on more variables,
    const int SYMMETRIC_ALLOWANCE "9"     # unless x shows a symmetry
