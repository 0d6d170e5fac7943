"""Translates a problem whose x0 is a structure of arrays to a flat one, and its results back."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy.optimize import OptimizeResult

from .._arguments.arrays import Array, read_pair
from .._arguments.grid import Part, grid_of_parts
from .._arguments.packing import aligned
from .._arguments.scipy_options import unsplit
from .._arguments.structure import Structure, is_structured
from .._status import Status
from .forms import read_jac

_GRADIENT = "the gradient (jac)"
_MOST_OF_X = 0.9  # a leaf with more than this share of the variables is searched for a grid


@dataclass
class FlatStart:
    """x0, flattened only when NumPy asks for it.

    The arguments of `minimize` live as long as the run, so a flat copy would waste a vector.
    """

    structure: Structure
    x0: Any

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self.structure.flatten(self.x0, "x0")


@dataclass
class _Flattened:
    """Wraps a function of a structure as one of a flat x. `kind` says what it returns.

    This is a class, and not a closure, so that `workers` can pickle it.
    """

    function: Callable[..., Any]
    structure: Structure
    kind: str

    def __call__(self, x: Array, *args: Any) -> Any:
        structure = self.structure
        if self.kind == "inplace":
            return self._fill(x, *args)
        if self.kind == "product":
            product = self.function(structure.gradient(x))
            return structure.flatten(product, "the result of precond", x.dtype)
        if self.kind == "hessp":
            product = self.function(structure.point(x), structure.gradient(args[0]), *args[1:])
            return structure.flatten(product, "the result of hessp", x.dtype)
        out = self.function(structure.point(x), *args)
        if self.kind == "pair":
            f, g = read_pair(out)
            return f, structure.flatten(g, _GRADIENT, x.dtype)
        if self.kind == "precond":
            return flat_precond(out, structure)
        return out if self.kind == "value" else structure.flatten(out, _GRADIENT, x.dtype)

    def _fill(self, x: Array, g: Array, *args: Any) -> Any:
        views = self.structure.packing.views(g)
        arrays = list(map(aligned, views))
        f = self.function(self.structure.point(x), self.structure.build(arrays), *args)
        for view, array in zip(views, arrays, strict=True):
            if array is not view:
                view[...] = array
        return f


def _flattened(function: Any, structure: Structure, kind: str) -> Any:
    """Wrap a callable. Pass anything else through, for the usual checks to accept or reject."""
    return _Flattened(function, structure, kind) if callable(function) else function


def flat_objective(fun: Any, jac: Any, structure: Structure) -> tuple[Any, Any]:
    fun, jac = unsplit(fun, jac) if callable(jac) else (fun, read_jac(jac))
    if jac == "cs" and any(structure.is_complex):
        raise ValueError("jac='cs' needs a real x0: use '3-point' for a complex one")
    kind = "pair" if jac is True else "inplace" if jac == "inplace" else "value"
    return _flattened(fun, structure, kind), _flattened(jac, structure, "gradient")


def flat_precond(precond: Any, structure: Structure) -> Any:
    """Convert `precond` to act on the flat x. A matrix already does.

    A structure like x0 is a diagonal, even if it is callable, as a neural network's model is.
    """
    is_function = callable(precond) and type(precond) is not structure.kind
    if not is_function and (is_structured(precond) or isinstance(precond, list | tuple)):
        return structure.flatten_diagonal(precond, "precond")
    return precond if hasattr(precond, "shape") else _flattened(precond, structure, "product")


def flat_make_precond(make_precond: Any, structure: Structure) -> Any:
    return _flattened(make_precond, structure, "precond")


def flat_hessian(hess: Any, hessp: Any, structure: Structure) -> tuple[Any, Any]:
    """Convert `hess` and `hessp` to take the flat x. A matrix already acts on that."""
    hess = hess if hasattr(hess, "shape") else _flattened(hess, structure, "value")
    return hess, _flattened(hessp, structure, "hessp")


def flat_grid(grid: Any, structure: Structure) -> Any:
    size = structure.packing.size
    for places, shape, is_complex in structure.packing.places:
        is_most = _MOST_OF_X * size < places.stop - places.start < size
        if is_most and isinstance(grid, str) and grid.lower() == "auto":
            return Part(places, (*(k for k in shape if k != 1), *[2] * is_complex))
    return grid_of_parts(grid, size) if all(structure.is_complex) else grid


def restructure(result: OptimizeResult, structure: Structure) -> OptimizeResult:
    builders = {"x": structure.point, "jac": structure.gradient, "active_mask": structure.mask}
    for name in result.keys() & builders.keys():
        result[name] = builders[name](result[name])
    if result.get("status") is Status.LEVELLED_OFF:
        result["message"] = re.sub(
            r"x\[(\d+)\]", lambda found: structure.name_of(int(found[1])), result["message"]
        )
    if "allvecs" in result:
        result["allvecs"] = list(map(structure.point, result["allvecs"]))
    return result
