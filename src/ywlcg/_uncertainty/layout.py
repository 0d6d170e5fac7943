"""Where each parameter lies in the flat vector, and what it is called."""

import contextlib
import operator
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments.arrays import Array, as_reals
from .._arguments.nodes import is_named_tuple
from .._arguments.structure import Structure

_PARTS = (".real", ".imag")


def _part(whole: Any, key: Any) -> Any:
    is_attribute = isinstance(key, str) and not isinstance(whole, Mapping)
    return getattr(whole, key) if is_attribute else whole[key]


class Layout:
    def __init__(self, point: Any, like: Array, structure: Structure | None) -> None:
        self._structure, self._shape, self._size = structure, like.shape, as_reals(like).size
        self._is_complex = like.dtype.kind == "c"
        self._fields = point._fields if structure is None and is_named_tuple(point) else ()

    def flatten(self, tree: Any) -> Array:
        return np.ravel(tree) if self._structure is None else self._structure.flatten(tree, "x")

    def build(self, flat: Array) -> Any:
        """In the structure of x. Complex entries take two numbers."""
        if self._structure is not None:
            return self._structure.gradient(flat)
        return (flat.view(complex) if self._is_complex else flat).reshape(self._shape)

    def point(self, flat: Array) -> Any:
        """The same, with the leaves that are not numbers."""
        flat = flat.astype(float)
        return self.build(flat) if self._structure is None else self._structure.point(flat)

    def mask(self, flat: Array) -> Any:
        if self._structure is not None:
            return self._structure.mask(flat)
        return flat[:: 1 + self._is_complex].reshape(self._shape)

    def parts(self) -> list[range]:
        """The places of each array."""
        if self._structure is None:
            return [range(self._size)]
        return [range(self._size)[part] for part, _, _ in self._structure.packing.places]

    def name(self, i: int) -> str:
        """Such as x[2], slope or trend[7]."""
        if self._structure is not None:
            path = re.sub(r"\['(\w+)'\]", r".\1", self._structure.name_of(i))
            places = self._structure.packing.places
            part, _, is_complex = next(place for place in places if i < place[0].stop)
            return path.removeprefix("x.") + _PARTS[(i - part.start) % 2] * is_complex
        if self._is_complex:
            return self._entry(i // 2) + _PARTS[i % 2]
        return self._entry(i)

    def _entry(self, i: int) -> str:
        if len(self._fields) == self._size:
            return str(self._fields[i])
        return f"x[{', '.join(map(str, np.unravel_index(i, self._shape)))}]"

    def find(self, parameter: Any) -> int:
        """By a key, a path of keys and indices, a name, or a place in the flat vector."""
        places = np.arange(self._size, dtype=float)
        with contextlib.suppress(LookupError, AttributeError, TypeError):
            found = self.build(places)
            for key in parameter if isinstance(parameter, tuple) else (parameter,):
                found = _part(found, key)
            if isinstance(found, np.ndarray | np.float64) and found.size == 1:
                return int(float(found.item()))
        if isinstance(parameter, str):
            names = (i for i in range(self._size) if self.name(i) == parameter)
            if (i := next(names, None)) is not None:
                return i
        with contextlib.suppress(IndexError, TypeError):
            return int(places[operator.index(parameter)])
        raise ValueError(
            f"parameter must pick one of the {self._size} numbers in x, by an index or by a name "
            f"such as {self.name(self._size - 1)!r}, got {parameter!r}"
        )
