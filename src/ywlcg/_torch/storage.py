"""A run in a ``state_dict``: tensors and lists, which ``torch.load`` takes in its safe mode."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .._checkpoints import file as checkpoint
from . import torch
from .parameters import Layout

KEY = "ywlcg"


def pack(saved: checkpoint.Contents, layout: Layout) -> dict[str, Any]:
    checkpoint.write(buffer := io.BytesIO(), saved)
    data = torch.frombuffer(buffer.getbuffer(), dtype=torch.uint8).clone()
    return {"checkpoint": data, "layout": layout}


def unpack(stored: dict[str, Any]) -> tuple[checkpoint.Contents, Layout]:
    data = io.BytesIO(stored["checkpoint"].cpu().numpy().tobytes())
    return checkpoint.read(data, "the optimizer's state", None, None, None), stored["layout"]


def fits(layout: Layout, parameters: Sequence[Any]) -> bool:
    """A change of precision is no mistake, so only the shapes count."""
    return all(
        place < len(parameters) and shape == list(parameters[place].shape)
        for place, _, *shape in layout
    )


def with_run_apart(state: dict[Any, Any]) -> dict[Any, Any]:
    """Move the run out of a parameter's state, where loading would cast it to that one's type.

    Older state_dicts have it apart already.
    """
    apart = dict(state)
    for key, entry in state.items():
        if isinstance(entry, dict) and KEY in entry:
            apart[key] = dict(entry)
            apart[KEY] = apart[key].pop(KEY)
    return apart


def plain_bounds(bounds: Any) -> Any:
    """The same limits, without the types of NumPy and SciPy."""
    if isinstance(bounds, Bounds):
        bounds = bounds.lb, bounds.ub
    if isinstance(bounds, list | tuple):
        return (list if isinstance(bounds, list) else tuple)(map(plain_bounds, bounds))
    if isinstance(bounds, np.ndarray) and bounds.dtype != object:
        return torch.from_numpy(bounds.copy())
    return bounds.tolist() if isinstance(bounds, np.ndarray | np.generic) else bounds
