"""The arguments that scipy.optimize.minimize passes on, and the options of its method="CG"."""

import warnings
from collections.abc import Iterable
from typing import Any, TypedDict

from .arrays import describe
from .options import read_number, reject_unknown


class ScipyOptions(TypedDict, total=False):
    hess: Any
    hessp: Any
    constraints: tuple[()] | None
    return_all: bool
    eps: Any
    finite_diff_rel_step: Any
    c1: float
    c2: float
    workers: Any


_WITHOUT_EFFECT = {
    "hess": "pass an approximate inverse Hessian as precond instead",
    "hessp": "pass an approximate inverse Hessian as precond instead",
}


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, tuple | list) and len(value) == 0)


def warn_of_no_effect(name: str, reason: str, stacklevel: int) -> None:
    warnings.warn(f"{name} has no effect in ywlcg: {reason}", RuntimeWarning, stacklevel)


def absorb(extra: ScipyOptions, given: dict[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Refuse or warn of what cannot be honoured, and return `given` with c1 and c2 mapped."""
    given = given.copy()
    for name, value in extra.items():
        if name not in ScipyOptions.__annotations__:
            reject_unknown(name, [*known, *ScipyOptions.__annotations__])
        if name == "constraints" and _is_given(value):
            raise ValueError(
                f"constraints must be left out, as ywlcg takes only bounds; got {describe(value)}. "
                "Use scipy.optimize.minimize with method='trust-constr' or 'SLSQP'."
            )
        if name in _WITHOUT_EFFECT and value is not None:
            warn_of_no_effect(name, _WITHOUT_EFFECT[name], 4)
    for theirs, ours in (("c1", "delta"), ("c2", "sigma")):
        if (value := extra.get(theirs)) is None:
            continue
        if given[ours] is not None:
            raise TypeError(f"{theirs} is SciPy's name for {ours}: pass one of them, not both")
        given[ours] = read_number(theirs, value)
    if extra.get("c2") is not None and given["delta"] is None and given["delta1"] is None:
        given["delta"] = 1e-4  # SciPy's c1, below which a script's c2 was chosen to stay clear
    return given


def unsplit(fun: Any, jac: Any) -> tuple[Any, Any]:
    """Undo SciPy's wrapping of jac=True, which copies and compares x at every call."""
    if type(fun).__name__ == "MemoizeJac" and getattr(jac, "__self__", None) is fun:
        return vars(fun)["fun"], True
    return fun, jac
