"""Checks the options, and turns them into the engine's numbers.

The engine lists them, with their defaults and ranges, in _engine/settings.pyx.
"""

import difflib
import math
from collections.abc import Iterable, Mapping
from itertools import compress
from operator import is_not, itemgetter
from typing import Any, NoReturn

import numpy as np

from .._engine import settings
from .arrays import describe

CHOICES = {**settings.CHOICES, "preset": ("paper",)}
# The kind of each option of the engine, under the name that people use.
KINDS = {name.rstrip("123") if "psi" in name else name: k for name, k in settings.KINDS.items()}
KINDS |= {"preset": "choice", "tol": "number"}
_values_in = itemgetter(*KINDS)

# Section 4. The paper's NI counts the start, so its limit of 800 allows 799 steps.
_PAPER = {
    **{"paper": 1.0, "psi1": 1e-3, "psi2": 1e-3, "psi3": 1e-3, "memory": 0.0},
    **{"gtol": 1e-6, "norm": 2.0, "ftol": 1e-5, "maxiter": 799.0},
}
# A fractional limit is rounded as comparing it with a count would round it.
_ROUNDED = {"maxiter": math.ceil, "maxfun": math.floor}
# The engine would read -1 as "automatic".
_NEVER_NEGATIVE = settings.AUTOMATIC_BY_DEFAULT | {"tol"}


# The options of PyTorch, JAXopt, Optax, Optimistix and SciPy's older functions.
_ADVICE = {
    "max_eval max_evals maxeval maxfev max_nfev": "use maxfun",
    "max_iter max_steps max_iterations": "use maxiter",
    "history_size memory_size m": "use memory",
    "tolerance_grad pgtol atol": "use gtol",
    "tolerance_change factr": "use rtol, or ftol",
    "value_and_grad": "pass jac=True if fun returns (f, gradient)",
    "grad gradient fprime": "use jac",
    "has_aux": "have fun return only f or (f, gradient), and compute the rest from result.x",
    "lr learning_rate stepsize line_search_fn linesearch": "a line search sets each step",
    "hess_inv0": "pass an approximate inverse Hessian as precond",
    "verbose": "use disp or progress",
}
_ADVICE = {name: advice for names, advice in _ADVICE.items() for name in names.split()}


def suggestion(word: str, known: Iterable[str]) -> str:
    if word in _ADVICE:
        return f"; {_ADVICE[word]}"
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def reject_unknown(name: str, known: Iterable[str]) -> NoReturn:
    if name == "options":
        raise TypeError("unknown option 'options': pass its entries as keyword arguments")
    raise TypeError(f"unknown option {name!r}{suggestion(name, known)}")


def read_choice(name: str, value: Any, choices: tuple[str, ...]) -> int:
    if isinstance(value, str) and value.lower() in choices:
        return choices.index(value.lower())
    raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, got {describe(value)}")


def read_number(name: str, value: Any) -> float:
    try:
        if isinstance(value, (str, bytes, bool)):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, got {describe(value)}") from None
    if name in _NEVER_NEGATIVE and not number >= 0:
        raise ValueError(f"{name} must be at least 0, got {value}")
    return number


def read_flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer | None):
        raise TypeError(f"{name} must be True or False, got {describe(value)}")
    return bool(value)


def _read_psi(psi: Any) -> dict[str, float]:
    values = np.ravel(np.asarray(psi, dtype=object))
    if values.size not in (1, 3):
        raise ValueError(f"psi must be one number or three, got {describe(psi)}")
    return {f"psi{i + 1}": read_number("psi", values[i % values.size]) for i in range(3)}


def _read_option(name: str, value: Any, options: dict[str, float]) -> None:
    if name in CHOICES:
        options[name] = read_choice(name, value, CHOICES[name])
    elif name == "psi":
        options.update(_read_psi(value))
    elif name in ("memory", "predict") and isinstance(value, str) and value.lower() == "auto":
        pass
    elif name == "memory" and isinstance(value, str):
        if value.lower() != "full":
            raise ValueError(f"memory must be a number of pairs, 'full' or 'auto', got {value!r}")
        options[name] = math.inf
    elif KINDS[name] == "flag":
        options[name] = read_flag(name, value)
    else:
        options[name] = read_number(name, value)
        if name in _ROUNDED and 0 <= options[name] < math.inf:
            options[name] = float(_ROUNDED[name](options[name]))


def engine_options(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, float]:
    """Read the engine's options out of `given`, skipping None and the very objects in `defaults`.

    Skipping matters when a whole solve takes microseconds.
    """
    options: dict[str, float] = {}
    for name in compress(KINDS, map(is_not, _values_in(given), _values_in(defaults))):
        if (value := given[name]) is not None:
            _read_option(name, value, options)
    if "tol" in options:
        options.setdefault("gtol", options.pop("tol"))
    if "delta" in options:
        options.setdefault("delta1", options["delta"] / 2)  # the paper's ratio
    if options.pop("preset", None) is not None:
        return _PAPER | options
    return options
