"""Measures a sparse Hessian by probes: its pattern, unless that is given, and its entries."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from .._arguments.arrays import Array, count_reals
from .._arguments.bounds import Limits
from .colouring import Colouring
from .search import PatternSearch

_SCREENING_PRICE = 25  # in evaluations; set high, as screening is wasted on most problems
# These tables are indexed by the bytes in a real: 8 for double and 4 for single precision. The
# first two give a probe's move, as a share of the size of x.
_SEARCH_SHARES = {8: 1e-3, 4: 1e-2}  # for the pattern: long, so that a weak coupling changes g
_ENTRY_SHARES = {8: 1e-6, 4: 1e-3}  # for the entries: short, so that the differences are accurate
_ROUNDING = {8: 1e-10, 4: 1e-6}  # an entry below this share of the diagonal is rounding error


class Measurement:
    """Measures a Hessian by a series of probes about a base point.

    A series can end at any time. A search for the pattern then resumes about the next base point.
    """

    def __init__(self, like: Array, limits: Limits | None, pattern: Any) -> None:
        self.n, self.bytes, self.limits = count_reals(like), like.real.itemsize, limits
        self.pattern = pattern
        self.search: PatternSearch | None = None
        self.colouring: Colouring | None = None
        self.values: Array = np.empty(0)
        self.base: dict[str, Any] = {}  # f and g at the base point, and the typical size of x
        self.colour = self.calls = 0  # the colour to probe next; the probes made in all
        self.has_paused = False  # screening has just ended, so the price of the search is now known
        # How many changes in g the pattern could not explain, in the latest measurement.
        self.stray = 0
        self.may_extend = True  # False once a search for missing entries finds the Hessian dense

    @property
    def is_probing(self) -> bool:
        return "g" in self.base

    @property
    def gradient(self) -> Array:
        g: Array = self.base["g"]
        return g

    @property
    def is_dense(self) -> bool:
        return self.search is not None and self.search.stage == "dense"

    @property
    def is_sparse(self) -> bool:
        return self.pattern is not None or (
            self.search is not None and self.search.stage == "searching"
        )

    @property
    def colours(self) -> int:
        return 0 if self.colouring is None else self.colouring.count

    @property
    def is_done(self) -> bool:
        return self.search is None and self.colouring is not None and self.colour == self.colours

    def extend_pattern(self) -> None:
        """Search again in the next series of probes, and add what is found.

        Couplings can appear as x moves, and a given pattern can be wrong.
        """
        lower, upper = self.limits or (0, 1)
        self.search = PatternSearch(np.broadcast_to(lower < upper, self.n).copy())
        self.stray = 0

    def price(self, has_products: bool) -> float:
        """The evaluations that the measurement still needs. A product counts as half of one.

        Rows of very unequal lengths make a search overrun its estimate, so it is assumed to need at
        least as many calls as it has had.
        """
        if not self.is_sparse:
            return _SCREENING_PRICE
        left = self.colours if self.search is None else max(self.search.calls_left, self.calls)
        return left / 2 if has_products else left

    def matrix(self) -> Any:
        """The measured Hessian, without entries that are mere rounding error.

        Those are false entries of the pattern, and even a few would add much fill to the factor.
        """
        parts = self.values, self.pattern.indices, self.pattern.indptr
        matrix = scipy.sparse.csr_array(parts, self.pattern.shape, copy=True)
        roots = np.sqrt(np.abs(matrix.diagonal()))
        sizes = np.repeat(roots, np.diff(matrix.indptr)) * roots[matrix.indices]
        matrix.data[np.abs(matrix.data) < _ROUNDING[self.bytes] * sizes] = 0
        matrix.eliminate_zeros()
        return matrix

    # ---- A series of probes ----

    def begin(self, f: float, g: Array, x: Array, trial: Array) -> None:
        size = max(_mean_size(trial), _mean_size(trial - x)) or 1.0
        self.base = {"f": f, "g": g.copy(), "size": size}
        self._prepare()

    def _prepare(self) -> None:
        self.colour, self.stray, self.has_paused = 0, 0, False
        if self.pattern is not None:
            self.colouring = self.colouring or Colouring(self.pattern)
            self.values = np.zeros(self.pattern.nnz)
        elif self.search is None:
            self.extend_pattern()

    def _factors(self) -> Array:
        """The next probe's move of each variable, before scaling to the size of x."""
        if self.search is not None:
            return self.search.move()
        assert self.colouring is not None
        return np.asarray(self.colouring.colours == self.colour, float)

    def perturbed(self, trial: Array) -> Array:
        """The next probe's point. Near a bound, a variable moves inwards, at most half way."""
        share = (_ENTRY_SHARES if self.search is None else _SEARCH_SHARES)[self.bytes]
        move = share * self._factors() * np.maximum(np.abs(trial), self.base["size"])
        if self.limits is not None:
            below, above = trial - self.limits[0], self.limits[1] - trial
            is_tight = np.where(move < 0, below, above) < 2 * np.abs(move)
            inward = np.where(above > below, np.abs(move), -np.abs(move))
            move = np.where(is_tight, inward.clip(-below / 2, above / 2), move)
        return np.asarray(trial + move, trial.dtype)

    def record(self, g: Array, trial: Array) -> bool:
        """Record the gradient at the probe, and return whether its change was finite."""
        change = np.subtract(g, self.gradient, dtype=float)
        change[g == self.gradient] = 0  # inf - inf would be NaN
        self.calls += 1
        if not np.isfinite(change).all():
            self.base["size"] /= 100
            return False
        steps = None if self.search else np.subtract(self.perturbed(trial), trial, dtype=float)
        self._take(change, steps)
        return True

    def begin_products(self) -> None:
        self._prepare()

    def multiply(self, product: Callable[[Array], Any]) -> None:
        factors = self._factors()
        self._take(product(factors), factors)

    def _take(self, change: Array, steps: Array | None) -> None:
        """Pass one probe's change in g to the search if there is one, or else to the colouring."""
        if self.search is None:
            assert self.colouring is not None and steps is not None
            self.colouring.fill(self.colour, change, steps, self.values)
            self.stray += self._count_stray(change, steps)
            self.colour += 1
            return
        before = self.search.stage
        self.search.record(change != 0)
        stage, is_first = self.search.stage, self.pattern is None
        self.has_paused = is_first and (before, stage) == ("screening", "searching")
        if stage == "found":
            found = self.search.pattern()
            self.pattern = found if is_first else found + self.pattern
            self.search = self.colouring = None
            self._prepare()
        elif stage == "dense" and not is_first:
            self.search, self.may_extend = None, False
            self._prepare()

    def _count_stray(self, change: Array, steps: Array) -> int:
        """Count the rows that changed by more than rounding though no variable in them moved."""
        is_stray = np.abs(change) > _ROUNDING[self.bytes] * np.abs(change).max()
        is_stray[self.pattern[np.flatnonzero(steps)].indices] = False
        if self.limits is not None:  # the search leaves out the variables that cannot move
            is_stray &= self.limits[0] < self.limits[1]
        return int(np.count_nonzero(is_stray))

    def end(self) -> tuple[float, Array] | None:
        base, self.base = self.base, {}
        return (float(base["f"]), base["g"]) if base else None

    def reset(self) -> None:
        self.base, self.search = {}, None

    # ---- Checkpoints ----

    @property
    def saved(self) -> dict[str, Any]:
        saved = {"colour": self.colour, "calls": self.calls, "is_coloured": bool(self.colouring)}
        saved |= {"stray": self.stray, "may_extend": self.may_extend}
        saved |= {f"base.{name}": value for name, value in self.base.items()}
        if self.search is not None:
            saved |= {f"search.{name}": value for name, value in self.search.state.items()}
        if self.pattern is not None:
            saved |= {f"pattern.{k}": getattr(self.pattern, k) for k in ("indices", "indptr")}
        return saved | {"values": self.values} if self.is_probing else saved

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.colour, self.calls = int(saved["colour"]), int(saved["calls"])
        self.stray, self.may_extend = int(saved["stray"]), bool(saved["may_extend"])
        if state := {k.removeprefix("search."): v for k, v in saved.items() if "search." in k}:
            self.search = PatternSearch.restored(state, self.n)
        if "pattern.indices" in saved or saved["is_coloured"]:
            indices, starts = saved["pattern.indices"], saved["pattern.indptr"]
            entries = np.ones(indices.size, bool), indices, starts
            self.pattern = scipy.sparse.csr_array(entries, (self.n, self.n))
            self.pattern.check_format(full_check=True)
            if (self.pattern != self.pattern.T).nnz or not self.pattern.diagonal().all():
                raise ValueError("its sparsity pattern is not symmetric")
            self.colouring = Colouring(self.pattern) if saved["is_coloured"] else None
        if "base.g" in saved:
            g = saved["base.g"].astype(f"f{self.bytes}").reshape(self.n)
            self.base = {"f": float(saved["base.f"]), "g": g, "size": float(saved["base.size"])}
            size = 0 if self.pattern is None else self.pattern.nnz
            self.values = saved["values"].astype(float).reshape(size)


def _mean_size(x: Array) -> float:
    return float(np.abs(x).mean(dtype=float))
