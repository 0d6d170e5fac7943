"""Builds the result of a run."""

from collections.abc import Callable, Mapping
from typing import Any, cast

from scipy.optimize import OptimizeResult

from .._arguments.bounds import active_mask
from .._bridge.run import Run
from .._status import Status
from .messages import explain

# SciPy's stubs leave out the constructor.
new_result: Callable[[dict[str, Any]], OptimizeResult] = cast(Any, OptimizeResult)
_STATUSES = {status.value: status for status in Status}


def result_of(run: Run, options: Mapping[str, float], *, keep: bool = False) -> OptimizeResult:
    """Build the result. Unless `keep`, it takes over the vectors of a finished run."""
    x, f, g, norm, success = run.outcome(keep)
    memory, memory_from, dense_from = run.memory_used()
    result = new_result(
        {
            "x": x,
            "fun": f,
            "jac": g,
            "gradient_norm": norm,
            "success": success,
            "status": _STATUSES[run.status],
            "nit": run.steps,
            "nfev": run.nfev,
            "njev": run.njev,
            "memory": memory,
            "memory_from": memory_from,
            "dense_from": dense_from,
            "grid": run.report_of("learner"),
            "hessian": run.report_of("hessian"),
        }
    )
    if (limits := run.bounds) is not None:
        result["active_mask"] = active_mask(limits, x, g)
    if "paper" in options:
        result["paper_ni"], result["paper_nfg"] = run.tally
    result["message"] = explain(result, run, options)
    return result


def iterate_of(run: Run) -> OptimizeResult:
    """The point after the latest step, for a callback."""
    nit, f, norm, *_ = run.last_step()
    return new_result(
        {
            "x": run.iterate_x(),
            "fun": f,
            "jac": run.iterate_gradient(),
            "gradient_norm": norm,
            "nit": nit,
            "nfev": run.nfev,
            "predicted": run.is_predicted,
        }
    )


def raise_any_error(run: Run, result: OptimizeResult) -> None:
    """Raise what ended the run, with the best point so far attached."""
    if result["success"] and run.error is None:
        return
    error, run.error = run.error, None
    if error is None and result["status"] is Status.BAD_PRECONDITIONER:
        error = ValueError(result.message)
    elif error is None and result["status"] is Status.INTERRUPTED:
        error = RuntimeError("the run was ended by an exception on another rank")
    if error is None:
        return
    vars(error)["ywlcg_result"] = result  # unlike setattr, this works on a frozen exception
    try:
        raise error
    finally:
        del error  # break the cycle with the traceback, which would keep the vectors alive


def summary(result: OptimizeResult) -> str:
    rows = {
        "f": f"{result.fun:.12g}",
        "gradient norm": f"{result.gradient_norm:.3g}",
        "steps": result.nit,
        "evaluations": result.nfev,
    }
    return "\n".join([result.message, *(f"  {name:15}{value}" for name, value in rows.items())])
