"""Turns what people pass in, and what their functions return, into clean arrays."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_DOUBLE = np.dtype(np.float64)


class TracedError(RuntimeError):
    """A JAX tracer was passed. It is not a TypeError, as callers would reword that."""


def describe(value: object) -> str:
    shape = getattr(value, "shape", None)
    if shape:
        return f"an array of shape {tuple(shape)}"
    if isinstance(value, list | tuple):
        return f"a {type(value).__name__} of length {len(value)}"
    return f"{value!r:.60}"


def _plain_tensor(tensor: Any) -> Any:
    """NumPy has neither PyTorch's lazy conjugates and negatives, nor all of its narrow types."""
    tensor = tensor.cpu().resolve_conj().resolve_neg()
    if tensor.is_complex():
        return tensor.cfloat() if tensor.element_size() < 8 else tensor
    return tensor.float() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor


def as_numbers(value: Any, name: str) -> Array:
    """View an array of any library as a NumPy array of real or complex numbers."""
    if hasattr(value, "detach"):  # a PyTorch tensor that records gradients will not convert
        value = value.detach()
    if hasattr(value, "resolve_conj"):
        value = _plain_tensor(value)
    if np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "OV" and value is not None:  # Fraction, Decimal, bfloat16
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        if type(error).__name__ == "TracerArrayConversionError":
            raise TracedError(
                "ywlcg cannot run inside jax.jit, jax.vmap or jax.grad: jit the objective, as in "
                "jax.jit(jax.value_and_grad(f)), and call minimize outside, in a Python loop"
            ) from None
        raise TypeError(f"{name} must be an array of numbers, got {describe(value)}") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be an array of numbers, got {describe(value)}")
    return array


def _contiguous(array: Array, dtype: np.dtype[Any]) -> Array:
    if array.dtype != dtype:
        with np.errstate(over="ignore"):  # which gives an infinity, and is reported as that
            array = array.astype(dtype, order="C")
    array = np.ascontiguousarray(array)
    return array if array.flags.aligned else array.copy()


def read_dtype(dtype: Any, x0: Array) -> np.dtype[Any]:
    """The type of x: that of this precision, and complex if x0 is."""
    try:
        is_torch = type(dtype).__module__ == "torch"
        asked = np.dtype(str(dtype).removeprefix("torch.") if is_torch else dtype)
    except (TypeError, ValueError):
        raise TypeError(f"dtype must be np.float32 or np.float64, got {describe(dtype)}") from None
    if asked.char not in "fdFD":
        raise ValueError(f"dtype must be np.float32 or np.float64, got {asked}")
    if asked.kind == "c" != x0.dtype.kind:
        raise ValueError(f"dtype={asked} needs a complex x0, got {x0.dtype}")
    return np.result_type(asked, np.complex64) if x0.dtype.kind == "c" else np.dtype(asked.type)


def narrowed(array: Array, dtype: np.dtype[Any], name: str) -> Array:
    """Convert, unless a finite entry would overflow, or the whole array vanish."""
    converted = _contiguous(array, dtype)
    if not np.can_cast(array.dtype, dtype):
        is_lost = np.isfinite(array) > np.isfinite(converted) if converted.any() else array != 0
        if is_lost.any():
            raise ValueError(
                f"{_first(np.atleast_1d(array), is_lost, name)} does not fit in {dtype}: "
                "rescale it, or work in float64"
            )
    return converted


def read_start(
    x0: Any, dtype: Any = None, *, may_be_empty: bool = False, name: str = "x0"
) -> Array:
    """Return x0 in its own shape, contiguous, and in that precision. It may be x0 itself."""
    is_plain = type(x0) is np.ndarray and x0.dtype is _DOUBLE and dtype is None
    if is_plain and x0.flags.carray and x0.ndim and x0.size:
        return cast(Array, x0)
    array = as_numbers(x0, name)
    if array.size == 0 and not may_be_empty:
        raise ValueError(f"{name} must hold at least one number, got shape {array.shape}")
    return narrowed(array, read_dtype(dtype, array), name)


def _first(array: Array, is_wanted: Array, name: str) -> str:
    index = np.unravel_index(np.argmax(is_wanted), array.shape)
    return f"{name}[{', '.join(map(str, index))}] = {array[index]}"


def first_nonfinite(array: Array, name: str) -> str | None:
    """Say which entry is the first that is not finite, such as 'x0[3] = nan'."""
    finite = np.isfinite(array)
    return None if finite.all() else _first(array, ~finite, name)


def read_value(f: Any) -> float:
    if isinstance(f, tuple | list) and len(f) == 2:
        raise TypeError(
            "fun must return one number, got a pair: pass jac=True if it returns (f, gradient), "
            "and drop any auxiliary value, such as that of has_aux"
        )
    try:
        array = as_numbers(f, "f")
    except TypeError:
        raise TypeError(f"fun must return a real number (a scalar), got {describe(f)}") from None
    if array.size != 1:
        raise ValueError(f"fun must return one number (a scalar), got {describe(f)}")
    value = complex(array.item())
    if abs(value.imag) > 1e-10 * abs(value.real):  # np.vdot(z, z) is real only up to rounding
        raise TypeError(f"fun must return a real number, got {value}")
    return value.real


def read_pair(pair: Any) -> tuple[Any, Any]:
    """As in SciPy, whatever follows the gradient is ignored."""
    if not (isinstance(pair, tuple | list) and len(pair) >= 2):
        raise TypeError(f"with jac=True, fun must return (f, gradient), got {describe(pair)}")
    return pair[0], pair[1]


def read_gradient(g: Any, like: Array, name: str = "the gradient (jac)") -> Array:
    """Return g laid out as `like`. It may come flat or as a column, but not transposed."""
    array = as_numbers(g, name)
    shape = np.squeeze(array).shape
    if array.size != like.size or (len(shape) > 1 and shape != np.squeeze(like).shape):
        raise ValueError(f"{name} must have the shape of x0, {like.shape}, got shape {array.shape}")
    if array.dtype.kind == "c" and like.dtype.kind != "c":
        raise TypeError(f"{name} must be real, as x0 is, got {array.dtype}")
    return _contiguous(array, like.dtype).reshape(like.shape)


def as_reals(array: Array) -> Array:
    """A flat view, in which each complex entry is two reals."""
    return array.reshape(-1).view(array.real.dtype)


def count_reals(array: Array) -> int:
    return array.size * (2 if array.dtype.kind == "c" else 1)


def is_single(array: Array) -> bool:
    return array.dtype.char in "fF"
