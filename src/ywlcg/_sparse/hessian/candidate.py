"""A factor of the Hessian as the preconditioner: the caller's, or one that the run measures."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Any, TypeVar

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from ..._arguments.arrays import Array
from ..._arguments.bounds import Limits
from ..._arguments.hessian import GivenHessian
from ..._built.candidate import Stage
from ..factor import Factor, diagonal_factor, factorise
from ..measuring import Measurement
from .cost import FactorCost
from .fit import STALE, TRIAL_STEPS, Fit

_OVERHEAD = 100  # decoding, colouring and ordering a pattern take about this many steps' time
# The chooser waits for several times the price, in case a try fails. A try with a known pattern
# cannot fail, so its price is divided by this.
_KNOWN_PATTERN_DISCOUNT = 3
_RENEWAL_SHARE = 0.7  # a stale Hessian is kept for this many steps per call that it cost
_FEWEST_RENEWAL_STEPS = 10  # assembling and ordering a Hessian take about this many steps' time
_REFACTOR_SHARE = 0.1  # a factor is kept for at least this share of the time it took to make
# The steps to wait between searches for missing entries, per colour. A search takes about twice as
# many calls.
_SEARCH_STEPS_PER_COLOUR = 2
_DENSE_STEPS_PER_VARIABLE = 1 / 3  # that dense BFGS takes on a problem that suits it
_OVERRUN = 1.5  # a search pauses if it is predicted to cost this many times its price
_EXACT_SHIFT = 1e-10  # a shift up to this only offsets rounding, so H counts as unshifted
_MOST_POSTPONEMENTS = 3  # how many times a measurement may wait for a trial point that lowers f

_Record = TypeVar("_Record", "State", Fit, FactorCost)


@dataclass
class State:
    factorisations: int = 0
    postponements: int = 0  # how many times the measurement that is due has been put off
    allowance: float = math.inf  # the search pauses rather than take the total calls beyond this
    repeats: int = 0  # how many times in a row the caller's Hessian has come back unchanged
    is_new: bool = False  # the matrix has changed since the L-BFGS pairs were stored
    shift_hint: float = 0.0  # the previous factor's shift, where the search for this one's began
    scale: float = 1.0  # multiplies the inverse, as the caller's Hessian may be off by a factor


class SparseHessian:
    """A `Candidate`. It decides when to form the Hessian, and when to factorise it."""

    name = "hessian"

    def __init__(self, given: GivenHessian, like: Array, limits: Limits | None) -> None:
        self.given, self.limits = given, limits
        self.measurement = Measurement(like, limits, given.pattern)
        self.matrix: Any = None
        self.factor: Factor | None = None
        self.free: Array | None = None  # the variables that the factor covers
        self.state, self.fit, self.cost = State(), Fit(), FactorCost()

    @property
    def is_stated(self) -> bool:
        return self.given.is_stated

    @property
    def price(self) -> float:
        if self.is_stated:
            return 0
        probes = self.measurement.price(bool(self.given.product))
        if self.cost.is_known:
            return (probes + self.cost.plain_steps) / _KNOWN_PATTERN_DISCOUNT
        return probes + _OVERHEAD if self.measurement.is_sparse else probes

    @property
    def is_likely_to_work(self) -> bool:
        return self.measurement.is_sparse or self.is_stated

    @property
    def beats_dense(self) -> bool:
        is_cheap = self.price <= _DENSE_STEPS_PER_VARIABLE * self.measurement.n
        return self.is_likely_to_work and (is_cheap or self.factor is not None)

    @property
    def is_exact(self) -> bool:
        return (
            self.given.matrix is None
            and self.factor is not None
            and self.factor.shift <= _EXACT_SHIFT
            and not self.factor.flipped
            and not self.cost.is_diagonal
            and self.fit.staleness < math.log(2)
        )

    def report(self, is_on: bool) -> dict[str, Any] | None:
        if self.matrix is None:
            return None
        source = "hess_sparsity" if self.is_stated and not self.given.matrix else "found"
        return {
            "source": source if self.measurement.colouring else "hess",
            "nonzeros": int(self.matrix.size),
            "colours": self.measurement.colours,
            "calls": self.measurement.calls,
            "factorisations": self.state.factorisations,
            "factor": "diagonal" if self.cost.is_diagonal else "Cholesky",
            "steps": self.fit.steps,
            "on": is_on,
        }

    # ---- When to renew ----

    def wants_renewal(self, is_due: bool) -> bool:
        """Whether to measure again. `hess` and `hessp` need no probes: `learn` calls them."""
        return not self.given.has_code and (
            self._wants_search() or self._is_stale(self._renewal_steps)
        )

    def _wants_search(self) -> bool:
        """Whether to search for entries that the pattern lacks. Searches get ever rarer."""
        fit, measurement = self.fit, self.measurement
        wait = 0 if self.given.has_code else _SEARCH_STEPS_PER_COLOUR * measurement.colours
        return (
            measurement.colours > 0
            and measurement.may_extend
            and fit.steps >= 2 * fit.searched_at
            and (fit.is_wrong or (measurement.stray > 0 and fit.steps >= fit.searched_at + wait))
        )

    def _extend_pattern_if_due(self) -> None:
        if self._wants_search():
            self.measurement.extend_pattern()
            self.fit.searched_at = self.fit.steps

    @property
    def _renewal_steps(self) -> float:
        return max(_RENEWAL_SHARE * self.measurement.colours, _FEWEST_RENEWAL_STEPS)

    def _is_stale(self, steps: float) -> bool:
        """Whether the Hessian no longer fits, and has been used for at least these steps."""
        fit = self.fit
        is_shifted = self.factor is not None and self.factor.shift > _EXACT_SHIFT
        return (
            (fit.staleness > STALE or is_shifted or fit.age > TRIAL_STEPS + steps)
            and fit.has_moved
            and fit.age >= steps + self._least_age() + self.state.repeats
        )

    def _least_age(self) -> float:
        """The least age at which a factor is replaced. At age 2 it has given one direction."""
        return 2 + int(_REFACTOR_SHARE * self.cost.preconditioned_steps)

    def _is_unchanged(self, matrix: Any, s: Array) -> bool:
        """Whether a new matrix has much the same curvature along s as the old one.

        Adopting such a matrix would gain nothing, and would discard the L-BFGS pairs.
        """
        change = abs(s @ (matrix @ s) / (s @ (self.matrix @ s)) - 1)
        return not change > STALE * min(self.fit.staleness, 1)

    # ---- Forming the matrix ----

    def record(self, f: float, g: Array, x: Array, trial: Array, is_lower: bool) -> Stage:
        measurement, state = self.measurement, self.state
        if measurement.is_probing:
            if not (math.isfinite(f) and measurement.record(g, trial)):
                return self._unchanged_stage()
            return self._next_stage(trial, measurement.gradient)
        is_usable = is_lower and bool(np.isfinite(g).all())
        if self.given.has_code:
            return self._form_from_given(trial, g) if is_usable else self._form_from_given(x, None)
        state.postponements += 1
        if not (math.isfinite(f) and (is_usable or state.postponements > _MOST_POSTPONEMENTS)):
            return self._unchanged_stage()
        state.postponements = 0
        self._extend_pattern_if_due()
        is_priced = measurement.is_sparse and self.factor is None and not self.is_stated
        price = measurement.price(has_products=False) if is_priced else math.inf
        state.allowance = measurement.calls + _OVERRUN * price
        measurement.begin(f, g, x, trial)
        return self._next_stage(trial, g)

    def perturb(self, trial: Array) -> None:
        if self.measurement.is_probing:
            trial[:] = self.measurement.perturbed(trial)

    def end_probes(self) -> tuple[float, Array] | None:
        return self.measurement.end()

    def _unchanged_stage(self) -> Stage:
        """The stage to return to when a try is put off or a probe fails."""
        return Stage.WAITING if self.factor is None else Stage.ON

    def _form_from_given(self, point: Array, g: Array | None, s: Array | None = None) -> Stage:
        """Form the matrix from `hess` or `hessp`. s, if given, is the step that led to `point`."""
        product: Any = self.given.product and partial(self.given.product, point)
        if self.given.matrix:
            matrix = self.given.matrix(point)
            if not isinstance(matrix, LinearOperator):
                is_kept = s is not None and self._is_unchanged(matrix, s)
                self.state.repeats = self.state.repeats + 1 if is_kept else 0
                return Stage.ON if is_kept else self._adopt(matrix, point, g)
            product = matrix.matvec
        stage = Stage.PROBING
        self._extend_pattern_if_due()
        self.measurement.begin_products()
        while stage == Stage.PROBING:
            self.measurement.multiply(product)
            stage = self._next_stage(point, g)
        return stage

    def _next_stage(self, point: Array, g: Array | None) -> Stage:
        """The stage after a probe. A costly search or factor is put off until the run is longer."""
        measurement = self.measurement
        if measurement.is_dense:
            return Stage.OFF
        search = measurement.search
        has_overrun = search and measurement.calls + search.calls_left > self.state.allowance
        if has_overrun or (measurement.has_paused and not self.is_stated):
            return Stage.WAITING
        if not measurement.is_done:
            return Stage.PROBING
        matrix = measurement.matrix()
        if not self.cost.is_known:
            self.cost = FactorCost.of(matrix)
            if self.price > measurement.calls + _OVERHEAD:
                return Stage.WAITING
        return self._adopt(matrix, point, g)

    # ---- Factorising ----

    def _adopt(self, matrix: Any, x: Array, g: Array | None) -> Stage:
        if not self.cost.covers(matrix):
            self.cost = FactorCost.of(matrix)
        self.matrix, self.state.is_new = matrix, True
        self.fit.renew()
        self._renew_factor(self._free(x, g))
        return Stage.OFF if self.factor is None else Stage.ON

    def _renew_factor(self, free: Array | None) -> None:
        self.state.shift_hint = 0.0 if self.factor is None else self.factor.shift
        self.state.factorisations += 1
        self.fit.age = 0
        self._factorise(free)

    def _factorise(self, free: Array | None) -> None:
        self.factor, self.free = None, free  # first, as two factors may not fit in RAM
        if self.cost.is_diagonal:
            self.factor = diagonal_factor(self.matrix)
        else:
            self.factor = factorise(self.matrix, free, first_shift=self.state.shift_hint)

    def _free(self, x: Array, g: Array | None) -> Array | None:
        """A mask of the variables that are not active at a bound, or None without bounds."""
        if self.limits is None:
            return None
        lower, upper = self.limits
        g = np.zeros(1) if g is None else g
        free: Array = ((x > lower) | (g < 0)) & ((x < upper) | (g > 0))
        return free

    def invalidates_pairs(self) -> bool:
        is_new, self.state.is_new = self.state.is_new, False
        return is_new

    def reset(self) -> None:
        self.measurement.reset()
        self.matrix = self.factor = None

    # ---- Preconditioning ----

    def wants_pair(self) -> bool:
        self.fit.steps += 1
        self.fit.age += 1
        return True

    def learn(self, s: Array, y: Array, x: Array, g: Array) -> Stage:
        self._compare(s, y)
        if self.fit.is_wrong and not self._wants_search():
            return Stage.OFF
        if not (self.given.has_code and (self._wants_search() or self._is_stale(0))):
            return Stage.ON
        point = (x + s).astype(x.dtype)
        stage = self._form_from_given(
            point if self.limits is None else point.clip(*self.limits), g, s
        )
        self.fit.age = 1  # the next direction comes from the new matrix
        return stage

    def _compare(self, s: Array, y: Array) -> None:
        """Record how well the matrix fits a step. The solve for y'H^-1 y is skipped if it fits."""
        assert self.factor is not None
        fit, sy = self.fit, s @ y
        ratio = s @ (self.matrix @ s) / sy
        fit.record_step(math.sqrt(s @ s), ratio)
        if fit.chose_latest_step and 0.5 < ratio < 2:
            self.state.scale = 1.0
            fit.record_misfit(1)
            return
        yhy = y @ self.factor.solve(y)
        if yhy > 0 and fit.chose_latest_step:
            self.state.scale = sy / yhy
        fit.record_misfit(abs(ratio) * yhy / sy)

    def apply(self, q: Array, x: Array, g: Array) -> Array:
        free = self._free(x, g)
        has_changed = free is not None and (free != self.free).any()
        if has_changed and self.fit.age >= self._least_age():
            self._renew_factor(free)
        if self.factor is None:
            raise MemoryError("the Hessian cannot be factorised")
        if free is None:
            return self.state.scale * self.factor.solve(q.astype(float))
        return self.state.scale * self.factor.solve(np.where(free, q, 0.0)) * free

    # ---- Checkpoints ----

    @property
    def saved(self) -> dict[str, Any]:
        saved = asdict(self.state) | asdict(self.fit) | asdict(self.cost) | self.measurement.saved
        saved |= {"has_factor": self.factor is not None, "is_stated": self.is_stated}
        if scipy.sparse.issparse(self.matrix):
            saved |= {f"matrix.{k}": getattr(self.matrix, k) for k in ("data", "indices", "indptr")}
        elif self.matrix is not None:
            saved["matrix"] = self.matrix
        return saved if self.free is None else saved | {"free": self.free}

    def restore(self, saved: Mapping[str, Array]) -> None:
        """The inverse of `saved`. The factor is not stored, so it is computed again."""
        n = self.measurement.n
        self.state, self.fit = _restored(State, saved), _restored(Fit, saved)
        self.cost = _restored(FactorCost, saved)
        self.measurement.restore(saved)
        if "matrix.data" in saved:
            parts = (saved[f"matrix.{name}"] for name in ("data", "indices", "indptr"))
            self.matrix = scipy.sparse.csr_array(tuple(parts), (n, n))
            self.matrix.check_format(full_check=True)
        elif "matrix" in saved or saved["has_factor"]:
            self.matrix = saved["matrix"].reshape(n, n)
        if saved["has_factor"]:
            self._factorise(None if self.limits is None else saved["free"].astype(bool).reshape(n))


def _restored(record: type[_Record], saved: Mapping[str, Array]) -> _Record:
    """Read a dataclass from a checkpoint, giving each field the type of its default."""
    types: dict[str, Any] = {field.name: type(field.default) for field in fields(record)}
    return record(**{name: kind(saved[name]) for name, kind in types.items()})
