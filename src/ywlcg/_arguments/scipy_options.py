"""The arguments that scipy.optimize.minimize passes on, and the options of its own methods."""

import warnings
from collections.abc import Iterable
from typing import Any, TypedDict

from scipy.optimize import OptimizeWarning

from .arrays import describe
from .options import read_number, reject_unknown, suggestion


class ScipyOptions(TypedDict, total=False):
    constraints: tuple[()] | None
    return_all: bool
    eps: Any
    finite_diff_rel_step: Any
    c1: float
    c2: float
    workers: Any
    maxcor: int
    maxls: int
    iprint: int


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, tuple | list) and len(value) == 0)


def warn_of_no_effect(name: str, reason: str, stacklevel: int) -> None:
    warnings.warn(f"{name} has no effect in ywlcg: {reason}", RuntimeWarning, stacklevel)


def absorb(extra: ScipyOptions, given: dict[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Refuse or warn of what cannot be honoured, and return `given` with SciPy's names mapped."""
    given, names = given.copy(), [*known, *ScipyOptions.__annotations__]
    is_from_scipy = "constraints" in extra  # which it always passes to a custom method
    for name, value in extra.items():
        if name not in names and not is_from_scipy:
            reject_unknown(name, names)
        if name not in names and _is_given(value):  # SciPy may come to pass more
            warnings.warn(f"unknown option {name!r}{suggestion(name, names)}", OptimizeWarning, 4)
        if name == "constraints" and _is_given(value):
            raise ValueError(
                f"constraints must be left out, as ywlcg takes only bounds; got {describe(value)}. "
                "Use scipy.optimize.minimize with method='trust-constr' or 'SLSQP'."
            )
    for theirs, ours in (("c1", "delta"), ("c2", "sigma"), ("maxcor", "memory")):
        if (value := extra.get(theirs)) is None:
            continue
        if given[ours] not in (None, "auto"):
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
