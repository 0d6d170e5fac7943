"""Recognises compiled objectives, and checks their C signature."""

import ctypes
import re
from typing import Any, cast

from scipy import LowLevelCallable

from .._arguments.arrays import Array, count_reals, is_single

# Each library has its own name for an integer as wide as a pointer.
_POINTER_SIZED = {"intptr_t", "npy_intp", "Py_ssize_t", "ssize_t", "ptrdiff_t"} | {
    name
    for name, kind in (
        ("int", ctypes.c_int),
        ("long", ctypes.c_long),
        ("longlong", ctypes.c_longlong),
        ("int64_t", ctypes.c_int64),
    )
    if ctypes.sizeof(kind) == ctypes.sizeof(ctypes.c_void_p)
}
# The type of x and g that each signature takes.
_ENTRIES = {
    f"{value}({name},{entry}*,{entry}*,void*)": entry
    for name in _POINTER_SIZED
    for value, entry in (("double", "double"), ("double", "float"), ("float", "float"))
}
_CTYPES_FUNCTION = ctypes.CFUNCTYPE(None).__mro__[1]  # the base class of ctypes' function pointers


class CompiledObjective:
    """An objective that Python can call for (f, g), and that in float64 runs without the GIL."""

    def _capsule(self, size: int) -> object:
        raise NotImplementedError


def _as_low_level(fun: Any) -> LowLevelCallable | None:
    if isinstance(fun, LowLevelCallable):
        return fun
    library = type(fun).__module__.partition(".")[0]
    if library == "numba" and hasattr(fun, "address"):  # a cfunc, not a jitted Python function
        return LowLevelCallable(fun.ctypes)
    if library == "_cffi_backend" or isinstance(fun, _CTYPES_FUNCTION):
        return LowLevelCallable(fun)
    return None


def find_capsule(fun: Any, like: Array) -> object | None:
    """Return the capsule of a compiled `fun` for an x like this, or None for Python code."""
    if isinstance(fun, CompiledObjective):
        capsule = fun._capsule(count_reals(like))
        return None if is_single(like) else capsule
    low_level = _as_low_level(fun)
    if low_level is None:
        return None
    wanted = "float" if is_single(like) else "double"
    taken = _ENTRIES.get(re.sub(r"\bconst\b|\s", "", low_level.signature))
    if taken != wanted:
        cure = f": pass dtype=np.float{32 if taken == 'float' else 64}" if taken else ""
        raise ValueError(
            f"a compiled fun must have the signature 'double (intptr_t n, const {wanted} *x, "
            f"{wanted} *g, void *data)', got '{low_level.signature}'{cure}"
        )
    return cast(object, tuple.__getitem__(low_level, 0))
