"""Reads the options of parameter groups, as ``torch.optim.LBFGS`` means them."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from .._arguments.options import engine_options, read_number
from .._minimize import DEFAULTS

Group = dict[str, Any]

_LONG_HISTORY = 50
_MOST_FOR_DENSE = 3000
_HISTORY_ENTRIES = 10_000_000  # beyond which a long history costs more than most closures
_NEVER_NEGATIVE = ("lr", "max_iter", "max_eval", "history_size")
_OFF_IF_NEGATIVE = ("tolerance_grad", "tolerance_change")
_OF_THE_RUN = ("max_iter", "max_eval", "history_size", *_OFF_IF_NEGATIVE, "memory", "rtol")


def _memory_for(history: int, n: int) -> int | str:
    """A network gains from a long history, and most from all of it."""
    if history < _LONG_HISTORY:
        return history
    return "auto" if n <= _MOST_FOR_DENSE else min(history, max(_HISTORY_ENTRIES // n, 5))


def _check(group: Group) -> None:
    for name in (*_NEVER_NEGATIVE, *_OFF_IF_NEGATIVE):
        number = 0 if group[name] is None else read_number(name, group[name])
        if math.isnan(number) or (number < 0 and name in _NEVER_NEGATIVE):
            raise ValueError(f"{name} must be at least 0, got {group[name]}")
    if group["line_search_fn"] not in (None, "strong_wolfe"):
        raise ValueError(
            f"line_search_fn must be None or 'strong_wolfe', got {group['line_search_fn']!r}"
        )


def solver_options(group: Group, n: int) -> dict[str, float]:
    _check(group)
    memory = _memory_for(group["history_size"], n) if group["memory"] is None else group["memory"]
    gtol = max(group["tolerance_grad"] or 0, 0) or None
    given = {"gtol": gtol, "rtol": group["rtol"], "memory": memory, "maxiter": math.inf}
    return engine_options(DEFAULTS | given, DEFAULTS)


def most_calls(group: Group) -> Any:
    if group["max_eval"] is not None:
        return group["max_eval"]
    return math.inf if group["max_iter"] == math.inf else group["max_iter"] * 5 // 4


def _ignored_in(group: Group, first: Group, defaults: Group) -> list[str]:
    reasons = {
        name: "the first group's holds for all"
        for name in _OF_THE_RUN
        if group[name] not in (first[name], defaults[name])
    }
    reasons |= {name: "change the loss" for name in ("weight_decay", "maximize") if group.get(name)}
    if group["lr"] == 0:
        reasons["lr"] = "a line search sets each step. To freeze a group, set requires_grad=False"
    return [f"{name}={group[name]} has no effect in YWLCG: {why}" for name, why in reasons.items()]


def warn_of_ignored(groups: Sequence[Group], defaults: Group) -> None:
    for group in groups:
        for message in _ignored_in(group, groups[0], defaults):
            warnings.warn(message, RuntimeWarning, stacklevel=3)
