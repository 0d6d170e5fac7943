"""A test problem at one size."""

import operator
import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments.arrays import as_reals, describe, read_start
from .._arguments.options import read_number, suggestion
from .._objectives.compiled import CompiledObjective
from .._objectives.loops import call_compiled
from ._catalogue import CATALOGUE, Local
from ._formulas import CAPSULES


def _key(name: str) -> str:
    return re.sub(r"^extended|[^a-z0-9]", "", name.lower())


_NUMBERS = {_key(entry.name): number for number, entry in CATALOGUE.items()}


def _number_of(key: int | str) -> int:
    if isinstance(key, str) and not key.isdecimal():
        if _key(key) not in _NUMBERS:
            raise ValueError(f"no problem is called {key!r}{suggestion(_key(key), _NUMBERS)}")
        return _NUMBERS[_key(key)]
    number = int(key) if isinstance(key, str) else operator.index(key)
    if number not in CATALOGUE:
        raise ValueError(f"problem numbers run from 1 to {len(CATALOGUE)}, got {number}")
    return number


class Problem(CompiledObjective):
    """One problem at one size, from `get`. Calling it gives ``(f, g)``.

    Passed to `ywlcg.minimize`, it is solved without the GIL.
    """

    def __init__(self, key: int | str, n: int) -> None:
        self._number = _number_of(key)
        self._entry = CATALOGUE[self._number]
        if read_number("n", n) % self._entry.multiple or not n >= self._entry.smallest:
            raise ValueError(f"n must be {self.size_rule} for {self.name}, got {n:g}")
        self._n = int(n)

    @property
    def number(self) -> int:
        """The paper's number for it."""
        return self._number

    @property
    def name(self) -> str:
        return self._entry.name

    @property
    def n(self) -> int:
        return self._n

    @property
    def size_rule(self) -> str:
        """The sizes that the formula allows."""
        if self._entry.multiple > 1:
            return f"a positive multiple of {self._entry.multiple}"
        return f"a whole number from {self._entry.smallest}"

    @property
    def note(self) -> str:
        """Any doubt about the formula."""
        return self._entry.note

    @property
    def x0(self) -> NDArray[np.float64]:
        """The paper's starting point, as a new array."""
        pattern = self._entry.start or (1 / self.n,)
        return np.tile(np.array(pattern, float), -(-self.n // len(pattern)))[: self.n]

    @property
    def minimum(self) -> float | None:
        """The known minimum of f, or None if none is known at this size."""
        return self._entry.minimum(self.n)

    @property
    def minimum_is_global(self) -> bool:
        """False if `minimum` is only the one that descent from `x0` finds."""
        return not isinstance(self._entry.minimum, Local)

    def __call__(self, x: ArrayLike) -> tuple[float, NDArray[np.float64]]:
        point = read_start(x, name="x")
        if point.dtype.kind == "c":
            raise TypeError(f"x must be real, got {describe(x)} of complex numbers")
        g = np.empty(point.shape)
        return call_compiled(self._capsule(point.size), as_reals(point), as_reals(g)), g

    def fun(self, x: ArrayLike) -> float:
        """f alone, for solvers that take f and the gradient as separate functions."""
        return self(x)[0]

    def jac(self, x: ArrayLike) -> NDArray[np.float64]:
        """The gradient alone."""
        return self(x)[1]

    def _capsule(self, size: int) -> object:
        if size != self._n:
            raise ValueError(f"x must hold {self._n} real numbers for {self!r}, got {size}")
        return CAPSULES[self._number]

    def __reduce__(self) -> tuple[object, tuple[int, int]]:
        return get, (self.number, self.n)

    def __repr__(self) -> str:
        return f"<Problem {self.number}: {self.name}, n={self.n}>"


def get(key: int | str, n: int = 3000) -> Problem:
    """Return a problem by number or name. Case, punctuation and "Extended" do not matter."""
    return Problem(key, n)


def names() -> dict[int, str]:
    """Return the name of each problem, by its number."""
    return {number: entry.name for number, entry in CATALOGUE.items()}
