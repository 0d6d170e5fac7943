"""Fits by scikit-learn and statsmodels, as they are and with SciPy routed to ywlcg.compat."""

import contextlib
import warnings
from unittest import mock

import numpy as np
import scipy.optimize
import statsmodels.api as sm
from sklearn import datasets, gaussian_process, linear_model, neural_network
from sklearn.preprocessing import scale
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from benchmarks.report import describe_machine, print_table
from ywlcg import compat


def scaled(load):
    features, target = load(return_X_y=True)
    return scale(features), target


def carbon_dioxide():
    return sm.datasets.co2.load_pandas().data["co2"].resample("MS").mean().ffill()[-120:]


def gaussian_process_fit():
    features, target = scaled(datasets.load_diabetes)
    kernels = gaussian_process.kernels
    kernel = kernels.ConstantKernel() * kernels.RBF() + kernels.WhiteKernel()
    gaussian_process.GaussianProcessRegressor(kernel).fit(features[:150], scale(target[:150]))


def negative_binomial_fit():
    visits = sm.datasets.randhie.load_pandas()
    sm.NegativeBinomial(visits.endog[:3000], sm.add_constant(visits.exog[:3000])).fit(disp=0)


def mixed_model_fit(seed=0):
    """Three random slopes."""
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(60), 10)
    design = sm.add_constant(rng.normal(size=(600, 3)))
    slopes = 1 + rng.normal(size=(60, 4)) * [1, 0.7, 0.4, 0.2]
    target = np.sum(design * slopes[groups], axis=1) + rng.normal(size=600)
    return sm.MixedLM(target, design, groups, exog_re=design).fit(method="bfgs")


def multinomial_fit():
    votes = sm.datasets.anes96.load_pandas()
    sm.MNLogit(votes.endog, sm.add_constant(votes.exog)).fit(method="bfgs", maxiter=500, disp=0)


def fitting(model, load):
    return lambda: model.fit(*scaled(load))


FITS = {
    "logistic": fitting(linear_model.LogisticRegression(), datasets.load_digits),
    "Poisson": fitting(linear_model.PoissonRegressor(), datasets.load_diabetes),
    "Huber": fitting(linear_model.HuberRegressor(), datasets.load_diabetes),
    "positive ridge": fitting(linear_model.Ridge(positive=True), datasets.load_diabetes),
    "MLP": fitting(
        neural_network.MLPClassifier(20, solver="lbfgs", random_state=0), datasets.load_digits
    ),
    "Gaussian process": gaussian_process_fit,
    "negative binomial": negative_binomial_fit,
    "mixed model": mixed_model_fit,
    "multinomial logit": multinomial_fit,
    "SARIMAX": lambda: sm.tsa.SARIMAX(
        carbon_dioxide(), order=(1, 1, 1), seasonal_order=(0, 1, 1, 12)
    ).fit(disp=0),
    "ETS": lambda: ETSModel(carbon_dioxide(), trend="add", seasonal="add").fit(disp=0),
}


def watch(fit, module):
    """Return the last solve's f, the calls of every objective, and the warnings."""
    calls, values = [], []

    def counting(solve):
        def counted(fun, *args, **options):
            result = solve(lambda *at: calls.append(None) or fun(*at), *args, **options)
            values.append(result[1] if isinstance(result, tuple) else result.fun)
            return result

        return counted

    with contextlib.ExitStack() as stack, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name in compat.__all__:
            solve = counting(getattr(module, name))
            stack.enter_context(mock.patch.object(scipy.optimize, name, solve))
        fit()
    return float(np.squeeze(values[-1])), len(calls), {w.category.__name__ for w in caught}


if __name__ == "__main__":
    describe_machine()
    rows = []
    for title, fit in FITS.items():
        (f, calls, warned), (our_f, our_calls, we_warned) = (
            watch(fit, module) for module in (scipy.optimize, compat)
        )
        new = ", ".join(sorted(we_warned - warned)) or "none"
        rows.append([title, calls, our_calls, f"{f:.10g}", f"{our_f:.10g}", new])
    header = ["Calls, SciPy", "Calls, `compat`", "f, SciPy", "f, `compat`", "New warnings"]
    print_table(["Fit", *header], rows)
