"""Translates a problem whose x0 is a structure of arrays to a flat one, and its results back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy.optimize import OptimizeResult

from .._arguments.arrays import Array, read_pair
from .._arguments.scipy_options import unsplit
from .._arguments.structure import Structure, is_structured
from .forms import read_jac

_GRADIENT = "the gradient (jac)"


@dataclass
class _Flattened:
    """A class, so that `workers` can pickle it. `kind` says what the function returns."""

    function: Callable[..., Any]
    structure: Structure
    kind: str

    def __call__(self, x: Array, *args: Any) -> Any:
        unflatten, flatten = self.structure.unflatten, self.structure.flatten
        if self.kind == "inplace":
            return self.function(unflatten(x), unflatten(args[0]), *args[1:])
        out = self.function(unflatten(x), *args)
        if self.kind == "pair":
            f, g = read_pair(out)
            return f, flatten(g, _GRADIENT, x.dtype)
        if self.kind == "precond":
            return flat_precond(out, self.structure)
        return out if self.kind == "value" else flatten(out, self.kind, x.dtype)


def _flattened(function: Any, structure: Structure, kind: str) -> Any:
    """What is not callable is left for the usual error."""
    return _Flattened(function, structure, kind) if callable(function) else function


def flat_objective(fun: Any, jac: Any, structure: Structure) -> tuple[Any, Any]:
    fun, jac = unsplit(fun, jac) if callable(jac) else (fun, read_jac(jac))
    if jac == "cs" and structure.has_complex:
        raise ValueError("jac='cs' needs a real x0: use '3-point' for a complex one")
    kind = "pair" if jac is True else "inplace" if jac == "inplace" else "value"
    return _flattened(fun, structure, kind), _flattened(jac, structure, _GRADIENT)


def flat_precond(precond: Any, structure: Structure) -> Any:
    """A matrix acts on the flat vector as it is."""
    if is_structured(precond) or isinstance(precond, list | tuple):
        if structure.has_complex:
            raise TypeError("a diagonal precond needs a real x0, if that is a structure")
        return structure.flatten(precond, "precond")
    if hasattr(precond, "shape"):
        return precond
    return _flattened(precond, structure, "the result of precond")


def flat_make_precond(make_precond: Any, structure: Structure) -> Any:
    return _flattened(make_precond, structure, "precond")


def restructure(result: OptimizeResult, structure: Structure) -> OptimizeResult:
    for name in result.keys() & {"x", "jac", "active_mask"}:
        result[name] = structure.unflatten(result[name])
    if "allvecs" in result:
        result["allvecs"] = list(map(structure.unflatten, result["allvecs"]))
    return result
