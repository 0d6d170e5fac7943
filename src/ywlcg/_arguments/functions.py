"""Reads the signatures of the functions that people pass in."""

import inspect
import sys
from collections.abc import Callable, Iterable
from typing import Any

if sys.version_info >= (3, 14):
    from annotationlib import Format

    # By default it evaluates annotations, which may name types that only a type checker imports.
    _UNEVALUATED: dict[str, Any] = {"annotation_format": Format.FORWARDREF}
else:
    _UNEVALUATED: dict[str, Any] = {}


def signature_of(function: Callable[..., Any]) -> inspect.Signature | None:
    """Return the signature, or None, as some built-in functions have none."""
    try:
        return inspect.signature(function, **_UNEVALUATED)
    except (TypeError, ValueError):
        return None


def accepts(function: Callable[..., Any], count: int, keywords: Iterable[str] = ()) -> bool:
    """Whether it may take this many positional arguments, and these keywords."""
    try:
        if (signature := signature_of(function)) is not None:
            signature.bind(*range(count), **dict.fromkeys(keywords))
    except TypeError:
        return False
    return True
