"""Reads the `bounds` of a structure, and of one array in it."""

import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .arrays import Array, as_numbers, describe
from .bounds import NO_LIMITS, read_sides
from .nodes import Node, is_named_tuple
from .structure import Structure, Tree, match


def _is_limit(value: Any) -> bool:
    return value is None or np.isscalar(value)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2


def _is_pair_of_limits(value: Any) -> bool:
    return _is_pair(value) and all(map(_is_limit, value))


def _applies_to_subtree(value: Any) -> bool:
    return value is None or isinstance(value, Bounds) or _is_pair_of_limits(value)


def _is_two_pairs(two: Any) -> bool:
    """Whether two items are two (low, high) pairs, as opposed to (lows, highs).

    Four numbers could be either. A list of them is pairs, as for an array. A tuple is (lows,
    highs), as released programs expect. The other reading applies if this one makes no sense.
    """
    if not all(type(item) is tuple or type(item) is type(two) is list for item in two):
        return False
    if not all(_is_pair(item) and all(isinstance(n, Real) for n in item) for item in two):
        return True
    (a, b), (c, d) = two
    if a > b or c > d:  # pairs would have low > high
        return bool(a > c or b > d)
    if a >= c or b >= d:  # (lows, highs) would leave a variable no room
        return True
    is_list, pairs_fix_all = isinstance(two, list), a == b and c == d
    if b != c and is_list == pairs_fix_all:  # the other reading differs, and may be the one meant
        warnings.warn(
            f"the bounds {two} are read as {'two pairs' if is_list else '(lows, highs)'}. Write "
            "Bounds(lows, highs) for the limits of each side, or a list of (low, high) pairs",
            RuntimeWarning,
            stacklevel=1,
        )
    return is_list


def _low_and_high(bounds: Any, like: Array, path: str) -> Any:
    if bounds is None:
        return None, None
    if isinstance(bounds, Bounds):
        return bounds.lb, bounds.ub
    if _is_pair(bounds) and not _is_two_pairs(bounds):
        return bounds
    try:
        sides = read_sides(bounds, like) or NO_LIMITS
    except (TypeError, ValueError):
        if _is_pair(bounds):
            return bounds
        raise ValueError(
            f"{path} must be a (low, high) pair, or one for each entry of shape {like.shape}, "
            f"got {describe(bounds)}"
        ) from None
    return [np.broadcast_to(side, like.size).reshape(like.shape) for side in sides]


def _fitted(limit: Any, missing: float, like: Array, path: str) -> Array:
    array = as_numbers(missing if limit is None else limit, path)
    if array.dtype.kind == "c":
        raise TypeError(f"{path} must be real, got {array.dtype}")
    if like.dtype.kind == "c" and (array != missing).any():
        raise TypeError(
            f"{path} limits a complex array: bound only real ones, or make its real and imaginary "
            "parts variables"
        )
    fitted = np.empty(like.shape)
    try:
        fitted[...] = array
    except ValueError:
        shapes = f"{array.shape}, and the variables there {like.shape}"
        raise ValueError(f"{path} has a limit of shape {shapes}") from None
    return fitted


def limits_of_array(bounds: Any, like: Array, path: str) -> list[Array]:
    """Return the lower and the upper limits, in the shape of `like`."""
    sides = zip(_low_and_high(bounds, like, path), NO_LIMITS, strict=True)
    return [_fitted(limit, missing, like, path) for limit, missing in sides]


def _is_two_trees(root: Tree, bounds: Any) -> bool:
    """Whether it is (lows, highs), each in the structure of x0."""
    if not isinstance(root, Node) or root.is_sequence:
        return False
    if not _is_pair(bounds) or is_named_tuple(bounds) or _is_pair_of_limits(bounds):
        return False
    may_be_pairs = len(root.children) == 2 and all(map(_is_pair_of_limits, bounds))
    return not (may_be_pairs and _is_two_pairs(bounds))


def _limits(root: Tree, bounds: Any, likes: list[Array]) -> Iterator[tuple[int, int, Array]]:
    """Yield each limit with the place of its array, and its side: 0 for lower, 1 for upper."""
    if _is_two_trees(root, bounds):
        for side, missing in enumerate(NO_LIMITS):
            for leaf, limit, path in match(root, bounds[side], f"bounds[{side}]", _is_limit):
                yield leaf, side, _fitted(limit, missing, likes[leaf], path)
        return
    for leaf, given, path in match(root, bounds, "bounds", _applies_to_subtree):
        for side, limit in enumerate(limits_of_array(given, likes[leaf], path)):
            yield leaf, side, limit


def flat_bounds(bounds: Any, structure: Structure) -> Bounds:
    """A (low, high) pair at any level holds for all below it. What is left out is unbounded."""
    packing = structure.packing
    sides = [np.full(packing.size, missing) for missing in NO_LIMITS]
    views = [packing.views(side) for side in sides]
    for leaf, side, limit in _limits(structure.root, bounds, views[0]):
        if not structure.is_complex[leaf]:
            views[side][leaf][...] = limit
    # The run holds on to these, so a side that is one number should not take a vector.
    lower, upper = (side[:1].copy() if (side == side[:1]).all() else side for side in sides)
    return Bounds(lower, upper)


def bounds_by_field(bounds: Any, x0: Any) -> Any:
    """A namedtuple of numbers is one array, and its bounds may still name its fields."""
    is_by_field = is_named_tuple(x0) and isinstance(bounds, Mapping)
    return flat_bounds(bounds, Structure(x0)) if is_by_field else bounds
