"""NIST's 54 nonlinear regressions with default options: how many are right, and how many lie."""

import argparse
import warnings
from functools import partial

import iminuit
import numpy as np
import scipy.optimize

import ywlcg
from benchmarks.problems.nist import read
from benchmarks.report import describe_machine, print_table


def tolerance(fit, f):
    """Six digits, or what the rounding of the data leaves: Lanczos1 fits exactly."""
    return 1e-6 * f + 1e-24 * fit.response @ fit.response


def is_right(fit, x):
    return bool(fit.value(x) - fit.least <= tolerance(fit, fit.least))


def still_falls(fit, x):
    """Levenberg-Marquardt gets lower from x. At another local minimum it does not."""
    f = fit.value(x)
    polished = scipy.optimize.least_squares(
        fit.residuals, x, fit.jacobian, method="lm", x_scale="jac", ftol=1e-14, xtol=1e-14
    )
    return bool(fit.value(polished.x) < f - tolerance(fit, f))


def outcome(solve, fit):
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        result = solve(fit)
        right = is_right(fit, result.x)
        lies = result.success and not right and still_falls(fit, result.x)
    return right, lies, right and not result.success, result.nfev


def with_gradient(minimize, fit, **options):
    return minimize(fit.value_and_gradient, fit.x0, jac=True, **options)


def without_gradient(minimize, fit, **options):
    return minimize(fit.value, fit.x0, **options)


def minuit(fit):
    """With a tolerance and a budget at which it can reach six digits."""
    solver = iminuit.Minuit(fit.value, fit.x0)
    solver.errordef, solver.tol = 1, 1e-9
    solver.migrad(ncall=100_000)
    return scipy.optimize.OptimizeResult(
        x=np.array(solver.values), success=solver.valid, nfev=solver.nfcn
    )


def solvers(call):
    return {
        "ywlcg": partial(call, ywlcg.minimize),
        **{
            f"SciPy {method}": partial(call, scipy.optimize.minimize, method=method)
            for method in ("BFGS", "CG", "L-BFGS-B")
        },
        "SciPy BFGS, tol=1e-14": partial(call, scipy.optimize.minimize, method="BFGS", tol=1e-14),
    }


def race(title, solvers, fits):
    rows = []
    for name, solve in solvers.items():
        right, lies, doubts, calls = np.array([outcome(solve, fit) for fit in fits]).T
        rows.append([name, right.sum(), lies.sum(), doubts.sum(), f"{np.median(calls):.0f}"])
        if name == "ywlcg":
            print("ywlcg misses", [fit.name for fit, ok in zip(fits, right, strict=True) if not ok])
    print_table([title, "Right", "False success", "False failure", "Median calls"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with NIST's 27 .dat files")
    all_fits = list(read(parser.parse_args().folder))
    describe_machine()
    race(f"Exact gradients ({len(all_fits)})", solvers(with_gradient), all_fits)
    race(
        f"No gradient ({len(all_fits)})", solvers(without_gradient) | {"iminuit": minuit}, all_fits
    )
