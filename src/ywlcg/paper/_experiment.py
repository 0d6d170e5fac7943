"""Runs the paper's three algorithms over problems and sizes."""

import sys
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from .. import problems as problem_set
from .._minimize import minimize
from .._status import Status
from ..problems import Problem

SIZES = (3000, 6000, 12000, 30000)
ALGORITHMS: Mapping[int, Mapping[str, str]] = {
    1: {"method": "mtths", "line_search": "ywl"},
    2: {"method": "ttprp", "line_search": "ywl"},
    3: {"method": "ttprp", "line_search": "wolfe"},
}
# The options for safeguarded=True, in place of the paper's preset.
_SAFEGUARDED = {"gtol": 1e-6, "maxfun": 5000, "memory": 0, "psi": 1e-3}


@dataclass(frozen=True)
class Outcome:
    """One run. Under the paper's rules `ni` and `nfg` follow its way of counting."""

    problem: int
    n: int
    algorithm: int
    ni: int
    nfg: int
    cpu_seconds: float
    f: float
    gradient_norm: float  # Euclidean
    largest_gradient: float
    status: Status
    success: bool


def _run_one(problem: Problem, algorithm: int, options: Mapping[str, Any]) -> Outcome:
    x0 = problem.x0
    settings: dict[str, Any] = {**ALGORITHMS[algorithm], **options}
    # Wall time equals CPU time on one thread, and is far finer than some systems' CPU clocks.
    started = time.perf_counter()
    result = minimize(problem, x0, **settings)
    seconds = time.perf_counter() - started
    return Outcome(
        problem=problem.number,
        n=problem.n,
        algorithm=algorithm,
        ni=result.get("paper_ni", result.nit),
        nfg=result.get("paper_nfg", result.nfev),
        cpu_seconds=seconds,
        f=result.fun,
        gradient_norm=float(np.sqrt(np.square(result.jac).sum())),
        largest_gradient=float(np.abs(result.jac).max()),
        status=Status(result.status),
        success=result.success,
    )


def _show_progress(done: int, total: int, width: int = 40) -> None:
    """Draw a progress bar without tqdm. Outside a terminal, draw it only when it grows."""
    filled = width * done // total
    if sys.stderr.isatty() or filled > width * (done - 1) // total:
        bar = f"[{'#' * filled:{width}}] {done}/{total} runs"
        print(f"\r{bar}", end="\n" if done == total else "", file=sys.stderr, flush=True)


def run_experiment(
    problems: Iterable[int | str] | None = None,
    sizes: Iterable[int] = SIZES,
    *,
    safeguarded: bool = False,
    progress: bool = False,
    **options: Any,
) -> list[Outcome]:
    """Run Algorithms 1, 2 and 3 on these problems (by default all 52) at these sizes.

    With ``safeguarded=True``, the real line search replaces the paper's trial steps, and a run
    succeeds only if it reaches max|g| <= 1e-6 within 5,000 evaluations. The paper's constants
    stay. Other ``options`` go to `ywlcg.minimize`.
    """
    keys = problem_set.names() if problems is None else problems
    cases = {(p.number, p.n): p for p in (problem_set.get(*each) for each in product(keys, sizes))}
    rules: dict[str, Any] = {**(_SAFEGUARDED if safeguarded else {"preset": "paper"}), **options}
    outcomes = []
    for problem in cases.values():
        # Warm the caches, so that Algorithm 1 is not timed on cold ones.
        minimize(problem, problem.x0, maxfun=3, memory=0)
        for algorithm in ALGORITHMS:
            outcomes.append(_run_one(problem, algorithm, rules))
            if progress:
                _show_progress(len(outcomes), len(cases) * len(ALGORITHMS))
    return outcomes
