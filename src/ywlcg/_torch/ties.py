"""Finds the parameters that share their memory, and so are one variable."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def _axes(p: Any) -> list[int]:
    """The axes of p, from the slowest in memory to the fastest."""
    return sorted(range(p.ndim), key=lambda axis: -p.stride(axis))


def _memory(p: Any) -> Any:
    """A key that is equal for tensors with the same entries, even if transposed or reshaped."""
    if not p.data_ptr():  # a lazy device, or a subclass that wraps other tensors
        return id(p)
    runs: list[tuple[int, int]] = []  # lengths and strides
    for length, stride in ((p.shape[axis], p.stride(axis)) for axis in _axes(p)):
        if runs and length > 1 and runs[-1][1] == length * stride:
            runs[-1] = runs[-1][0] * length, stride
        elif length > 1:
            runs.append((length, stride))
    return p.device, p.data_ptr(), p.dtype, p.is_conj(), p.is_neg(), *runs


def laid_out_as(tensor: Any, p: Any, first: Any) -> Any:
    """Rearrange a tensor in the shape of p to the shape of `first`, to which p is tied."""
    if p is first:
        return tensor
    axes = _axes(first)
    by_address = tensor.permute(_axes(p)).reshape([first.shape[axis] for axis in axes])
    return by_address.permute([axes.index(axis) for axis in range(first.ndim)])


def _end(p: Any) -> int:
    last = sum((length - 1) * stride for length, stride in zip(p.shape, p.stride(), strict=True))
    return int(p.data_ptr() + (last + 1) * p.element_size())


def _overlap(low: Any, high: Any) -> bool:
    """Whether two tensors share an entry. Overlapping ranges of addresses are not enough."""
    room = np.empty(max(_end(low), _end(high)) - low.data_ptr(), np.uint8)

    def stand_in(p: Any) -> Any:
        size, offset = p.element_size(), p.data_ptr() - low.data_ptr()
        return np.ndarray(tuple(p.shape), f"V{size}", room, offset, [size * s for s in p.stride()])

    return bool(np.shares_memory(stand_in(low), stand_in(high)))


def _refuse_overlaps(parameters: list[Any]) -> None:
    earlier: list[tuple[int, Any]] = []  # with their ends
    for p in sorted((p for p in parameters if p.data_ptr()), key=lambda p: p.data_ptr()):
        earlier = [(end, other) for end, other in earlier if end > p.data_ptr()]
        for _, other in earlier:
            if other.device == p.device and _overlap(other, p):
                raise ValueError(
                    f"parameters of shapes {tuple(other.shape)} and {tuple(p.shape)} share part of "
                    "their memory: pass one parameter, and take views of it in the closure"
                )
        earlier.append((_end(p), p))


def find_ties(parameters: Iterable[Any]) -> list[list[Any]]:
    """Group the parameters, so that those which share their memory are in one list."""
    by_memory: dict[Any, dict[int, Any]] = {}
    for p in parameters:
        by_memory.setdefault(_memory(p), {})[id(p)] = p
    ties = [list(tie.values()) for tie in by_memory.values()]
    _refuse_overlaps([tie[0] for tie in ties])
    return ties
