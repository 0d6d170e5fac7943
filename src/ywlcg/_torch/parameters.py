"""PyTorch's parameters as one flat vector on the host."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .._arguments.arrays import Array
from .._arguments.bounds import NO_LIMITS, read_bounds
from .._arguments.packing import Packing, aligned
from .._arguments.tree_bounds import limits_of_array
from . import torch
from .ties import find_ties, laid_out_as

_DTYPES = {torch.float32: "f", torch.complex64: "F", torch.float64: "d", torch.complex128: "D"}

Layout = list[list[int]]  # for each that is trained: its place among all, entry size and shape


def _like(p: Any) -> Array:
    if p.dtype not in _DTYPES:
        raise TypeError(f"YWLCG needs parameters in float32 or float64, got {p.dtype}")
    return np.broadcast_to(np.zeros((), _DTYPES[p.dtype]), tuple(p.shape))


def _write(view: Array, tensor: Any) -> None:
    reals = torch.view_as_real(tensor.resolve_conj()) if tensor.is_complex() else tensor
    torch.from_numpy(view).copy_(reals)


class Limits:
    """The bounds of each parameter's group, as two tensors on the host, in its shape and type."""

    def __init__(self, groups: Sequence[dict[str, Any]]) -> None:
        self._given = {
            p: g["bounds"] for g in groups if g["bounds"] is not None for p in g["params"]
        }
        self._read: dict[Any, list[Any]] = {}
        for p in self._given:
            if p.requires_grad:
                self.of(p)

    def of(self, p: Any) -> list[Any]:
        """Return the two bounds of a parameter, or nothing if it has none."""
        if p in self._given and p.numel() and p not in self._read:
            like = _like(p)
            lower, upper = limits_of_array(self._given[p], like, "bounds")
            is_free = (lower == -math.inf).all() and (upper == math.inf).all()
            sides = None if is_free else read_bounds(Bounds(lower.ravel(), upper.ravel()), like)
            tensors = (torch.from_numpy(side).expand(like.size) for side in sides or ())
            self._read[p] = [tensor.reshape(like.shape) for tensor in tensors]
        return self._read.get(p, [])

    def clip(self) -> None:
        """Move those that are known to be trained into their bounds."""
        for p, sides in self._read.items():
            if sides:
                p.detach().clamp_(*(side.to(p.device) for side in sides))


class Parameters:
    """The parameters at these places among all. Any that share their memory count once.

    It keeps no view of their data, as a closure may assign ``p.data``.
    """

    def __init__(self, all_parameters: Sequence[Any], places: Collection[int]) -> None:
        self.places = set(places)
        trained = {place: all_parameters[place] for place in sorted(places)}
        self.layout = [[place, p.element_size(), *p.shape] for place, p in trained.items()]
        self.ties = find_ties(trained.values())
        likes = [_like(tie[0]) for tie in self.ties]
        self.packing = Packing([(like.shape, like.dtype.kind == "c") for like in likes])
        self.dtype = np.result_type(*{like.real.dtype for like in likes})

    def _parts(self, flat: Array) -> list[tuple[Any, list[Any]]]:
        parts = (torch.from_numpy(aligned(view)) for view in self.packing.views(flat))
        return list(zip(parts, self.ties, strict=True))

    def flat(self) -> Array:
        x = np.empty(self.packing.size, self.dtype)
        for view, tie in zip(self.packing.real_views(x), self.ties, strict=True):
            _write(view, tie[0].detach())
        return x

    def equals(self, x: Array) -> bool:
        if x.size != self.packing.size:
            return False
        return all(torch.equal(part.to(tie[0]), tie[0]) for part, tie in self._parts(x))

    def assign(self, x: Array) -> None:
        for part, tie in self._parts(x):
            for p in tie:  # all, as assigning p.data unties them
                p.detach().copy_(laid_out_as(part, tie[0], p))

    def untied_parts(self, flat: Array) -> list[tuple[Any, Any]]:
        """Each parameter with its part. Tied ones are left out, as they share a summed gradient."""
        return [(tie[0], part) for part, tie in self._parts(flat) if len(tie) == 1]

    def gather(self, g: Array) -> Array:
        for view, tie in zip(self.packing.real_views(g), self.ties, strict=True):
            gradients = [
                laid_out_as(p.grad.detach().to_dense(), p, tie[0])
                for p in tie
                if p.grad is not None
            ]
            if gradients:
                _write(view, sum(gradients[1:], gradients[0]))
            else:
                view.fill(0)
        return g

    def bounds(self, limits: Limits) -> Bounds | None:
        """Tied parameters keep within the bounds of each."""
        if not any(limits.of(p) for tie in self.ties for p in tie):
            return None
        sides = [np.full(self.packing.size, missing, self.dtype) for missing in NO_LIMITS]
        for side, tighter in enumerate((np.maximum, np.minimum)):
            for view, tie in zip(self.packing.real_views(sides[side]), self.ties, strict=True):
                for p in filter(limits.of, tie):
                    tighter(view, laid_out_as(limits.of(p)[side], p, tie[0]).numpy(), out=view)
        return Bounds(sides[0], sides[1])
