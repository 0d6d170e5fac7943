# Every number that decides a status. docs/reference/convergence-test.md states the rules.
# The size S is x'diag(H)x, and the scale of f is the lesser of |f| and S.

cdef extern from *:
    # ---- What may be left to gain, relative to the scale of f ----
    const double DECREMENT "1e-12"    # about the rounding of a long sum
    const double PER_VARIABLE "1e-18"  # for one variable: six digits at a condition of 1e12
    const double UNMEASURED_GAIN "1e-7"  # the limit on what the measured Hessian does not cover
    const double VALLEY_MARGIN "1e3"  # a safety factor on that, where f may follow a curved valley
    const double STALLED "1e-9"       # after one stall: what single precision inside f leaves
    const double RECOVERED "1e-6"     # after a recovery has stalled too: six digits of f
    const double RECOVERED_BY_VALUES "1e-7"  # the same for differences, whose stalls mean less
    const double VALLEY_STEP "1e-2"   # the share of x within which a move counts as local
    const double SMALL_RTOL "1e-11"   # the loosest rtol for a small problem, whose valleys curve

    # ---- Where f tends to 0, it has no digits to get right, so x must have them ----
    const double ZERO_STEP "1e-12"       # Newton's step, relative to x
    const double ZERO_STEP_BY_VALUES "1e-9"
    const double ZERO "1e-26"            # of S: what a tenth of that step would add to f
    const double ZERO_BY_VALUES "1e-24"
    const double SINGULAR "1e-20"        # of S: rounding stops a quartic near here
    const double BELOW_ROUNDING "1e-38"  # of S: a millionth of what the rounding of x adds to f
    const double VANISHING "1e-3"        # of f(x0): a greater f is not on its way to 0
    const double UNMOVED "1e-10"         # of x0: after so short a path, f may be 0 already

    # ---- Noise, and errors in the gradient ----
    const double ROUNDING "1e-12"     # of |f|: assumed, as for a plain sum of 10^5 terms
    const double NOISE_MARGIN "10.0"  # a measured noise is one sample
    const double CLEAR "30.0"         # times the noise: a change that shows the shape of f
    const double DOUBLE_RISE "64.0"   # units in the last place, by which f may end above f(x0)
    const double SINGLE_RISE "2.0"    # the same where f came in single precision
    const double PROGRESS "1e-9"      # of |f|: a stalled run that gains less has made no progress
    const double ROUGH "1e-3"         # of |f|: more noise explains no stall, unless f vanishes
    const double SINGLE "1e-10"       # of S: the most that single precision inside f explains
    const double SINGLE_STEP "2e-6"   # the same for Newton's step, relative to x
    const double GRADIENT_ERROR "1e-10"  # of the scale: a decrement that an error in g may hide
    const double BESIDE_DECREMENT "100.0"  # or this many times a decrement that has passed
    const double INEXACT "1e-5"       # of S: an error in g that hides more is a mistake

    # ---- The size of a probe, as the amount u'Hu by which f curves over its move u ----
    const double FIRST_SHARE "1e-4"   # of x: far above single precision, below most features
    const double ZERO_SHARE "1e-7"    # of the path: the least step, where x may have become 0
    const double LEAST_CHANGE "1e-8"  # of the scale, or of S: the square of that share
    const double MOST_CHANGE "1e-3"   # of the scale: f may not be quadratic over more
    const double SLIGHT "1e-6"        # of the scale: a misfit within this is put down to noise
    const double AMPLE "1e6"          # times a decrement: the slope then grows a thousandfold
    const double LEEWAY "1e4"         # the factor by which a probe's u'Hu may miss its aim
    const double LAST_PLACES_IN_PROBE "1e3"

    # ---- What counts as curvature ----
    const double GROWTH "30.0"           # the factor on the slope over a probe: a kink gives 2
    const double GROWTH_WITH_RTOL "5.0"  # the same under rtol, which tests far from the minimum
    const double MISFIT "0.1"            # of the change in f: how far it may be from a parabola
    const double LEAST_ERROR "1e-6"      # the error of an entry, in a Hessian with a unit diagonal
    const double LATER_ERROR "3e-4"      # the same, once the softest directions are measured again
    const double SOFT "30.0"             # times the error: a lower eigenvalue is measured again

    # ---- Flat directions, and x far out ----
    const double GRADUAL "1e-6"      # of the scale: a tail's rise just inside where it levels
    const double OUTWARD_STEP "8.0"  # times x: a steep wall farther out would overflow
    const double FAR_LAST_PLACES "200.0"  # ulps of a far x: a rise within their effect is rounding
    const double FAR_OUT "1e5"       # times x0
    const double HORIZON "1e30"      # times x0: a path this long shows that f is unbounded

    # ---- Counts ----
    const int MOST_FAILURES "4"            # stalls in a row
    const int MOST_POLE_STEPS "4"
    const int ALWAYS_DENSE "20"            # variables
    const int ALWAYS_DENSE_BY_VALUES "36"  # the columns then cost less than the products
    const int DENSE_IF_STALLED "100"       # variables: Newton's step is then worth its price
    const int LEAST_ALLOWANCE "24"         # probes in a test,
    const double ALLOWANCE "0.1"           # or this share of the run's evaluations;
    const int MOST_PRODUCTS "100"          # but no more than this without the whole Hessian,
    const int QUICK_ALLOWANCE "6"          # and only this many
    const int QUICK_RUN "70"               # in a run of fewer evaluations
    const int QUICK_VARIABLES "200"        # on more variables,
    const int SYMMETRIC_ALLOWANCE "9"      # unless x shows a symmetry
