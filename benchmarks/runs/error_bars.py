"""Standard errors, profile intervals and refits, beside Minuit and SciPy's BFGS.

NIST certifies errors by the Gauss-Newton matrix, so the exact Hessian is the reference here.
"""

import argparse
import warnings

import iminuit
import numpy as np
import scipy.optimize
import scipy.special

import ywlcg
from benchmarks.problems import nist, regressions
from benchmarks.report import figure, print_table

RISE = 1.9207294  # of a negative log-likelihood, at 95%


def errors_of(hessian):
    scales = np.diag(hessian) ** -0.5
    return scales * np.sqrt(np.diag(np.linalg.inv(hessian * scales * scales[:, None])))


def nist_hessian(fit, x):
    """Central differences of the exact gradient, in extended precision."""
    x = x.astype(np.longdouble)
    moves = np.diag(1e-8 * x)
    rows = [fit.value_and_gradient(x + m)[1] - fit.value_and_gradient(x - m)[1] for m in moves]
    hessian = np.array(rows / (2e-8 * x[:, None]), float)
    return (hessian + hessian.T) / 2


def minuit_at(value, x, errordef, errors):
    """It starts at the answer, and with the exact errors as its steps."""
    minuit = iminuit.Minuit(value, x)
    minuit.errordef, minuit.errors = errordef, errors
    return minuit.migrad().hesse()


def compare_nist(folder):
    rows = []
    for fit in list(nist.read(folder))[1::2]:
        x = ywlcg.minimize(fit.value_and_gradient, fit.x0, jac=True).x
        errordef = fit.least / (fit.response.size - x.size)
        exact = errors_of(nist_hessian(fit, x)) * np.sqrt(2 * errordef)
        found = [
            ywlcg.covariance(fit.value_and_gradient, x, jac=True, errordef=errordef).stderr,
            ywlcg.covariance(fit.value, x, errordef=errordef).stderr,
            np.array(minuit_at(fit.value, x, errordef, exact).errors),
        ]
        rows.append([fit.name.split()[0], *(np.abs(each / exact - 1).max() for each in found)])
    header = ["Worst relative error", "ywlcg with jac", "ywlcg without", "iminuit"]
    worst = np.array([row[1:] for row in rows])
    totals = [[f"Within {share:.1%}", *(worst <= share).sum(axis=0)] for share in (1e-3, 1e-2)]
    print_table(header, [[name, *(f"{e:.0e}" for e in rest)] for name, *rest in rows] + totals)


def profile_costs(fun, x0):
    """Return MINOS's calls for all intervals, and then our figures with and without jac.

    Those are our share of its calls given `cov`, as MINOS is given HESSE's; the share if each
    interval measures its own covariance; and the worst miss in f.
    """
    result = ywlcg.minimize(fun, x0, jac=True)
    x, n = result.x, x0.size
    matrix = ywlcg.covariance(fun, result, jac=True).matrix
    minuit = minuit_at(lambda w: fun(w)[0], x, 0.5, np.sqrt(np.diag(matrix)))
    before = minuit.nfcn
    costs = [minuit.minos(cl=0.95).nfcn - before]

    def miss(i, end):
        bounds = [(end, end) if j == i else (None, None) for j in range(n)]
        start = x + matrix[i] / matrix[i, i] * (end - x[i])
        return abs(ywlcg.minimize(fun, start, jac=True, bounds=bounds).fun - result.fun - RISE)

    for form, jac in (fun, True), (lambda w: fun(w)[0], None):
        intervals = [ywlcg.profile_interval(form, result, i, jac=jac) for i in range(n)]
        misses = [miss(i, end) for i, interval in enumerate(intervals) for end in interval]
        cov = ywlcg.covariance(form, result, jac=jac)
        helped = [ywlcg.profile_interval(form, result, i, jac=jac, cov=cov) for i in range(n)]
        costs += [sum(each.nfev for each in run) / costs[0] for run in (helped, intervals)]
        costs.append(max(misses))
    return costs


def compare_profiles():
    rows = []
    for model, sizes in regressions.MODELS.items():
        for columns in (size for size in sizes if size <= 12):
            fun, x0 = model(np.random.default_rng(columns), columns)
            rows.append([model.__name__, x0.size, *profile_costs(fun, x0)])
    costs = np.array([row[3:] for row in rows])
    header = ["Model", "n", "MINOS's calls", "With jac / MINOS", "Without cov", "Miss"]
    header += ["No jac / MINOS", "Without cov", "Miss"]
    means = ["Geometric mean", "", "", *map(figure, np.exp(np.log(costs).mean(axis=0)))]
    print_table(header, [[*row[:3], *map(figure, row[3:])] for row in rows] + [means])


def logit(w, design, seen):
    scores = design @ w
    f = np.sum(np.logaddexp(0, scores) - seen * scores)
    return f, (scipy.special.expit(scores) - seen) @ design


def bootstrap_costs(n, is_standardised):
    rng, gtol = np.random.default_rng(n), 1e-4
    design, signal = regressions.survey(rng, n)
    if is_standardised:
        design[:, 1:] = (design - design.mean(axis=0))[:, 1:] / design.std(axis=0)[1:]
    seen = 1.0 * (signal + rng.logistic(size=signal.size) > 0)
    x = ywlcg.minimize(logit, np.zeros(n), (design, seen), jac=True).x
    cov = ywlcg.covariance(logit, x, jac=True, args=(design, seen))
    options, calls = {"gtol": gtol, "hess_inv0": cov.matrix}, []
    for rows in rng.integers(seen.size, size=(50, seen.size)):
        args = design[rows], seen[rows]
        ours = ywlcg.minimize(logit, x, args, jac=True, precond=cov, gtol=gtol)
        theirs = scipy.optimize.minimize(logit, x, args, "BFGS", True, options=options)
        calls.append([ours.nfev, theirs.nfev])
    return [n, "standard" if is_standardised else "raw", *map(figure, np.mean(calls, axis=0))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="of NIST's .dat files")
    folder = parser.parse_args().folder
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if folder:
            compare_nist(folder)
        compare_profiles()
        rows = [bootstrap_costs(n, each) for n in (2, 5, 12, 30) for each in (False, True)]
        print_table(["Calls in a refit: n", "Units", "precond=cov", "BFGS, hess_inv0"], rows)
