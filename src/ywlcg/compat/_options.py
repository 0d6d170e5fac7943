"""Each method's options, with SciPy's defaults and checks, and what they come to in ywlcg."""

import math
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from .._arguments.options import read_number

EPSILON = sys.float_info.epsilon
ROOT_EPSILON = math.sqrt(EPSILON)

_OF_ALL = {"gtol": 1e-5, "disp": False, "finite_diff_rel_step": None, "workers": None}
_OF_CG = {"norm": math.inf, "eps": ROOT_EPSILON, "maxiter": None, "return_all": False}
_OF_CG |= {"c1": 1e-4, "c2": 0.4}
_OF_BFGS = {"c2": 0.9, "xrtol": 0, "hess_inv0": None}
_OF_L_BFGS_B = {"maxcor": 10, "ftol": 1e7 * EPSILON, "eps": 1e-8, "iprint": -1, "maxls": 20}
_OF_L_BFGS_B |= {"maxfun": 15000, "maxiter": 15000}
DEFAULTS: dict[str, dict[str, Any]] = {
    "CG": {**_OF_ALL, **_OF_CG},
    "BFGS": {**_OF_ALL, **_OF_CG, **_OF_BFGS},
    "L-BFGS-B": {**_OF_ALL, **_OF_L_BFGS_B},
}

_MOST_DELTA = 0.49  # the line search needs less than a half


def complete(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := [name for name in given if name not in DEFAULTS[method]]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 4)
    options = {name: given.get(name, default) for name, default in DEFAULTS[method].items()}
    if "c1" in options and not 0 < options["c1"] < options["c2"] < 1:
        raise ValueError(f"c1 and c2 need 0 < c1 < c2 < 1, got {options['c1']}, {options['c2']}")
    for name in ("maxls", "maxcor"):
        if name in options and not options[name] > 0:
            raise ValueError(f"{name} must be positive, got {options[name]}")
    return options


def for_solver(method: str, options: Mapping[str, Any], n: int) -> dict[str, Any]:
    """The keywords of `ywlcg.minimize`."""
    maxiter = 200 * n if options["maxiter"] is None else options["maxiter"]
    ours = {
        "gtol": max(read_number("the tolerance", options["gtol"]), 0),
        "maxiter": max(maxiter, 0),
        "predict": False,  # SciPy's stop rules and callbacks are about evaluated points
    }
    if method == "L-BFGS-B":
        return ours | {"memory": options["maxcor"], "maxfun": max(options["maxfun"], 1)}
    if any(options[name] != DEFAULTS[method][name] for name in ("c1", "c2")):
        ours |= {"delta": min(options["c1"], _MOST_DELTA), "sigma": options["c2"]}
    return ours | ({"memory": "full", "predict": "auto"} if method == "BFGS" else {})


def stop_rules(method: str, options: Mapping[str, Any]) -> dict[str, float]:
    """The engine's tests that only SciPy's methods ask for."""
    rules = {name: options[name] for name in ("ftol", "xrtol", "norm") if name in options}
    # A maxls at or above the default is taken as no limit.
    if "maxls" in options and options["maxls"] < DEFAULTS[method]["maxls"]:
        rules["maxls"] = int(options["maxls"])
    return {f"scipy_{name}": value for name, value in rules.items()}


def for_differences(method: str, options: Mapping[str, Any], jac: Any) -> dict[str, Any]:
    """`eps` serves only without a named scheme. At its default, the steps are fitted instead."""
    if jac is not None:
        return {name: options[name] for name in ("workers", "finite_diff_rel_step")}
    is_default = np.array_equal(options["eps"], DEFAULTS[method]["eps"])
    return {"workers": options["workers"], "eps": None if is_default else options["eps"]}


def first_factor(options: Mapping[str, Any]) -> Any:
    """L, where L L' is BFGS's `hess_inv0`, or None."""
    if options.get("hess_inv0") is None:
        return None
    try:
        return np.linalg.cholesky(np.atleast_2d(np.asarray(options["hess_inv0"], float)))
    except np.linalg.LinAlgError:
        raise ValueError("'hess_inv0' matrix isn't positive definite.") from None
