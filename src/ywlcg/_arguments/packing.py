"""Several arrays in one flat vector of reals, with no gaps. A complex entry takes two."""

import math
from collections.abc import Sequence

from .arrays import Array


def aligned(view: Array) -> Array:
    """The view, or a copy if its address is not a multiple of the size of an entry.

    A complex array that follows an odd number of reals has such an address. NumPy accepts it, but
    PyTorch's kernels crash.
    """
    return view.copy() if view.dtype.kind == "c" and view.ctypes.data % view.itemsize else view


class Packing:
    def __init__(self, arrays: Sequence[tuple[tuple[int, ...], bool]]) -> None:
        """Each is a shape, and whether it is complex."""
        self.places, self.size = [], 0
        for shape, is_complex in arrays:
            start, self.size = self.size, self.size + math.prod(shape) * (1 + is_complex)
            self.places.append((slice(start, self.size), shape, is_complex))

    def views(self, flat: Array) -> list[Array]:
        """For NumPy alone. Pass each through `aligned` before other code gets it."""
        return [
            (flat[part].view(flat.dtype.char.upper()) if is_complex else flat[part]).reshape(shape)
            for part, shape, is_complex in self.places
        ]

    def real_views(self, flat: Array) -> list[Array]:
        """A complex array gets a last axis, for its two parts."""
        return [
            flat[part].reshape((*shape, 2) if is_complex else shape)
            for part, shape, is_complex in self.places
        ]
