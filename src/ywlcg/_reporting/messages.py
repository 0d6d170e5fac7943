"""The message for each status: the measured figure, and on failure what to try next."""

import math
from collections.abc import Mapping

from scipy.optimize import OptimizeResult

from .._arguments.arrays import first_nonfinite
from .._bridge.run import Run
from .._objectives.forms import COMPLEX_STEPS, DIFFERENCES
from .._status import Status

_MESSAGES = {
    Status.SMALL_CHANGE: (
        "Stopped on a small change in f: {change:.3g} < ftol = {ftol:g}. The gradient norm is "
        "{norm:.3g}; if that is too large, lower ftol."
    ),
    Status.MAX_ITERATIONS: (
        "Reached maxiter = {nit} steps with a gradient norm of {norm:.3g}. Raise maxiter, or "
        "speed the run up with precond."
    ),
    Status.MAX_EVALUATIONS: (
        "Used {nfev} evaluations, and maxfun = {maxfun:g} allows no more; the gradient norm is "
        "{norm:.3g}. Raise maxfun, or save evaluations with jac, gtol or precond."
    ),
    Status.MAX_TIME: (
        "Reached max_time = {max_time:g} s with a gradient norm of {norm:.3g}. Raise max_time, or "
        "go on from result.x."
    ),
    Status.STOPPED: (
        "The callback stopped the run after {nit} steps, with a gradient norm of {norm:.3g}. "
        "Start from result.x to go on."
    ),
    Status.NONFINITE_START: (
        "The objective is not finite at x0: {culprit}. Start inside its domain."
    ),
    Status.NONFINITE_REGION: (
        "From f = {f:.6g}, with a gradient norm of {norm:.3g}, the search leads only to points "
        "where f or its gradient is not finite. {remedy}"
    ),
    Status.UNBOUNDED: (
        "f looks unbounded below: it went from {first_f:.6g} to {f:.6g}, with no minimum in sight. "
        "Check its sign, or add a term that bounds it."
    ),
    Status.INCONSISTENT_GRADIENT: (
        "The gradient, of norm {norm:.3g}, is inconsistent with f: along a line through x, the "
        "slope of f differs from the gradient's by the same amount over short and long steps. "
        "Find the wrong entries with ywlcg.check_gradient."
    ),
    Status.NOT_SMOOTH: (
        "No step lowers f = {f:.6g}, yet x does not pass for a minimum; the gradient norm is "
        "{norm:.3g}. f may have a kink or a jump here, or heavy noise: smooth it."
    ),
    Status.BAD_PRECONDITIONER: (
        "precond must be symmetric positive definite, but after {nit} steps it gave a product "
        "v'Hv that is not positive and finite."
    ),
    Status.INTERRUPTED: (
        "An exception ended the run after {nit} steps, with a gradient norm of {norm:.3g}. "
        "Start from result.x to go on."
    ),
    Status.RUNNING: "Still running, after {nit} steps; the gradient norm is {norm:.3g}.",
}
_WITHOUT_JAC = {
    DIFFERENCES: {
        Status.NONFINITE_REGION: (
            "From f = {f:.6g}, the search leads only to points where f is not finite. {remedy}"
        ),
    },
    COMPLEX_STEPS: {
        Status.INCONSISTENT_GRADIENT: (
            "The slope of f differs from the one that complex steps give, so fun is not analytic: "
            "abs, real and conj all spoil it. Leave jac out, to use real differences."
        ),
        Status.NOT_SMOOTH: (
            "No step lowers f = {f:.6g}, yet x does not pass for a minimum. Complex steps need a "
            "smooth, analytic fun, with no abs, real or conj: try leaving jac out."
        ),
    },
}
# In the order of the judge's remarks, each of which replaces the message of its status.
_REMARKS = (
    "",
    "f has levelled off at {f:.6g} while x still runs away, so its lowest value is never reached. "
    "Separable data do this to a logistic loss: add a penalty on x.",
    "No step lowers f = {f:.6g}, and the gradient, of norm {norm:.3g}, is as small as the rounding "
    "of x allows. But that is too coarse to rule out a narrow valley. Leave memory at 'auto' and "
    "dtype at float64, or shift the variables nearer to 0.",
)


def _converged(result: OptimizeResult, gtol: float | None) -> str:
    norm = result["gradient_norm"]
    if "active_mask" in result and result["active_mask"].all() and norm == 0:
        return "Converged: every variable is held at a bound."
    if norm == 0 and result["nit"] == 0 and not result.jac.any():
        return (
            "The gradient is zero at x0, so no step was taken. That may be a plateau or a saddle "
            "as well as a minimum: if in doubt, start elsewhere."
        )
    if gtol is not None:
        return f"Converged: the gradient norm is {norm:.3g} <= gtol = {gtol:g}."
    return f"Converged: no variable can lower f any further; the gradient norm is {norm:.3g}."


def _at_floor(result: OptimizeResult, gtol: float | None) -> str:
    norm = result["gradient_norm"]
    if gtol is None:
        verb = "Converged to" if result["success"] else "Stopped at"
        return f"{verb} the rounding floor of the objective: the gradient norm is {norm:.3g}."
    return (
        f"Stopped at the rounding floor of the objective, with a gradient norm of {norm:.3g}: "
        f"its precision cannot confirm gtol = {gtol:g}. Raise gtol, or leave it out."
    )


def _culprit(result: OptimizeResult, is_differenced: bool) -> str:
    if not math.isfinite(result.fun):
        return f"f = {result.fun}"
    if is_differenced:
        return "f is finite there, but not at the points beside it that differences need"
    return first_nonfinite(result.jac, "gradient") or "the gradient, on another rank"


def _from_template(result: OptimizeResult, run: Run, options: Mapping[str, float]) -> str:
    case = run.case
    history = case["history"]
    is_verdict = result.status in (Status.UNBOUNDED, Status.NOT_SMOOTH)
    messages = _MESSAGES | _WITHOUT_JAC.get(int(options.get("differenced", 0)), {})
    return ((is_verdict and _REMARKS[case["remark"]]) or messages[result.status]).format(
        # Under MPI, the time limit may be another rank's.
        **{"max_time": math.inf, **options, "norm": result.gradient_norm},
        f=result.fun,
        nit=result.nit,
        nfev=result.nfev,
        first_f=history["first_f"],
        change=history["change"],
        culprit=(
            _culprit(result, "differenced" in options)
            if result.status is Status.NONFINITE_START
            else ""
        ),
        remedy=(
            "The paper's trial steps have no safeguards: leave preset out."
            if "paper" in options
            else "If the minimum is on the edge of the domain, give that edge as bounds."
        ),
    )


def explain(result: OptimizeResult, run: Run, options: Mapping[str, float]) -> str:
    status, gtol = result["status"], options.get("gtol")
    if status is Status.CONVERGED:
        message = _converged(result, gtol)
    elif status is Status.ROUNDING_FLOOR:
        message = _at_floor(result, gtol)
    else:
        message = _from_template(result, run, options)
    if not result["success"] and result.fun > (first_f := run.case["history"]["first_f"]):
        message += f" But f is {result.fun - first_f:.3g} above its starting value, {first_f:.6g}."
    return message
