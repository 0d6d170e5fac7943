"""A tree of arrays as one flat vector."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arrays import Array, as_numbers, describe, first_nonfinite, read_gradient
from .nodes import Node, is_array_like, is_named_tuple, split
from .packing import Packing, aligned


def _is_numbers(value: Any) -> bool:
    """A plain number, or nested lists of them."""
    if isinstance(value, list | tuple):
        return all(map(_is_numbers, value))
    return isinstance(value, int | float | complex | np.number)


def is_structured(x0: Any) -> bool:
    """Whatever converts to one array is that array, unless it names several."""
    if is_named_tuple(x0):
        return not _is_numbers(x0)
    if isinstance(x0, list | tuple):
        return not is_array_like(x0) and _has_array(x0)
    return split(x0) is not None


def _has_array(value: Any) -> bool:
    """Whether a list holds an array. If not, it is a mistake, such as a ragged list of numbers."""
    if isinstance(value, list | tuple):
        return any(map(_has_array, value))
    return (hasattr(value, "__array__") and not np.isscalar(value)) or split(value) is not None


def _is_constant(leaf: Any) -> bool:
    """Whether a leaf is no variable. Numbers that will not convert, as if sparse, are an error."""
    if hasattr(leaf, "ndim") and not callable(leaf):
        dtype = getattr(leaf, "dtype", None)
        is_random_key = str(dtype).startswith("key<")  # of JAX
        return is_random_key or getattr(dtype, "kind", None) in ("S", "U")
    return not is_array_like(leaf)


@dataclass
class _Constant:
    """A leaf that is not numbers: None, a string, a function."""

    value: Any


Tree = Node | _Constant | int  # an array is its place in the packing


def _build(tree: Tree, arrays: list[Array], is_point: bool) -> Any:
    if isinstance(tree, Node):
        build = tree.build if is_point else tree.build_gradient or tree.build
        return build([_build(each, arrays, is_point) for each in tree.children.values()])
    if isinstance(tree, _Constant):
        return tree.value if is_point else None
    return arrays[tree]


def _has_variables(tree: Tree) -> bool:
    if isinstance(tree, Node):
        return any(map(_has_variables, tree.children.values()))
    return not isinstance(tree, _Constant)


def _parts_of(value: Any, node: Node, path: str) -> dict[Any, Any]:
    """The children of `value`, under the keys of `node`."""
    if (found := split(value)) is None:
        keys = ", ".join(map(repr, node.children))
        raise TypeError(f"{path} must have the keys of x0 ({keys}), got {describe(value)}")
    parts = {}
    for key, part in found.children.items():
        if key not in node.children and key not in node.aliases:
            raise ValueError(f"{path} has the key {key!r}, which x0 does not have there")
        parts[key if key in node.children else node.aliases[key]] = part
    return parts


def _is_floats(value: Any) -> bool:
    """Whether it is floating point. JAX's float0, the gradient of an integer, is not."""
    dtype = str(getattr(value, "dtype", "")).removeprefix("torch.")
    return isinstance(value, float | complex) or dtype.startswith(("float", "complex"))


def _holds_floats(value: Any) -> bool:
    """Whether it is floating point, or has such a child or attribute."""
    if node := split(value):
        return any(map(_holds_floats, node.children.values()))
    return any(map(_is_floats, (value, *getattr(value, "__dict__", {}).values())))


def _refuse_gradients_of_constants(tree: Tree, value: Any, path: str) -> None:
    """A gradient for a constant shows that it was meant to be a variable, or to hold some."""
    if isinstance(tree, Node) and (given := split(value)):
        for key, part in given.children.items():
            if key in tree.children:
                _refuse_gradients_of_constants(tree.children[key], part, f"{path}[{key!r}]")
    if not isinstance(tree, _Constant) or tree.value is None:
        return
    if value is not None and value is not tree.value and _holds_floats(value):
        raise TypeError(
            f"{path} must be None, as x0 has a {type(tree.value).__name__} there, which is a "
            "constant. Variables must be numbers, in dicts, lists, tuples, dataclasses or types "
            "registered with JAX"
        )


def match(
    tree: Tree, value: Any, path: str, covers: Callable[[Any], bool] = lambda _: False
) -> Iterator[tuple[int, Any, str]]:
    """Pair each array with its part of `value`. A part that `covers` applies to a subtree."""
    if isinstance(tree, int):
        yield tree, value, path
    if not (isinstance(tree, Node) and _has_variables(tree)):
        return
    parts = dict.fromkeys(tree.children, value) if covers(value) else _parts_of(value, tree, path)
    for key, child in tree.children.items():
        if key not in parts and _has_variables(child) and not covers(None):
            raise ValueError(f"{path} lacks the key {key!r}, which x0 has there")
        yield from match(child, parts.get(key), f"{path}[{key!r}]", covers)


class Structure:
    """The structure of x0. Lists of plain numbers inside it are arrays."""

    def __init__(self, x0: Any, name: str = "x0") -> None:
        arrays: list[Array] = []
        self._paths: list[str] = []  # of the arrays, after the name
        self._has_constants = False  # other than None
        self.root, self.kind = self._read(x0, name, arrays), type(x0)
        self.packing = Packing([(array.shape, array.dtype.kind == "c") for array in arrays])
        self.is_complex = [array.dtype.kind == "c" for array in arrays]

    def _read(self, value: Any, path: str, arrays: list[Array]) -> Tree:
        is_plain = type(value) in (list, tuple) and len(value) and _is_numbers(value)
        if not (is_plain and is_array_like(value)) and (node := split(value)):
            children = node.children.items()
            return replace(
                node, children={k: self._read(v, f"{path}[{k!r}]", arrays) for k, v in children}
            )
        if _is_constant(value):
            self._has_constants |= value is not None
            return _Constant(value)
        arrays.append(as_numbers(value, path))
        self._paths.append(path[path.find("[") :] if "[" in path else "")
        if culprit := first_nonfinite(np.atleast_1d(arrays[-1]), path):
            raise ValueError(f"{path.partition('[')[0]} must be finite, got {culprit}")
        return len(arrays) - 1

    def name_of(self, real: int) -> str:
        """The name of the entry of x which holds this place in the flat vector."""
        (part, shape, is_complex), path = next(
            pair
            for pair in zip(self.packing.places, self._paths, strict=True)
            if real < pair[0][0].stop
        )
        index = np.unravel_index((real - part.start) // (1 + is_complex), shape)
        return f"x{path}[{', '.join(map(str, index))}]" if shape else f"x{path}"

    def build(self, arrays: list[Array]) -> Any:
        """Build a tree like a gradient: with None for each leaf of x0 that is not numbers."""
        return _build(self.root, arrays, False)

    def point(self, flat: Array) -> Any:
        """Build a tree like x0. Its arrays are views of `flat`, where their alignment allows."""
        return _build(self.root, list(map(aligned, self.packing.views(flat))), True)

    def gradient(self, flat: Array) -> Any:
        return self.build(list(map(aligned, self.packing.views(flat))))

    def mask(self, flat: Array) -> Any:
        """Build a tree of flags. A complex entry takes the flag of its real part."""
        views = zip(self.packing.real_views(flat), self.is_complex, strict=True)
        return self.build([view[..., 0] if is_complex else view for view, is_complex in views])

    def flatten(self, value: Any, name: str, dtype: Any = float) -> Array:
        if self._has_constants:
            _refuse_gradients_of_constants(self.root, value, name)
        flat = np.empty(self.packing.size, dtype)
        views = self.packing.views(flat)
        for leaf, given, path in match(self.root, value, name):
            if given is None:
                raise TypeError(
                    f"{path} must be an array, got None. Every number in x0 is a variable, even an "
                    "integer: keep constants out of x0, as equinox.partition does"
                )
            views[leaf][...] = read_gradient(given, views[leaf], path)
        return flat

    def flatten_diagonal(self, value: Any, name: str) -> Array:
        """Flatten a real diagonal. One entry serves both parts of a complex variable."""
        flat = np.empty(self.packing.size)
        views = self.packing.views(flat)
        for leaf, given, path in match(self.root, value, name):
            entries = read_gradient(given, views[leaf].real, path)
            views[leaf][...] = entries * (1 + 1j) if self.is_complex[leaf] else entries
        return flat
