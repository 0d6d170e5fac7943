"""Several arrays as one flat vector: nested dicts, lists and tuples, and JAX's own node types."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .arrays import Array, as_numbers, describe, first_nonfinite, read_gradient


class Packing:
    """Where each array lies in a flat vector of reals. A complex entry takes two."""

    def __init__(self, arrays: Sequence[tuple[tuple[int, ...], bool]]) -> None:
        """Each is a shape, and whether it is complex."""
        self.places, self.size = [], 0
        for shape, is_complex in arrays:
            start, self.size = self.size, self.size + math.prod(shape) * (1 + is_complex)
            self.places.append((slice(start, self.size), shape, is_complex))

    def views(self, flat: Array) -> list[Array]:
        return [
            (flat[part].view(flat.dtype.char.upper()) if is_complex else flat[part]).reshape(shape)
            for part, shape, is_complex in self.places
        ]


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def _jax_children(value: Any) -> tuple[dict[Any, Any], Any] | None:
    """Only a program that has imported JAX can hold one of its nodes."""
    if (jax := sys.modules.get("jax")) is None or jax.tree_util.all_leaves([value]):
        return None
    pairs, node = jax.tree_util.tree_flatten_with_path(value, lambda each: each is not value)
    return {str(path[0]).strip(".[']"): child for path, child in pairs}, node.unflatten


def _children(value: Any) -> tuple[dict[Any, Any], Callable[[list[Any]], Any] | type] | None:
    """By key, with what builds such a node from a list of them; or None for a leaf."""
    if _is_named_tuple(value):
        return dict(enumerate(value)), type(value)._make
    if isinstance(value, list | tuple):
        return dict(enumerate(value)), list if isinstance(value, list) else tuple
    if value is None or isinstance(value, np.ndarray):
        return None
    if not isinstance(value, dict) and (found := _jax_children(value)):
        return found
    return (dict(value), dict) if isinstance(value, Mapping) else None


def _is_numbers(value: Any) -> bool:
    """A plain number, or nested lists of them."""
    if isinstance(value, list | tuple):
        return all(map(_is_numbers, value))
    return isinstance(value, int | float | complex | np.number)


def _stacks(value: Any) -> bool:
    try:
        as_numbers(value, "x0")
    except (TypeError, ValueError):
        return False
    return True


def is_structured(x0: Any) -> bool:
    """Whatever converts to one array is that array, unless it names several."""
    if isinstance(x0, list | tuple):
        return not _is_numbers(x0) if _is_named_tuple(x0) else not _stacks(x0) and _has_array(x0)
    return _children(x0) is not None


def _has_array(value: Any) -> bool:
    """Or else it is a mistake, such as a ragged list of numbers."""
    if isinstance(value, list | tuple):
        return any(map(_has_array, value))
    return (hasattr(value, "__array__") and not np.isscalar(value)) or _children(value) is not None


@dataclass
class _Node:
    children: dict[Any, "_Node | int | None"]  # a leaf is its number, and None stays None
    build: Any


class Structure:
    """That of x0. Lists of plain numbers inside it are arrays."""

    def __init__(self, x0: Any, name: str = "x0") -> None:
        leaves: list[Array] = []
        self.root = self._read(x0, name, leaves)
        self.packing = Packing([(leaf.shape, leaf.dtype.kind == "c") for leaf in leaves])
        self.has_complex = any(leaf.dtype.kind == "c" for leaf in leaves)

    def _read(self, value: Any, path: str, leaves: list[Array]) -> "_Node | int | None":
        if value is None:
            return None
        found = _children(value)
        is_plain = found and type(value) in (list, tuple) and len(value) and _is_numbers(value)
        if found is None or (is_plain and _stacks(value)):
            leaves.append(as_numbers(value, path))
            return len(leaves) - 1
        children = {k: self._read(v, f"{path}[{k!r}]", leaves) for k, v in found[0].items()}
        return _Node(children, found[1])

    def unflatten(self, flat: Array) -> Any:
        """Its arrays are views."""
        views = self.packing.views(flat)

        def build(node: _Node | int | None) -> Any:
            if not isinstance(node, _Node):
                return None if node is None else views[node]
            children = list(map(build, node.children.values()))
            if node.build is dict:
                return dict(zip(node.children, children, strict=True))
            return node.build(children)

        return build(self.root)

    def flatten(self, value: Any, name: str, dtype: Any = float) -> Array:
        flat = np.empty(self.packing.size, dtype)
        views = self.packing.views(flat)
        for leaf, given, path in self._match(self.root, value, name, lambda _: False):
            views[leaf][...] = read_gradient(given, views[leaf], path)
        return flat

    def flatten_start(self, x0: Any, name: str = "x0") -> Array:
        for _, leaf, path in self._match(self.root, x0, name, lambda _: False):
            if culprit := first_nonfinite(np.atleast_1d(as_numbers(leaf, path)), path):
                raise ValueError(f"{name} must be finite, got {culprit}")
        return self.flatten(x0, name)

    def _match(
        self, node: "_Node | int | None", value: Any, path: str, covers: Callable[[Any], bool]
    ) -> Iterator[tuple[int, Any, str]]:
        """Pair each leaf with its part of `value`. One that `covers` serves all below it."""
        if not isinstance(node, _Node):
            yield from [] if node is None else [(node, value, path)]
            return
        if covers(value):
            given = dict.fromkeys(node.children, value)
        elif found := _children(value):
            given = found[0]
        else:
            keys = ", ".join(map(repr, node.children))
            raise TypeError(f"{path} must have the keys of x0 ({keys}), got {describe(value)}")
        for key in given.keys() - node.children.keys():
            raise ValueError(f"{path} has the key {key!r}, which x0 does not have there")
        for key, child in node.children.items():
            if key not in given and child is not None and not covers(None):
                raise ValueError(f"{path} lacks the key {key!r}, which x0 has there")
            yield from self._match(child, given.get(key), f"{path}[{key!r}]", covers)

    def flatten_bounds(self, bounds: Any) -> Bounds:
        """A (low, high) pair at any level holds for all below it. What is left out is unbounded."""
        if self.has_complex:
            raise TypeError("bounds need a real x0, got one with a complex array")
        sides = np.full((2, self.packing.size), [[-np.inf], [np.inf]])
        for side, views in enumerate(map(self.packing.views, sides)):
            for leaf, limit, path in self._limits(bounds, side):
                try:
                    views[leaf][...] = views[leaf] if limit is None else as_numbers(limit, path)
                except ValueError:
                    shapes = f"{np.shape(limit)}, and that part of x0 {views[leaf].shape}"
                    raise ValueError(f"{path} has a limit of shape {shapes}") from None
        return Bounds(*sides)

    def _limits(self, bounds: Any, side: int) -> Iterator[tuple[int, Any, str]]:
        def is_one(value: Any) -> bool:
            return value is None or np.isscalar(value)

        def is_pair(value: Any) -> bool:
            return isinstance(value, list | tuple) and len(value) == 2

        def covers(value: Any) -> bool:
            return (
                value is None
                or isinstance(value, Bounds)
                or (is_pair(value) and all(map(is_one, value)))
            )

        has_keys = isinstance(self.root, _Node) and self.root.build not in (list, tuple)
        if has_keys and is_pair(bounds) and not _is_named_tuple(bounds):  # (lows, highs)
            yield from self._match(self.root, bounds[side], f"bounds[{side}]", is_one)
            return
        for leaf, pair, path in self._match(self.root, bounds, "bounds", covers):
            pair = (pair.lb, pair.ub) if isinstance(pair, Bounds) else pair
            if pair is not None and not is_pair(pair):
                raise ValueError(f"{path} must be a (low, high) pair, got {describe(pair)}")
            yield leaf, pair and pair[side], path
