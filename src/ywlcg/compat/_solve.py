"""Runs ywlcg in place of one of SciPy's methods, and reports as that method would."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LbfgsInvHessProduct, OptimizeResult, OptimizeWarning

from .._arguments.arrays import Array, read_start
from .._arguments.options import engine_options
from .._bridge.starting import new_run, offer_preconditioners, start
from .._minimize import DEFAULTS
from .._objectives.forms import Objective
from .._reporting.result import new_result, raise_any_error, result_of, summary
from .._reporting.watch import Watcher
from .._status import Status
from ._hess_inv import Iterates, add_full_inverse_hessian
from ._options import complete, first_factor, for_differences, for_solver, stop_rules

_NUMBERS = {Status.MAX_ITERATIONS: 1, Status.MAX_EVALUATIONS: 1, Status.STOPPED: 99}
_OUT_OF_PROGRESS, _NAN = 2, 3


def _status_number(method: str, result: OptimizeResult) -> int:
    status = result["status"]
    if method == "L-BFGS-B":  # where an f that cannot fall meets any ftol
        is_success = result.success or status is Status.ROUNDING_FLOOR
        return 0 if is_success else _NUMBERS.get(status, _OUT_OF_PROGRESS)
    if status is Status.NONFINITE_START and np.isnan(result.fun + result.jac.sum()):
        return _NAN
    return 0 if result.success else _NUMBERS.get(status, _OUT_OF_PROGRESS)


def _unstarted(x0: Array, message: str) -> OptimizeResult:
    fields = {"x": x0.copy(), "fun": np.nan, "jac": np.full_like(x0, np.nan), "message": message}
    fields |= {"nit": 0, "nfev": 0, "njev": 0, "success": False}
    return new_result(fields | {"status": Status.NONFINITE_START})


def solve(
    method: str,
    fun: Callable[..., Any],
    x0: Any,
    args: Any,
    jac: Any,
    bounds: Any,
    callback: Callable[..., Any] | None,
    given: Mapping[str, Any],
) -> OptimizeResult:
    options, x0 = complete(method, given), read_start(x0).reshape(-1)
    settings = engine_options(DEFAULTS | for_solver(method, options, x0.size), DEFAULTS)
    objective = Objective(fun, jac, args, x0, warns_of_cost=False)
    settings |= objective.settings | stop_rules(method, options)
    factor = first_factor(options)
    run = new_run(x0, settings, None if factor is None else factor @ factor.T, bounds)
    offer_preconditioners(run, settings)
    if run.bounds is not None:  # SciPy clips first, so an infinite entry may become finite
        x0 = np.clip(x0, *run.bounds)
    watcher = Watcher(run, callback, keeps_points=bool(options.get("return_all")))
    if callback is not None or options.get("return_all") or options.get("xrtol"):
        run.prefer_evaluated_steps()
    iterates = Iterates(run, method, options, watcher)
    try:
        start(run, x0)
    except ValueError as refusal:  # x0 is not finite, which SciPy reports and does not raise
        result = _unstarted(x0, str(refusal))
    else:
        objective.solve(run, settings, iterates, for_differences(method, options, jac))
        result = result_of(run, settings)
        raise_any_error(run, result)
    watcher.add_history(result)

    number, message, ours = _status_number(method, result), result.message, result["status"]
    if number == _NUMBERS[Status.STOPPED]:  # programs look for these words
        message = f"`callback` raised `StopIteration`. {message}"
    result.update(status=number, success=number == 0, message=message, ywlcg_status=ours)
    pairs = iterates.pairs()
    if method == "L-BFGS-B":
        result["hess_inv"] = LbfgsInvHessProduct(pairs.steps, pairs.changes)
    elif method == "BFGS":
        add_full_inverse_hessian(result, pairs, factor, objective)
    if objective.is_differenced and jac != "cs" and run.bounds is not None:
        result.jac[np.broadcast_to(np.equal(*run.bounds), x0.shape)] = np.nan
    if options["disp"] and method != "L-BFGS-B":
        print(summary(result))
        if not result.success:
            warnings.warn(message, OptimizeWarning, stacklevel=3)
    return result
