"""Calls a closure so that no gradient of an earlier call remains."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from .._arguments.arrays import read_value
from . import torch


def has_nonzero_gradient(p: Any) -> bool:
    return p.grad is not None and bool(p.grad.to_dense().any())


def _lacks_backward(loss: Any, parameters: list[Any]) -> bool:
    """Whether gradients of zero come from a closure that did not call backward."""
    if not (parameters and getattr(loss, "requires_grad", False)):
        return False
    try:
        gradients = torch.autograd.grad(loss, parameters, allow_unused=True)
    except RuntimeError:  # backward has freed the graph
        return False
    return any(g is not None and g.to_dense().any() for g in gradients)


class Gradients:
    """A closure may accumulate into ``p.grad``, assign it, or write into the tensor that is there.

    A tensor that it assigns may be the user's data, which must not be zeroed. One that it writes
    into may have aliases, and must not be replaced. So ``p.grad`` is first swapped for zeros. If
    the closure leaves those in place, the original is a buffer, and is zeroed from then on.
    """

    def __init__(self) -> None:
        self._buffers: dict[Any, Any] = {}  # by parameter
        self._kept: set[Any] = set()  # the parameters whose gradient the last call did not assign

    def evaluate(self, parameters: Sequence[Any], closure: Callable[[], Any]) -> tuple[Any, float]:
        """Return the loss, and its value."""
        found = {p: p.grad for p in parameters if p.grad is not None}
        cleared = {p: self._clear(p) for p in found}
        try:
            with torch.enable_grad():
                loss = closure()
        finally:
            self._kept = {p for p in found if p.grad is cleared[p]}
            new_buffers = [p for p in self._kept if found[p] is not cleared[p]]
            for p in new_buffers:
                p.grad = found[p]
        if loss is None:
            raise TypeError("the closure must return the loss")
        f = read_value(loss)
        if not (new_buffers and math.isfinite(f)):  # or it may have returned before any gradient
            return loss, f
        with torch.no_grad():
            self._buffers |= {p: p.grad.copy_(cleared[p]) for p in new_buffers}
        if all(map(has_nonzero_gradient, new_buffers)):
            return loss, f
        return self.evaluate(parameters, closure)  # it may have written to an alias

    def _clear(self, p: Any) -> Any:
        if p in self._buffers and self._buffers[p] is p.grad:
            with torch.no_grad():
                return p.grad.zero_()
        self._buffers.pop(p, None)
        p.grad = torch.zeros_like(p.grad)
        return p.grad

    def replace(self, p: Any, gradient: Any) -> None:
        """Set a dense ``p.grad`` to a copy, without writing into the user's own tensor."""
        if p.grad is None or p.grad.layout != torch.strided:
            return
        target: Any = p.grad if self._buffers.get(p) is p.grad else torch.empty_like(p.grad)
        with torch.no_grad():
            p.grad = target.copy_(gradient)

    def places_given(self, parameters: Sequence[Any], loss: Any) -> set[int]:
        """The places of the parameters to which the last call gave a gradient.

        A frozen parameter may still hold zeros from an earlier call.
        """
        held = {place: p for place, p in enumerate(parameters) if p.grad is not None and p.numel()}
        places = {
            place for place, p in held.items() if p not in self._kept or has_nonzero_gradient(p)
        }
        if places:
            return places
        trainable = {place: p for place, p in held.items() if p.requires_grad}
        if not held or _lacks_backward(loss, list(trainable.values())):
            raise RuntimeError("no parameter has a gradient: the closure must call loss.backward()")
        return set(trainable or held)
