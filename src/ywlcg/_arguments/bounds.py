"""Reads `bounds` in each of its forms."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .arrays import Array, as_numbers, describe

# The lower and the upper, each flat: one number for all variables, or one for each.
Limits = tuple[Array, Array]

NO_LIMITS = (-np.inf, np.inf)

_FORMS = "a scipy.optimize.Bounds, a (low, high) pair for each variable, or one pair for all"


def _as_floats(side: Any, missing: float) -> Array:
    if isinstance(side, np.ndarray) and side.dtype == object:
        side = np.where(np.equal(side, np.array(None)), missing, side).tolist()
    array = as_numbers(side, "bounds")
    if array.dtype.kind == "c":
        raise TypeError(f"bounds must be real, got {array.dtype}")
    return array if array.dtype == np.float32 else array.astype(float, copy=False)


def _as_objects(pairs: Iterable[Any]) -> Array:
    """Objects keep None apart from NaN. As in SciPy, a limit may be an array of one number."""
    pairs = list(pairs)
    try:
        array = np.array(pairs, object)
        if not any(isinstance(each, np.ndarray) for each in array.flat):
            return array
    except ValueError:
        pass
    return np.array([[np.squeeze(limit)[()] for limit in pair] for pair in pairs], object)


def _sides_of_pairs(bounds: Any, like: Array) -> tuple[Array, Array] | None:
    if not isinstance(bounds, Iterable) or isinstance(bounds, str | bytes | dict):
        raise TypeError(f"bounds must be {_FORMS}, got {describe(bounds)}")
    pairs = np.asarray(bounds) if hasattr(bounds, "__array__") else _as_objects(bounds)
    if pairs.shape == (0,):
        return None
    if pairs.shape[-2:] == (2, 1):
        pairs = pairs[..., 0]
    if pairs.ndim == 1 and pairs.dtype == object:
        for index, pair in enumerate(pairs):
            if np.iterable(pair) and np.size(np.array(pair, object)) not in (1, 2):
                raise ValueError(f"bounds[{index}] must be a (low, high) pair, got {pair!r:.60}")
    if pairs.shape[-1:] != (2,):
        raise ValueError(
            f"bounds must be {_FORMS}: x0 has shape {like.shape}, and bounds has shape "
            f"{pairs.shape}. Pass two arrays of limits as Bounds(lower, upper)."
        )
    return pairs[..., 0], pairs[..., 1]


def _flat(side: Array, like: Array, name: str) -> Array:
    if side.size != 1 and side.shape != (like.size,):
        try:
            side = np.broadcast_to(side, like.shape)
        except ValueError:
            raise ValueError(
                f"the {name} bounds have shape {side.shape}, which does not fit that of x0, "
                f"{like.shape}"
            ) from None
    if side.size and side.min() == side.max():
        return np.array([side.flat[0]])
    return np.ascontiguousarray(side).reshape(-1)


def _inwards(side: Array, towards: float, dtype: np.dtype[Any]) -> Array:
    """The nearest numbers of this type that keep within the limits. NaN where they overflow."""
    if np.can_cast(side.dtype, dtype):
        return side.astype(dtype, copy=False)
    with np.errstate(over="ignore", under="ignore"):
        nearest = side.astype(dtype)
        nearest[np.isinf(nearest) & np.isfinite(side)] = np.nan
        is_outside = nearest < side if towards > 0 else nearest > side
        np.nextafter(nearest, dtype.type(towards), out=nearest, where=is_outside)
    return nearest


def _check(given: Limits, rounded: Limits, like: Array) -> None:
    lower, upper = rounded
    is_good = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if is_good.all():
        return
    first = int(np.argmin(is_good))
    low, high = (float(side[first % side.size]) for side in given)
    index = ", ".join(map(str, np.unravel_index(first, like.shape))) if like.size else ":"
    if np.isnan(low) or np.isnan(high):
        fault = "must not be NaN (None or an infinity stands for no limit)"
    elif low > high:
        fault = "must have low <= high"
    elif any(np.isnan(side[first % side.size]) for side in rounded):
        fault = f"do not fit in {like.dtype} (None or an infinity stands for no limit)"
    else:
        fault = f"leave it no finite value in {like.dtype}"
    raise ValueError(f"the bounds of x[{index}] {fault}, got ({low}, {high})")


def read_sides(bounds: Any, like: Array) -> Limits | None:
    """Return the limits as given: neither rounded to the type of x, nor checked."""
    if isinstance(bounds, Bounds):
        sides: tuple[Any, Any] | None = bounds.lb, bounds.ub
    else:
        sides = _sides_of_pairs(bounds, like)
    if sides is None:
        return None
    lower, upper = map(_as_floats, sides, NO_LIMITS)
    return _flat(lower, like, "lower"), _flat(upper, like, "upper")


def read_bounds(bounds: Any, like: Array) -> Limits | None:
    if (sides := read_sides(bounds, like)) is None:
        return None
    if like.dtype.kind == "c":
        raise TypeError(
            "bounds need a real x0, got a complex one: make its real and imaginary parts variables"
        )
    lower, upper = sides
    rounded = _inwards(lower, np.inf, like.dtype), _inwards(upper, -np.inf, like.dtype)
    _check((lower, upper), rounded, like)
    return rounded


def active_mask(limits: Limits, x: Array, g: Array) -> Array:
    """-1 on a lower limit and 1 on an upper. A fixed variable is on the one that holds it."""
    flat = x.reshape(-1)
    mask: Array = np.negative(flat == limits[0], dtype=np.int8)
    mask[(flat == limits[1]) & ((mask == 0) | (g.reshape(-1) < 0))] = 1
    return mask.reshape(x.shape)
