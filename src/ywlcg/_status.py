"""Why a run ended."""

from enum import IntEnum


class Status(IntEnum):
    """The cause that ended a run. The result holds the best point evaluated, except that the
    first four causes below, and ``preset="paper"``, give the last iterate."""

    CONVERGED = 0
    """The gradient meets ``gtol``; or without it, the Newton decrement is negligible."""
    LEVELLED_OFF = 14
    """f has fallen to its finite limit while some variables run off to infinity. A success."""
    SMALL_CHANGE = 4
    """The last step changed f by less than ``ftol``."""
    ROUNDING_FLOOR = 2
    """x is as good as the accuracy of f and g allows. A success, unless ``gtol`` asked for more or
    an inexact gradient leaves f under six digits."""
    MAX_ITERATIONS = 1
    """``maxiter`` steps were taken."""
    MAX_EVALUATIONS = 5
    """``maxfun`` allows no further evaluation."""
    MAX_TIME = 11
    """``max_time`` has passed."""
    STOPPED = 12
    """The callback raised ``StopIteration``."""
    NONFINITE_START = 3
    """f or g is not finite at x0."""
    NONFINITE_REGION = 9
    """f falls only towards points where f or g is not finite."""
    UNBOUNDED = 6
    """f looks unbounded below, or falls towards 0 while x diverges."""
    INCONSISTENT_GRADIENT = 7
    """The slope of f differs steadily from what the gradient says."""
    NOT_SMOOTH = 8
    """No step helps, yet x does not pass for a minimum: a kink, a jump or a random f."""
    BAD_PRECONDITIONER = 10
    """``precond`` is not positive definite. Seen in the result that the ValueError carries."""
    INTERRUPTED = 13
    """An exception was raised. Seen in the result that it carries."""
    RUNNING = -1
    """A ``Solver`` has not finished."""
