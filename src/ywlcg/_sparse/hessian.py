"""A factor of the Hessian as the preconditioner: the caller's, or one that the run measures."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._arguments.arrays import Array
from .._arguments.bounds import Limits
from .._arguments.hessian import GivenHessian
from .._built.candidate import Stage
from .factor import Factor, diagonal_factor, factorise, forecast
from .measuring import Measurement

_MOST_ENTRIES = 2e8  # of a factor
_MOST_PRICE = 2e4  # of a factor, in steps
_STEP_FLOPS = 100  # for each variable: as long as a step takes on a cheap objective
_OVERHEAD = 150  # steps: as long as it takes to decode and order a pattern, and begin a factor
_RENEWAL_SHARE = 0.7  # of its calls: the steps for which a stale Hessian still serves
_STALE = 0.1  # |log(s'Hs / s'y)|
_MOVED = 1e-4  # of the whole path: over less, no new Hessian would differ
_WRONG = 100  # (s'Hs)(y'H^-1 y) / (s'y)^2, which is 1 for the true Hessian
_TRIAL = 100  # steps: from a poor start, even the true Hessian fits badly
_EXACT_SHIFT = 1e-10
_MOST_POSTPONEMENTS = 3


class SparseHessian:
    name = "hessian"

    def __init__(self, given: GivenHessian, like: Array, limits: Limits | None) -> None:
        self.given, self.limits = given, limits
        self.measurement = Measurement(like, limits, given.pattern)
        self.matrix: Any = None
        self.factor: Factor | None = None
        self.free: Array | None = None  # the variables that the factor covers
        self.counts = dict.fromkeys(
            ["factorisations", "steps", "age", "postponed", "is_new", "is_diagonal"], 0
        )
        self.figures = {"flops": 0.0, "entries": 0.0, "scale": 1.0, "shift_hint": 0.0}
        self.figures |= dict.fromkeys(["staleness", "misfit", "path", "whole_path"], 0.0)

    @property
    def is_stated(self) -> bool:
        return self.given.is_stated

    @property
    def _factor_price(self) -> float:
        return self.figures["flops"] / (_STEP_FLOPS * self.measurement.n)

    @property
    def price(self) -> float:
        if self.is_stated:
            return 0
        overhead = _OVERHEAD if self.measurement.is_sparse else 0
        return self.measurement.price(bool(self.given.product)) + overhead + self._factor_price

    @property
    def is_promising(self) -> bool:
        return self.measurement.is_sparse or self.is_stated

    @property
    def is_exact(self) -> bool:
        return (
            self.given.matrix is None
            and self.factor is not None
            and self.factor.shift <= _EXACT_SHIFT
            and not self.factor.flipped
            and not self.counts["is_diagonal"]
            and self.figures["staleness"] < math.log(2)
        )

    def report(self, is_on: bool) -> dict[str, Any] | None:
        if self.matrix is None:
            return None
        source = "hess_sparsity" if self.is_stated and not self.given.matrix else "found"
        return {
            "source": source if self.measurement.colouring else "hess",
            "nonzeros": int(getattr(self.matrix, "nnz", self.matrix.size)),
            "colours": self.measurement.colours,
            "calls": self.measurement.calls,
            "factorisations": self.counts["factorisations"],
            "factor": "diagonal" if self.counts["is_diagonal"] else "Cholesky",
            "steps": self.counts["steps"],
            "on": is_on,
        }

    # ---- Measuring ----

    def wants_renewal(self, is_due: bool) -> bool:
        """The caller's functions need no probes, so `learn` calls them, at the new iterate."""
        return not self.given.has_code and self._is_stale(self.measurement.colours)

    def _is_stale(self, calls: int) -> bool:
        """Once it fits no longer, and has served for about as long as a new one would take."""
        figures = self.figures
        is_shifted = self.factor is not None and self.factor.shift > _EXACT_SHIFT
        return (
            (figures["staleness"] > _STALE or is_shifted or self.counts["age"] > _TRIAL + calls)
            and figures["path"] > _MOVED * figures["whole_path"]
            and self.counts["age"] >= _RENEWAL_SHARE * calls + self._refactor_wait()
        )

    def _refactor_wait(self) -> float:
        """In steps, each of which now includes a solve."""
        step = _STEP_FLOPS * self.measurement.n + 10 * self.figures["entries"]
        return 2 + self.figures["flops"] / step / 10

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        measurement = self.measurement
        if measurement.is_probing:
            if not (math.isfinite(f) and measurement.record(g, trial)):
                return self._as_before()
            return self._go_on(trial, measurement.gradient)
        is_usable = is_lower and bool(np.isfinite(g).all())
        if self.given.matrix or self.given.product:
            return self._from_caller(trial if is_usable else x, g if is_usable else None)
        self.counts["postponed"] += 1
        if not (is_usable or self.counts["postponed"] > _MOST_POSTPONEMENTS) or not math.isfinite(
            f
        ):
            return self._as_before()
        self.counts["postponed"] = 0
        measurement.begin(f, g, x, trial)
        return self._go_on(trial, g)

    def _as_before(self) -> Stage:
        return Stage.WAITING if self.factor is None else Stage.ON

    def _from_caller(self, point: Array, g: Array | None, s: Array | None = None) -> Stage:
        product: Any = self.given.product and partial(self.given.product, point)
        if self.given.matrix:
            matrix = self.given.matrix(point)
            if not isinstance(matrix, LinearOperator):
                is_kept = s is not None and self._is_no_news(matrix, s)
                return Stage.ON if is_kept else self._take(matrix, point, g)
            product = matrix.matvec
        stage = Stage.PROBING
        self.measurement.begin_products()
        while stage == Stage.PROBING:
            self.measurement.multiply(product)
            stage = self._go_on(point, g)
        return stage

    def _go_on(self, point: Array, g: Array | None) -> Stage:
        measurement = self.measurement
        if measurement.is_dense:
            return Stage.OFF
        if measurement.has_paused and not self.is_stated:
            return Stage.WAITING
        if not measurement.is_done:
            return Stage.PROBING
        matrix = measurement.matrix()
        if not self.figures["entries"]:
            self._foresee(matrix)
            if not self.is_stated and self._factor_price > measurement.calls + _OVERHEAD:
                return Stage.WAITING  # until the run has earned that too
        return self._take(matrix, point, g)

    def _foresee(self, pattern: Any) -> None:
        if not isinstance(pattern, np.ndarray):
            foreseen = forecast(scipy.sparse.csr_array(pattern))
            entries, flops = foreseen.entries, foreseen.flops
        else:  # LAPACK is ten times as fast
            entries, flops = pattern.size / 2, len(pattern) ** 3 / 30
        if entries > _MOST_ENTRIES or flops > _MOST_PRICE * _STEP_FLOPS * self.measurement.n:
            entries, flops, self.counts["is_diagonal"] = self.measurement.n, 0, 1
        self.figures |= {"entries": max(entries, 1), "flops": flops}

    def _take(self, matrix: Any, x: Array, g: Array | None) -> Stage:
        if not self.figures["entries"]:
            self._foresee(matrix)
        self.matrix, self.counts["is_new"] = matrix, 1
        self.figures |= {"staleness": 0.0, "path": 0.0}
        self._factorise(self._free(x, g))
        return Stage.OFF if self.factor is None else Stage.ON

    def _factorise(self, free: Array | None, is_new: bool = True) -> None:
        if is_new:
            self.figures["shift_hint"] = 0.0 if self.factor is None else self.factor.shift
            self.counts |= {"age": 0, "factorisations": self.counts["factorisations"] + 1}
        self.factor, self.free = None, free  # first, as a factor may fill the RAM
        if self.counts["is_diagonal"]:
            self.factor = diagonal_factor(self.matrix)
        else:
            self.factor = factorise(self.matrix, free, first_shift=self.figures["shift_hint"])

    def _free(self, x: Array, g: Array | None) -> Array | None:
        if self.limits is None:
            return None
        lower, upper = self.limits
        g = np.zeros(1) if g is None else g
        free: Array = ((x > lower) | (g < 0)) & ((x < upper) | (g > 0))
        return free

    def nudge(self, trial: Array) -> None:
        if self.measurement.is_probing:
            trial[:] = self.measurement.nudged(trial)

    def first_values(self) -> tuple[float, Array] | None:
        return self.measurement.end()

    def spoils_pairs(self) -> bool:
        is_new, self.counts["is_new"] = self.counts["is_new"], 0
        return bool(is_new)

    def reset(self) -> None:
        self.measurement.reset()
        self.matrix = self.factor = None

    # ---- Preconditioning ----

    def wants_pair(self) -> bool:
        self.counts["steps"] += 1
        self.counts["age"] += 1
        return True

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        figures, length, sy = self.figures, math.sqrt(s @ s), s @ y
        ratio = s @ (self.matrix @ s) / sy
        figures["path"] += length
        figures["whole_path"] += length
        if self.counts["age"] > 1:  # the first step was not its own
            figures["staleness"] = max(
                figures["staleness"], abs(math.log(ratio)) if ratio > 0 else 9
            )
        if self._check_fit(s, y, ratio) == Stage.OFF:
            return Stage.OFF
        if self.given.has_code and self._is_stale(0):
            point = (x + s).astype(x.dtype)
            point = point if self.limits is None else point.clip(*self.limits)
            stage = self._from_caller(point, g, s)
            self.counts["age"] = 1
            return stage
        return Stage.ON

    def _is_no_news(self, matrix: Any, s: Array) -> bool:
        """An approximate Hessian never fits. A new one like it would only cost the pairs."""
        change = abs(s @ (matrix @ s) / (s @ (self.matrix @ s)) - 1)
        return not change > _STALE * min(self.figures["staleness"], 1)

    def _check_fit(self, s: Array, y: Array, ratio: float) -> Stage:
        """Drop a Hessian that keeps fitting the steps badly.

        The caller's may be wrong, and a pattern may change with x.
        """
        assert self.factor is not None
        figures, sy = self.figures, s @ y
        if self.counts["age"] > 1 and 0.5 < ratio < 2:
            figures["scale"], figures["misfit"] = 1.0, 0.9 * figures["misfit"] - 0.1
            return Stage.ON
        yhy = y @ self.factor.solve(y)
        if self.given.matrix and yhy > 0 and self.counts["age"] > 1:
            figures["scale"] = sy / yhy
        excess = abs(ratio) * yhy / sy / _WRONG
        figures["misfit"] += (math.log(excess) - figures["misfit"]) / 10 if excess > 0 else 0
        return Stage.OFF if figures["misfit"] > 0 and self.counts["steps"] > _TRIAL else Stage.ON

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        free = self._free(x, g)
        has_changed = free is not None and (free != self.free).any()
        if has_changed and self.counts["age"] >= self._refactor_wait():
            self._factorise(free)
        if self.factor is None:
            raise MemoryError("the Hessian cannot be factorised")
        if free is None:
            return self.figures["scale"] * self.factor.solve(q.astype(float))
        return self.figures["scale"] * self.factor.solve(np.where(free, q, 0.0)) * free

    # ---- Checkpoints ----

    @property
    def known(self) -> dict[str, Any]:
        known = {**self.counts, **self.figures, **self.measurement.known}
        known |= {"has_factor": self.factor is not None, "is_stated": self.is_stated}
        if scipy.sparse.issparse(self.matrix):
            known |= {f"matrix.{k}": getattr(self.matrix, k) for k in ("data", "indices", "indptr")}
        elif self.matrix is not None:
            known["matrix"] = self.matrix
        return known if self.free is None else known | {"free": self.free}

    def restore(self, known: Mapping[str, Array]) -> None:
        """The factor is computed again."""
        n = self.measurement.n
        self.counts = {name: int(known[name]) for name in self.counts}
        self.figures = {name: float(known[name]) for name in self.figures}
        self.measurement.restore(known)
        if "matrix.data" in known:
            parts = (known[f"matrix.{name}"] for name in ("data", "indices", "indptr"))
            self.matrix = scipy.sparse.csr_array(tuple(parts), (n, n))
            self.matrix.check_format(full_check=True)
        elif "matrix" in known or known["has_factor"]:
            self.matrix = known["matrix"].reshape(n, n)
        if known["has_factor"]:
            free = None if self.limits is None else known["free"].astype(bool).reshape(n)
            self._factorise(free, is_new=False)
