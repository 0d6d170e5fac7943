"""SciPy's four signatures, and what each returns."""

import math
import warnings
from collections.abc import Callable, Mapping, Sized
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.optimize import minimize as scipy_minimize  # bound now, as ours may replace it

from .._arguments.functions import accepts
from .._status import Status
from ._options import DEFAULTS, EPSILON, ROOT_EPSILON
from ._solve import solve

Function = Callable[..., Any]


def _warn_of_unused(method: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            warnings.warn(f"Method {method} cannot handle {name}.", RuntimeWarning, stacklevel=3)


def minimize(
    fun: Function,
    x0: Any,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """As `scipy.optimize.minimize`, which gets every method but CG, BFGS and L-BFGS-B."""
    if method is None and not constraints:
        method = "BFGS" if bounds is None else "L-BFGS-B"
    if not (isinstance(method, str) and method.upper() in DEFAULTS):
        theirs: Callable[..., OptimizeResult] = scipy_minimize
        return theirs(
            fun, x0, args, method, jac, hess, hessp, bounds, constraints, tol, callback, options
        )
    if np.ndim(x0) > 1:
        raise ValueError(f"'x0' must only have one dimension, got shape {np.shape(x0)}")
    method, options = method.upper(), dict(options or {})
    _warn_of_unused(method, hess=hess, hessp=hessp, constraints=constraints or None)
    if method != "L-BFGS-B":
        _warn_of_unused(method, bounds=bounds)
        bounds = None
    if tol is not None:
        options = {name: tol for name in ("gtol", "ftol") if name in DEFAULTS[method]} | options
    if not (callable(jac) or jac is True or jac in ("2-point", "3-point", "cs")):
        jac = None
    return solve(method, fun, x0, args, jac, bounds, callback, options)


def _unpacked(args: Any, f: Function) -> tuple[Any, ...]:
    """SciPy's fmin functions call f(x, *args) on any sequence, which its `minimize` does not.

    Where that call would fail, `args` is one argument.
    """
    if isinstance(args, tuple):
        return args
    if args is None:
        return () if accepts(f, 1) else (None,)
    if not np.iterable(args):
        return (args,)
    if not isinstance(args, Sized):
        return tuple(args)
    return tuple(args) if accepts(f, 1 + len(args)) else (args,)


def _with_warnflag(result: OptimizeResult, if_stopped: int) -> OptimizeResult:
    """Only `minimize` has a status for a callback that ends the run."""
    if result["ywlcg_status"] is Status.STOPPED:
        result["status"] = if_stopped
    return result


def _returned(result: OptimizeResult, fields: list[str], full_output: Any, retall: Any) -> Any:
    names = ["x", *(fields if full_output else []), *(["allvecs"] if retall else [])]
    return tuple(result[name] for name in names) if len(names) > 1 else result.x


def fmin_cg(
    f: Function,
    x0: Any,
    fprime: Function | None = None,
    args: Any = (),
    gtol: float = 1e-5,
    norm: float = math.inf,
    epsilon: Any = ROOT_EPSILON,
    maxiter: float | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    c1: float = 1e-4,
    c2: float = 0.4,
) -> Any:
    """As `scipy.optimize.fmin_cg`."""
    options = {"gtol": gtol, "norm": norm, "eps": epsilon, "maxiter": maxiter, "disp": disp}
    options |= {"return_all": retall, "c1": c1, "c2": c2}
    args = _unpacked(args, f)
    result = _with_warnflag(solve("CG", f, x0, args, fprime, None, callback, options), 0)
    return _returned(result, ["fun", "nfev", "njev", "status"], full_output, retall)


def fmin_bfgs(
    f: Function,
    x0: Any,
    fprime: Function | None = None,
    args: Any = (),
    gtol: float = 1e-5,
    norm: float = math.inf,
    epsilon: Any = ROOT_EPSILON,
    maxiter: float | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    xrtol: float = 0,
    c1: float = 1e-4,
    c2: float = 0.9,
    hess_inv0: Any = None,
) -> Any:
    """As `scipy.optimize.fmin_bfgs`."""
    options = {"gtol": gtol, "norm": norm, "eps": epsilon, "maxiter": maxiter, "disp": disp}
    options |= {"return_all": retall, "c1": c1, "c2": c2, "xrtol": xrtol, "hess_inv0": hess_inv0}
    args = _unpacked(args, f)
    result = _with_warnflag(solve("BFGS", f, x0, args, fprime, None, callback, options), 0)
    fields = ["fun", "jac", "hess_inv", "nfev", "njev", "status"]
    return _returned(result, fields, full_output, retall)


def fmin_l_bfgs_b(
    func: Function,
    x0: Any,
    fprime: Function | None = None,
    args: Any = (),
    approx_grad: int = 0,
    bounds: Any = None,
    m: int = 10,
    factr: float = 1e7,
    pgtol: float = 1e-5,
    epsilon: Any = 1e-8,
    iprint: int = -1,
    maxfun: float = 15000,
    maxiter: float = 15000,
    disp: int | None = None,
    callback: Function | None = None,
    maxls: int = 20,
) -> tuple[Any, float, dict[str, Any]]:
    """As `scipy.optimize.fmin_l_bfgs_b`. `iprint` and `disp` print nothing, as there."""
    jac = None if approx_grad else True if fprime is None else fprime
    options = {"maxcor": m, "ftol": factr * EPSILON, "gtol": pgtol, "eps": epsilon}
    options |= {"maxfun": maxfun, "maxiter": maxiter, "maxls": maxls}
    args = _unpacked(args, func)
    result = _with_warnflag(solve("L-BFGS-B", func, x0, args, jac, bounds, callback, options), 2)
    names = {"grad": "jac", "task": "message", "funcalls": "nfev", "nit": "nit"}
    names |= {"warnflag": "status", "ywlcg_status": "ywlcg_status"}
    return result.x, result.fun, {theirs: result[ours] for theirs, ours in names.items()}
