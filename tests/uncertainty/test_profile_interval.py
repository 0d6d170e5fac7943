"""Profile intervals, against closed forms and SciPy's root finder."""

import pickle

import numpy as np
import pytest
from likelihoods import Logit
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import Recorded

from ywlcg import covariance, minimize, profile_interval

pytestmark = pytest.mark.filterwarnings("error")
BOTH = pytest.mark.parametrize("jac", [True, None])
ANALYTIC = pytest.mark.parametrize("jac", ["cs", None])
RISE = stats.chi2.ppf(0.95, 1) / 2


def held_at(model, x, index, value):
    """The least f by Newton's method, in small moves of the parameter."""
    x, rest = x.copy(), np.arange(x.size) != index
    for held in np.append(np.linspace(x[index], value, 30), [value] * 5):
        x[index] = held
        x[rest] -= model.covariance(x, rest) @ model.pair(x)[1][rest]
    return model.value(x)


@BOTH
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("index", range(4))
def test_f_has_risen_by_the_right_amount_at_each_end(index, seed, jac):
    model = Logit(seed, rows=60)
    result, fun = minimize(model.pair, model.start, jac=True), Recorded(model.form(jac))
    interval = profile_interval(fun, result, index, jac=jac)
    rises = [held_at(model, result.x, index, end) - result.fun for end in interval]
    assert_allclose(rises, RISE, atol=0.005)
    assert interval.low < result.x[index] < interval.high
    assert interval.ends == ("crossing", "crossing")
    assert interval.nfev == len(fun.points) < (30 if jac else 150)


@ANALYTIC
@pytest.mark.parametrize(("level", "errordef"), [(0.6827, 0.5), (0.99, 1)])
def test_the_spread_of_a_small_sample(level, errordef, jac):
    sample = np.array([3.1, -0.4, 1.7, 5.2])

    def fun(p):
        nll = np.sum((sample - p["mean"]) ** 2) / 2 / p["sd"][0] ** 2 + 4 * np.log(p["sd"][0])
        return 2 * errordef * nll

    def excess(sd):
        return fun(best | {"sd": [sd]}) - fun(best) - errordef * stats.chi2.ppf(level, 1)

    best = {"mean": sample.mean(), "sd": np.array([sample.std()])}
    options = {"jac": jac, "level": level, "errordef": errordef, "bounds": {"sd": (1e-6, None)}}
    exact = [optimize.brentq(excess, end, sample.std()) for end in (0.1, 100)]
    for parameter in ("sd", ("sd", 0), "sd[0]", 1, -1):
        assert_allclose(profile_interval(fun, best, parameter, **options), exact, 2e-3)


@ANALYTIC
def test_another_parameter_meets_its_bound_on_the_way(jac):
    def fun(x):
        return x[0] ** 2 / 2 + (x[1] - x[0]) ** 2 / 2

    interval = profile_interval(fun, [0, 0], 0, jac=jac, bounds=[(None, None), (None, 0.5)])
    high = optimize.brentq(lambda t: fun([t, 0.5]) - RISE, 0.5, 3)
    assert_allclose(interval, [-1.96, high], 2e-3)


@ANALYTIC
@np.errstate(over="ignore")
def test_an_end_at_a_bound_or_at_infinity(jac):
    def fun(x):
        return x[0] ** 2 / 2 + np.exp(x[1]) + (x[2] + 1) ** 2 / 2

    options = {"jac": jac, "bounds": [(-1, None), (None, None), (0, None)]}
    result = minimize(fun, [1, 0, 1], **options)
    intervals = [profile_interval(fun, result, i, **options) for i in range(3)]
    exact = [(-1, 1.96), (-np.inf, np.log(RISE)), (0, (1 + 2 * RISE) ** 0.5 - 1)]
    assert_allclose(intervals, exact, 3e-3)
    assert [each.ends[0] for each in intervals] == ["bound", "none", "bound"]


@BOTH
def test_a_repeated_column_has_no_ends_and_leaves_the_others_theirs(jac):
    plain, model = Logit(0), Logit(0)
    model.add(model.design[:, 2])
    reference, result = (minimize(each.pair, each.start, jac=True) for each in (plain, model))
    assert profile_interval(model.form(jac), result, 4, jac=jac) == (-np.inf, np.inf)
    expected = profile_interval(plain.pair, reference, 1, jac=True)
    assert_allclose(profile_interval(model.form(jac), result, 1, jac=jac), expected, 3e-3)


@ANALYTIC
def test_a_lower_minimum_is_reported(jac):
    def fun(x):
        return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + (x[1] - x[0]) ** 2

    result = minimize(fun, [1, 1], jac=jac)
    with pytest.warns(RuntimeWarning, match="f is lower"):
        interval = profile_interval(fun, result, 0, jac=jac)
    assert fun(interval.better_x) == interval.better_fun < result.fun


def test_the_edge_of_the_domain_is_reported():
    with pytest.warns(RuntimeWarning, match="stops being finite, at the high end"):
        interval = profile_interval(lambda x: x @ x / 2 if x[0] < 1 else np.nan, [0.0, 0], 0)
    assert_allclose(interval, [-1.96, 1], 1e-3)
    assert interval.ends == ("crossing", "edge")


def test_a_covariance_saves_its_calls_and_brings_its_errordef():
    def fun(x):
        return optimize.rosen(x)

    cov = covariance(fun, [1, 1], errordef=1)
    alone, helped = (
        profile_interval(fun, [1, 1], 0, errordef=1),
        profile_interval(fun, [1, 1], 0, cov=cov),
    )
    assert_allclose([alone, helped], [[-0.96, 2.96]] * 2, atol=3e-3)
    assert helped.nfev < alone.nfev
    assert pickle.loads(pickle.dumps(helped)).ends == helped.ends


def test_the_plot_shows_the_profile_and_its_parabola(tmp_path):
    pytest.importorskip("matplotlib")
    interval = profile_interval(lambda x: np.exp(x[0]) - x[0] - 1, [0.0], 0)
    profile, _, parabola, _ = interval.plot(tmp_path / "a.png").axes[0].lines
    t = profile.get_xdata()
    assert_allclose(profile.get_ydata(), np.exp(t) - t - 1, 0.1, 0.15)
    assert_allclose(parabola.get_ydata(), t * t / 2, 0.02)
    assert (tmp_path / "a.png").exists()


@pytest.mark.parametrize(
    ("parameter", "options", "message"),
    [
        ("c", {}, "must pick one of the 3 numbers"),
        ("b", {}, r"such as 'b\[1\]'"),
        (3, {}, "must pick one"),
        ("a", {"level": 95}, "level must lie between 0 and 1"),
        ("a", {"bounds": {"a": (0, 0)}}, "a is fixed"),
        ("a", {"cov": np.eye(3)}, "cov must be"),
    ],
)
def test_bad_input(parameter, options, message):
    with pytest.raises(ValueError, match=message):
        profile_interval(lambda p: p["a"] ** 2, {"a": 0.0, "b": np.zeros(2)}, parameter, **options)
