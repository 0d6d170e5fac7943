"""The cosine, sine or Fourier modes of a grid, by scipy.fft."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft

from .._arguments.arrays import Array
from .._arguments.grid import Shape

# For each kind of edge: the transform, its inverse, its type (as scipy.fft numbers them), and the
# number of half-waves in the first mode.
_REAL_BASES: dict[str, tuple[Any, ...]] = {
    "free": (scipy.fft.dct, scipy.fft.idct, 2, 0),
    "fixed": (scipy.fft.dst, scipy.fft.idst, 2, 1),
    "fixed-free": (scipy.fft.dst, scipy.fft.idst, 4, 0.5),
    "free-fixed": (scipy.fft.dct, scipy.fft.idct, 4, 0.5),
}
# Up to this length, a product with the matrix of sines is as quick as a sine transform of type 1.
_SHORT = 300


def _is_fast(length: int) -> bool:
    """Whether the length has no prime factor above 23, so that its transform is fast."""
    return pow(2 * 3 * 5 * 7 * 11 * 13 * 17 * 19 * 23, 64, length) == 0


@dataclass(frozen=True)
class Axis:
    """An axis of a grid. A length that is slow to transform is padded, at a free end if any."""

    edge: str
    length: int

    @property
    def is_exact_sine(self) -> bool:
        """Whether to use the sine transform of type 1, which is exact for fixed edges.

        Type 1 puts the boundary one node beyond the end, where it really is. Type 2 puts it half a
        node beyond, and is used only where type 1 would be slow.
        """
        return self.edge == "fixed" and (self.length <= _SHORT or _is_fast(self.length + 1))

    @property
    def padding(self) -> tuple[int, int]:
        """The numbers of nodes to add before and after the axis."""
        if self.edge not in _REAL_BASES or self.is_exact_sine or _is_fast(self.length):
            return 0, 0
        extra = scipy.fft.next_fast_len(self.length) - self.length
        before = {"fixed-free": 0, "free-fixed": extra}.get(self.edge, extra // 2)
        return before, extra - before

    def angles(self) -> Array:
        """For each mode, the change in phase from one node to the next."""
        modes = np.arange(self.length + sum(self.padding))
        if self.edge not in _REAL_BASES:
            return 2 * np.pi * modes / modes.size
        first: float = _REAL_BASES[self.edge][3]
        return np.pi * (modes + first) / (modes.size + self.is_exact_sine)


class Basis:
    """An orthonormal basis of modes. Vectors are flat, and may be overwritten."""

    def __init__(self, shape: Shape, edges: list[str]) -> None:
        self.shape, self.axes = shape, list(map(Axis, edges, shape))
        self.padding = [axis.padding for axis in self.axes]
        self.padded = tuple(axis.length + sum(axis.padding) for axis in self.axes)
        self.periodic = [index for index, edge in enumerate(edges) if edge == "periodic"]
        self.sines = {  # each matrix is symmetric, and its own inverse
            index: scipy.fft.dst(np.eye(axis.length), 1, norm="ortho")
            for index, axis in enumerate(self.axes)
            if axis.is_exact_sine and axis.length <= _SHORT
        }

    def _transform(self, v: Array, is_inverse: bool) -> Array:
        for index, axis in enumerate(self.axes):
            if index in self.sines:
                stacked = v.reshape(math.prod(v.shape[:index]), axis.length, -1)
                sines = self.sines[index]
                v = (v @ sines if index == v.ndim - 1 else sines @ stacked).reshape(v.shape)
            elif axis.edge in _REAL_BASES:
                basis = _REAL_BASES[axis.edge]
                kind = 1 if axis.is_exact_sine else basis[2]
                v = basis[is_inverse](v, kind, axis=index, norm="ortho", overwrite_x=True)
        if self.periodic:  # Hartley's real form of the FFT is its own inverse
            waves = scipy.fft.fftn(v, axes=self.periodic, norm="ortho")
            v = waves.real - waves.imag
        return v

    def to_modes(self, v: Array, is_step: bool = False) -> Array:
        """Transform v. A step is padded with its edge values, and a gradient with zeros."""
        v = v.reshape(self.shape)
        if self.padded != self.shape:
            v = np.pad(v, self.padding, "edge") if is_step else np.pad(v, self.padding)
        return self._transform(v, False).reshape(-1)

    def from_modes(self, modes: Array) -> Array:
        inner = (slice(axis.padding[0], axis.padding[0] + axis.length) for axis in self.axes)
        return self._transform(modes.reshape(self.padded), True)[tuple(inner)].reshape(-1)
