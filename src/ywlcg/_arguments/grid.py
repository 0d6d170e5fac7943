"""Reads `grid`, and says which shapes can be one."""

import math
import operator
from dataclasses import dataclass
from typing import Any

from .arrays import Array, describe

Shape = tuple[int, ...]

MOST_AXES = 3  # the most spatial axes that a grid may have
MOST_FIELDS = 3  # a first or last axis up to this length indexes the fields of a node


@dataclass(frozen=True)
class Part:
    """The leaf of a tree in which to look for a grid."""

    places: slice
    shape: Shape


def field_axis(shape: Shape) -> int | None:
    return 0 if shape[0] <= MOST_FIELDS else len(shape) - 1 if shape[-1] <= MOST_FIELDS else None


def is_grid(shape: Shape) -> bool:
    axes = [length for axis, length in enumerate(shape) if axis != field_axis(shape)]
    return 1 <= len(axes) <= MOST_AXES and min(axes) > MOST_FIELDS


def shape_of_reals(shape: Shape, x0: Array) -> Shape:
    """The shape in reals. The real and imaginary parts of a complex x are two fields."""
    return (*(length for length in shape if length != 1), *([2] if x0.dtype.kind == "c" else []))


def _as_shape(grid: Any) -> Shape | None:
    try:
        if isinstance(grid, bool | str):
            return None
        return tuple(map(operator.index, grid if hasattr(grid, "__len__") else [grid]))
    except TypeError:
        return None


def grid_of_parts(grid: Any, reals: int) -> Any:
    """Convert a shape of complex numbers to one of reals, unless it counts reals already."""
    stated = _as_shape(grid)
    return (*stated, 2) if stated and 2 * math.prod(stated) == reals else grid


def read_grid(grid: Any, x0: Array) -> Shape | bool:
    """Return the stated shape, or else whether to look for one."""
    if grid is False or grid is None:
        return False
    if isinstance(grid, str) and grid.lower() == "auto":
        return True
    if (stated := _as_shape(grid)) is None:
        raise TypeError(f"grid must be a shape, 'auto' or False, got {describe(grid)}")
    if math.prod(stated) != x0.size or min(stated, default=0) < 1:
        raise ValueError(f"grid={stated} has {math.prod(stated)} entries, but x0 has {x0.size}")
    if not is_grid(shape := shape_of_reals(stated, x0)):
        raise ValueError(
            f"grid={stated} must have 1 to {MOST_AXES} axes longer than {MOST_FIELDS}, and at most "
            "one shorter axis, first or last, for the fields of a node (or none if x0 is complex)"
        )
    return shape
