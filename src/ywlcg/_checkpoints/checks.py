"""Checks a checkpoint's fields: their types, and the sizes that decide what is allocated."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments.arrays import Array
from .._bridge.run import Run
from .._status import Status
from . import scalars
from .migrations import Fields

# Every file holds x, g, d and x_trial, which bounds the size of x by that of the file.
_FEWEST_VECTORS = 4
_MOST_AUTOMATIC_PAIRS = 100  # more pairs than any release has kept with memory="auto"


def _mistyped(name: str, stored: Array) -> ValueError:
    return ValueError(f"{name} has shape {stored.shape} and type {stored.dtype}")


def of_kind(file: Fields, name: str, kinds: str, ndim: int = 0) -> Array:
    """Read a field whose dtype has one of NumPy's `kinds`."""
    stored = file[name]
    if stored.ndim != ndim or stored.dtype.kind not in kinds:
        raise _mistyped(name, stored)
    return stored


def of_type(name: str, stored: Array, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Array:
    """Read an array of this type and shape, in either byte order."""
    if stored.shape != shape or stored.dtype.newbyteorder("=") != dtype:
        raise _mistyped(name, stored)
    return stored


def layout_of_x(file: Fields, file_size: int) -> Array:
    """Return an array with the shape and type of x, which takes no room."""
    real = "f" if of_kind(file, "is_single", "b") else "d"
    zero = np.zeros((), real.upper() if of_kind(file, "is_complex", "b") else real)
    like = np.broadcast_to(zero, tuple(of_kind(file, "shape", "i", ndim=1)))
    if _FEWEST_VECTORS * like.nbytes > file_size:
        raise ValueError(f"{file_size} bytes cannot hold a run of shape {like.shape}")
    if like.ndim == 0 or not (like.size or file["has_ranks"]):  # only a rank's slice can be empty
        raise ValueError(f"no run has shape {like.shape}")
    return like


def number_of_pairs(
    file: Fields, options: Mapping[str, float], settings: Mapping[str, float]
) -> int:
    """Return the number of L-BFGS pairs to allocate, after checking that it is plausible.

    Empty slots take no room in a file, so its size does not bound their number. But an explicit
    `memory` must agree with two other fields, and the writer had a pairs by pairs table in RAM.
    """
    pairs = int(of_kind(file, "memory.capacity", "i")) if "memory.capacity" in file else 0
    given = settings["memory"]
    if given >= sys.maxsize:  # memory="full", which keeps no pairs
        given, options = 0, {"memory": 0}
    if given >= 0 and not given == options.get("memory") == pairs:
        raise ValueError(f"its fields disagree on whether memory is {given:g}")
    if (
        pairs < 0
        or 8 * pairs * pairs > sys.maxsize
        or (given < 0 and pairs > _MOST_AUTOMATIC_PAIRS)
    ):
        raise ValueError(f"no run has {pairs} pairs with these options")
    return pairs


def has_limits(file: Fields) -> bool:
    """Whether the file must hold both bounds. Under MPI, only other ranks may have any."""
    is_bounded = of_kind(file, "bounded", "b") and not file["has_ranks"]
    return bool(is_bounded) or "bounds.lower" in file or "bounds.upper" in file


def has_made_precond(file: Fields) -> bool:
    """Whether the file must hold the point at which `make_precond` was last called."""
    return "precond.x" in file or str(file["stage"]) == "search" or int(file["steps"]) > 0


def check_settings(options: Mapping[str, float], settings: Mapping[str, float]) -> None:
    """Refuse a file that lacks a given option, which would go back to its default."""
    for name in options.keys() - settings.keys():
        raise KeyError(f"settings.{name}")


def check_scalars(file: Fields, run: Run) -> None:
    """Check that each scalar is of the kind that `run` would write."""
    for name, value in scalars.of(run).items():
        if name in file:
            written = np.asarray(value)
            kind = written.dtype.kind
            of_kind(file, name, "if" if kind == "f" else kind, written.ndim)
    Status(file["status"].item())
