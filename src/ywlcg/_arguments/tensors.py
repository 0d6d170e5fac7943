"""PyTorch's parameters as one flat vector on the host."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._extras import require
from .arrays import Array
from .structure import Packing

torch: Any = require("torch", "ywlcg.torch")

_SINGLE = (torch.float32, torch.complex64)
_DOUBLE = (torch.float64, torch.complex128)


class Parameters:
    """Those that have just been given a gradient. Any that share their memory count once."""

    def __init__(self, parameters: Sequence[Any]) -> None:
        ties: dict[Any, dict[int, Any]] = {}
        self.layout: list[list[int]] = []  # for each, its place among all, and its shape
        for index, p in enumerate(parameters):
            if p.requires_grad and p.grad is not None and p.numel():
                if p.dtype not in _SINGLE + _DOUBLE:
                    raise TypeError(f"YWLCG needs parameters in float32 or float64, got {p.dtype}")
                ties.setdefault((p.device, p.data_ptr(), p.shape, p.stride()), {})[id(p)] = p
                self.layout.append([index, p.element_size(), *p.shape])
        if not ties:
            raise RuntimeError("no parameter has a gradient: the closure must call loss.backward()")
        self.ties = [list(tie.values()) for tie in ties.values()]
        self.tensors = [tie[0].detach() for tie in self.ties]
        self.packing = Packing([(tuple(p.shape), p.is_complex()) for p in self.tensors])
        self.dtype = np.float32 if all(p.dtype in _SINGLE for p in self.tensors) else np.float64

    def _parts(self, flat: Array) -> list[Any]:
        return [torch.from_numpy(view) for view in self.packing.views(flat)]

    def flat(self) -> Array:
        x = np.empty(self.packing.size, self.dtype)
        for part, tensor in zip(self._parts(x), self.tensors, strict=True):
            part.copy_(tensor)
        return x

    def hold(self, x: Array) -> bool:
        pairs = zip(self._parts(x), self.tensors, strict=True)
        return all(torch.equal(part.to(tensor), tensor) for part, tensor in pairs)

    def assign(self, x: Array) -> None:
        for part, tensor in zip(self._parts(x), self.tensors, strict=True):
            tensor.copy_(part)

    def gather(self, g: Array) -> Array:
        for part, tie in zip(self._parts(g), self.ties, strict=True):
            gradients = [p.grad.detach().to_dense() for p in tie if p.grad is not None]
            if gradients:
                part.copy_(sum(gradients[1:], gradients[0]))
            else:
                part.zero_()
        return g
