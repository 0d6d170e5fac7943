"""The message for each status: the measured figure, and on failure what to try next."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import OptimizeResult

from .._arguments.arrays import Array, first_nonfinite
from .._arguments.precond import Following
from .._bridge.run import Run
from .._engine.records import Source
from .._engine.termination.diagnosis import Remark
from .._engine.termination.estimate import Form
from .._status import Status

_MESSAGES = {
    Status.SMALL_CHANGE: (
        "Stopped on a small change in f: {change:.3g} < ftol = {ftol:g}. The gradient norm is "
        "{norm:.3g}; if that is too large, lower ftol."
    ),
    Status.MAX_ITERATIONS: (
        "Reached maxiter = {nit} steps with a gradient norm of {norm:.3g}. Raise maxiter{savings}."
    ),
    Status.MAX_EVALUATIONS: (
        "Reached maxfun = {maxfun:g} calls after {nit} steps, with a gradient norm of {norm:.3g}. "
        "Raise maxfun{savings}."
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
        "where f or its gradient is not finite. {domain_advice}"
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
        "{norm:.3g}. f may have a kink or a jump here: smooth it, as sqrt(r**2 + e**2) smooths "
        "abs(r), or state it by bounds."
    ),
    Status.BAD_PRECONDITIONER: (
        "precond must be symmetric positive definite, but after {nit} steps it gave a product "
        "v'Hv that is not positive and finite. {precond_advice}"
    ),
    Status.INTERRUPTED: (
        "An exception ended the run after {nit} steps, with a gradient norm of {norm:.3g}. "
        "Start from result.x to go on."
    ),
    Status.RUNNING: "Still running, after {nit} steps; the gradient norm is {norm:.3g}.",
}
_BUDGET_WITHOUT_JAC = (
    "maxfun = {maxfun:g} is too few: after {nfev} call(s), which gave {njev} gradient(s) by "
    "differences and {nit} step(s), the run needs {refused} more at once. Raise maxfun{savings}."
)
_WITHOUT_JAC: dict[int, dict[Status, str]] = {
    Source.DIFFERENCES: {
        Status.MAX_EVALUATIONS: _BUDGET_WITHOUT_JAC,
        Status.NONFINITE_REGION: (
            "From f = {f:.6g}, the search leads only to points where f is not finite. "
            "{domain_advice}"
        ),
    },
    Source.COMPLEX_STEPS: {
        Status.MAX_EVALUATIONS: _BUDGET_WITHOUT_JAC,
        Status.INCONSISTENT_GRADIENT: (
            "The slope of f differs from the one that complex steps give, so fun is not analytic: "
            "abs, real, conj and vdot all spoil it. Leave jac out, to use real differences."
        ),
        Status.NOT_SMOOTH: (
            "No step lowers f = {f:.6g}, yet x does not pass for a minimum. Complex steps need a "
            "smooth, analytic fun, with no abs, real or conj: try leaving jac out."
        ),
    },
}
# The message of success, by how much of the Hessian the convergence test measured.
_MEASURED = {
    Form.DENSE: (
        "Converged to a local minimum: by the whole Hessian, the Newton decrement is negligible, "
        "and no way down was found. The gradient norm is {norm:.3g}."
    ),
    Form.PRODUCTS: (
        "Converged: by a few products with the Hessian, the Newton decrement is negligible, and "
        "no way down was found. The gradient norm is {norm:.3g}."
    ),
    Form.DIAGONAL: (
        "Converged to a stationary point: by the diagonal of the Hessian, the Newton decrement is "
        "negligible. The gradient norm is {norm:.3g}."
    ),
    Form.NO_FORM: "Converged to a stationary point: the gradient norm is {norm:.3g}.",
}
# When the engine gives one of these remarks, its message replaces that of the status.
_REMARKS = {
    Remark.LEVELLED: (
        "f has levelled off at {f:.6g} while x still diverges, so its lowest value is never "
        "reached. Separable data do this to a logistic loss: add a penalty on x."
    ),
    Remark.AT_ROUNDING: (
        "No step lowers f = {f:.6g}, yet x does not pass for a minimum; the gradient norm is "
        "{norm:.3g}. x may lie in a valley that is too narrow for the precision of x or f. "
        "{precision_advice}"
    ),
    Remark.INEXACT: (
        "{verb} the accuracy of the gradient, of norm {norm:.3g}: here it no longer agrees with f. "
        "For more digits, tighten the tolerances inside the objective, or compute it in float64."
    ),
    Remark.RANDOM: (
        "{verb} the noise of f = {f:.6g}, which differs between calls at one x. Fix the seed of "
        "any random numbers in the objective, and turn dropout off."
    ),
    Remark.LONG_SEARCH: "A line search took over maxls = {scipy_maxls} trials: raise it.",
}


def _converged(result: OptimizeResult, run: Run, gtol: float | None) -> str:
    norm = result["gradient_norm"]
    if "active_mask" in result and result["active_mask"].all() and norm == 0:
        return "Converged: every variable is on a bound."
    if norm == 0 and result["nit"] == 0 and not result.jac.any():
        return (
            "The gradient is zero at x0, so no step was taken. That may be a plateau or a saddle "
            "as well as a minimum: if in doubt, start elsewhere."
        )
    if gtol is not None:
        return f"Converged: the gradient norm is {norm:.3g} <= gtol = {gtol:g}."
    return _MEASURED[run.last_test()[0]].format(norm=norm)


def _flat_directions(run: Run) -> str:
    _, flat, runaways, _ = run.last_test()
    count = flat - runaways
    if count <= 0:
        return ""
    directions = "one direction" if count == 1 else f"{count} directions"
    return f" f is flat along {directions}, so x is poorly determined there, or not at all."


def _levelled_off(result: OptimizeResult, run: Run) -> str:
    _, _, count, named = run.last_test()
    names = [] if run.has_ranks else list(dict.fromkeys(_name(i, run.like) for i in sorted(named)))
    if count > len(named) or not names:
        names.append(f"{count - len(named)} more" if names else f"{count} variable(s)")
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return (
        f"Converged: f has levelled off at {result.fun:.6g}, a limit that it reaches only as "
        f"{listed} run{'s' * (count == 1)} off to infinity. x is left near where f levelled. For a "
        "finite minimum, add a penalty or bounds."
    )


def _name(real: int, like: Array) -> str:
    index = np.unravel_index(real // 2 if like.dtype.kind == "c" else real, like.shape)
    return f"x[{', '.join(map(str, index))}]"


def _at_floor(result: OptimizeResult, gtol: float | None) -> str:
    norm = result["gradient_norm"]
    if gtol is None:
        verb = "Converged to" if result["success"] else "Stopped at"
        return f"{verb} the rounding floor of the objective: the gradient norm is {norm:.3g}."
    return (
        f"Stopped at the rounding floor of the objective, with a gradient norm of {norm:.3g}: "
        f"its precision cannot confirm gtol = {gtol:g}. Raise gtol, or leave it out."
    )


def _by_scipys_rule(options: Mapping[str, float]) -> str:
    if ftol := options.get("scipy_ftol"):
        return f"Converged: the decrease of f, last and to come, is within ftol = {ftol:g}."
    return f"Converged: the last step was within xrtol = {options['scipy_xrtol']:g} of x."


def _culprit(result: OptimizeResult, is_differenced: bool) -> str:
    if not math.isfinite(result.fun):
        return f"f = {result.fun}"
    if is_differenced:
        return "f is finite there, but not at the points beside it that differences need"
    return first_nonfinite(result.jac, "gradient") or "the gradient, on another rank"


def _advice(run: Run, options: Mapping[str, float]) -> dict[str, str]:
    """Suggestions for the messages, leaving out those that the caller already follows."""
    savings = {
        "pass jac": "differenced" in options,
        "set rtol for fewer digits": not {"rtol", "gtol"} & options.keys(),
        "pass precond": not run.has_given_precond and "differenced" not in options,
    }
    precision = {
        "leave memory at 'auto'": options.get("memory") == 0,
        "leave dtype at float64": run.like.real.itemsize == 4,
        "pass jac": "differenced" in options,
    }
    domain = "If the minimum is on the edge of the domain, give that edge as bounds."
    if "paper" in options:
        domain = "The paper's trial steps have no safeguards: leave preset out."
    elif run.bounds is not None:
        domain = "Move the bounds inside the domain, so that f is finite on them."

    def alternatives(advice: dict[str, bool]) -> str:
        return "".join(f", or {text}" for text, applies in advice.items() if applies)

    return {
        "savings": alternatives(savings),
        "precision_advice": f"Start nearer, or shift the variables to 0{alternatives(precision)}.",
        "domain_advice": domain,
        "precond_advice": (
            "The Hessian may be indefinite there: pass it as hess instead, which is shifted."
            if isinstance(run.operator, Following)
            else "If it changes with x, pass make_precond instead."
        ),
    }


def _from_template(result: OptimizeResult, run: Run, options: Mapping[str, float]) -> str:
    messages = _MESSAGES | _WITHOUT_JAC.get(int(options.get("differenced", 0)), {})
    is_start = result.status is Status.NONFINITE_START
    return (_REMARKS.get(run.remark) or messages[result.status]).format(
        # Under MPI, the time limit may be another rank's.
        **{"max_time": math.inf, **options, "norm": result.gradient_norm},
        **{name: result[name] for name in ("nit", "nfev", "njev")},
        **_advice(run, options),
        f=result.fun,
        first_f=run.first_f,
        change=run.last_change,
        refused=run.refused,
        verb="Converged to" if result.success else "Stopped at",
        culprit=_culprit(result, "differenced" in options) if is_start else "",
    )


def explain(result: OptimizeResult, run: Run, options: Mapping[str, float]) -> str:
    status, gtol = result["status"], options.get("gtol")
    if status is Status.CONVERGED:
        message = _converged(result, run, gtol)
    elif status is Status.LEVELLED_OFF:
        message = _levelled_off(result, run)
    elif status is Status.ROUNDING_FLOOR and run.remark == Remark.NO_REMARK:
        message = _at_floor(result, gtol)
    elif status is Status.SMALL_CHANGE and "ftol" not in options:
        message = _by_scipys_rule(options)
    else:
        message = _from_template(result, run, options)
    if result["success"] and gtol is None and status is not Status.SMALL_CHANGE:
        message += _flat_directions(run)
    if not result["success"] and result.fun > run.first_f:
        excess = result.fun - run.first_f
        message += f" But f is {excess:.3g} above its starting value, {run.first_f:.6g}."
    return message
