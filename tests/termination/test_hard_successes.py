"""Points that pass for a minimum and are not, and minima that do not look like one."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import LaplacianNd
from scipy.special import expit, log_softmax, logsumexp, softmax

from benchmarks.problems.mid_size import logistic
from benchmarks.problems.verdicts import runaways, singular, stiff
from benchmarks.problems.verdicts.saddles import decays
from benchmarks.problems.verdicts.valleys import growth
from benchmarks.problems.workloads import inpainting
from ywlcg import Status, minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
with_and_without_jac = pytest.mark.parametrize("jac", [True, False], ids=["jac", "no jac"])


def generators(count):
    return map(np.random.default_rng, range(count))


def solve(fun, x0, jac=True, **options):
    if jac:
        return minimize(fun, x0, jac=True, **options)
    return minimize(lambda x: fun(x)[0], x0, **options)


def assert_succeeds_at(result, least, rtol=1e-6, atol=0):
    assert result.success, f"{result.status.name} at f = {result.fun}: {result.message}"
    assert result.fun == pytest.approx(least, rel=rtol, abs=atol), result.message


def assert_levels_off(result, limit, runaway):
    assert result.status == 14, f"{result.status.name} at x = {result.x}"
    assert result.status is Status.LEVELLED_OFF
    assert_succeeds_at(result, limit)
    assert set(re.findall(r"x\[(\d+)\]", result.message)) == {str(index) for index in runaway}
    assert np.abs(result.x).max() < 200  # every tail here is lost in rounding by 40


def test_two_exponentials_from_ones_leave_their_saddle():
    times = np.linspace(0, 5, 50)
    result = solve(decays(times, 3 * np.exp(-0.4 * times) + 2 * np.exp(-3 * times)), np.ones(4))
    assert_succeeds_at(result, 0, atol=1e-12)


def test_a_product_from_zeros_leaves_its_saddle_without_a_gradient():
    result = minimize(lambda x: (x[0] * x[1] - 1) ** 2 + (x[2] - 1) ** 2, np.zeros(3))
    assert_succeeds_at(result, 0, atol=1e-12)


@pytest.mark.parametrize(("shift", "rtol"), [(0, 1e-3), (59_000, None)])
def test_a_double_well_is_entered_from_its_ridge(shift, rtol):
    def well(x):
        a, b = x[0] - shift, x[1]
        return 1 + (a**2 - 1) ** 2 / 4 + b**2 / 2, np.array([a * (a**2 - 1), b])

    assert_succeeds_at(solve(well, [shift, 0.5], rtol=rtol), 1, 10 * rtol if rtol else 1e-6)


@pytest.mark.parametrize(("n", "weight", "rtol"), [(20, 1e10, 1e-3), (1000, 1e8, 1e-6)])
def test_stiff_directions_do_not_hide_the_rest(n, weight, rtol):
    for rng in generators(10):
        problem = stiff.penalty(rng, n, 5, weight)
        assert_succeeds_at(solve(problem.fun, problem.z0, rtol=rtol), 1, 10 * rtol)


def test_the_soft_directions_of_a_chain_are_not_missed():
    problem = stiff.chain(400, 20, 1e6)
    assert_succeeds_at(solve(problem.fun, problem.z0, rtol=1e-3), -8.4086, 1e-2)


@pytest.mark.parametrize(
    ("rate", "end", "points", "starts"),
    [
        (0.3, 10, 20, [(1, b) for b in range(18, 25)]),  # rounding decides which of these stall
        (0.3, 10, 20, [(1e-60, 20)]),
        (0.03, 100, 50, [(50, 1.6)]),
    ],
    ids=["valley", "far up the valley", "plateau"],
)
def test_an_overshot_exponential_succeeds_only_at_its_fit(rate, end, points, starts):
    times = np.linspace(0, end, points)
    for x0 in starts:
        result = solve(growth(times, 2 * np.exp(rate * times)), x0)
        is_fitted = np.allclose(result.x, [2, rate], rtol=1e-5, atol=0)
        assert is_fitted or not result.success, f"f = {result.fun} from {x0}: {result.message}"


@with_and_without_jac
def test_an_exponential_tail_levels_off(jac):
    def tail(x):
        return (x[0] - 1) ** 2 + np.exp(x[1]) + 100, np.array([2 * (x[0] - 1), np.exp(x[1])])

    result = solve(tail, np.zeros(2), jac)
    assert_levels_off(result, 100, runaway=[1])
    assert result.x[0] == pytest.approx(1, abs=1e-4)


@with_and_without_jac
@pytest.mark.parametrize(
    ("make", "runaway"),
    [(runaways.vanishing_variance, 2), (runaways.vanishing_weight, 0), (runaways.perfect_dummy, 2)],
    ids=["variance", "softmax weight", "dummy"],
)
def test_a_fit_with_its_minimum_at_infinity_levels_off(make, runaway, jac):
    for rng in generators(8):
        problem = make(rng, 3)  # of three variables, just one runs off
        assert_levels_off(solve(problem.fun, problem.z0, jac), problem.least, [runaway])


def assert_stays_on_flat_directions(problem, jac):
    result = solve(problem.fun, problem.z0, jac)
    assert_succeeds_at(result, problem.least)
    assert problem.drift(result.x) < 1
    return result.message


def test_a_repeated_column_does_not_drift_without_a_gradient():
    problems = [singular.column_twice(rng, 5, rows=500) for rng in generators(12)]
    messages = [assert_stays_on_flat_directions(problem, jac=False) for problem in problems]
    assert [message for message in messages if "flat" not in message] == []


@with_and_without_jac
def test_a_softmax_with_all_its_logits_free_does_not_drift(jac):
    problems = [singular.free_softmax(rng, n) for n in (4, 10) for rng in generators(16)]
    messages = [assert_stays_on_flat_directions(problem, jac) for problem in problems]
    assert [message for message in messages if "flat" not in message] == []


def test_a_quartic_minimum_is_a_success():
    for rng in generators(20):
        centre = rng.normal(size=100)
        result = solve(lambda x, c=centre: (np.sum((x - c) ** 4), 4 * (x - c) ** 3), np.zeros(100))
        assert_succeeds_at(result, 0, atol=1e-16)


def test_inpainting_in_single_precision_is_a_success():
    fun, seen = inpainting(256)
    result = solve(fun, np.zeros_like(seen), dtype=np.float32)
    assert_succeeds_at(result, 91.506877347)  # from a run in float64


@pytest.mark.parametrize("contrast", [1e2, 1e3])
def test_a_looser_rtol_never_costs_more(contrast):
    for rng in generators(4):
        problem, calls = stiff.mesh(rng, 30, 4, contrast), []
        for rtol in (1e-2, 1e-3, 1e-6):
            result = solve(problem.fun, problem.z0, rtol=rtol)
            assert_succeeds_at(result, problem.least, 10 * rtol)
            calls.append(result.nfev)
        assert calls == sorted(calls)


def test_an_easy_fit_of_two_variables_takes_at_most_25_calls():
    for rng in generators(10):
        design = np.c_[np.ones(200), rng.normal(size=200)]
        signs = np.where(rng.random(200) < expit(design @ [0.5, 1]), 1, -1)
        result = solve(*logistic(design, signs, 0))
        assert result.status is Status.CONVERGED
        assert_allclose(result.jac, 0, atol=1e-4)
        assert result.nfev <= 25


@with_and_without_jac
def test_perfect_separation_stays_unbounded(jac):
    for rng in generators(10):
        problem = runaways.separation(rng, rng.integers(2, 6))
        result = solve(problem.fun, problem.z0, jac)
        assert (result.success, result.status) == (False, Status.UNBOUNDED), result.message


def test_a_mixture_from_equal_components_leaves_its_saddle():
    """Its weights have no effect there, and the way down curves."""
    errors = []
    for rng in generators(50):
        sample = rng.normal(size=(400, 1)) + 4 * rng.integers(2, size=(400, 1))

        def nll(x, sample=sample):
            logits, means, log_widths = x.reshape(3, 2)
            z = (sample - means) * np.exp(-log_widths)
            joint = log_softmax(logits) - log_widths - z**2 / 2
            shares = softmax(joint, axis=1)
            parts = softmax(logits) - shares, -shares * z * np.exp(-log_widths), shares * (1 - z**2)
            return -logsumexp(joint, axis=1).sum(), np.sum(parts, axis=1).ravel()

        result = solve(nll, np.zeros(6))
        assert result.success
        errors.append(np.abs(np.sort(result.x[2:4]) - [0, 4]).max())
    assert np.count_nonzero(np.array(errors) > 0.4) <= 2  # a sample without skew may stay


@pytest.mark.parametrize(
    ("shape", "has_hess"), [((60, 60), False), ((60, 60), True), ((900,), True), ((12,) * 3, False)]
)
def test_a_field_under_an_antisymmetric_force_buckles(shape, has_hess):
    """The gradient never leaves the antisymmetric fields, and the softest mode is symmetric."""
    laplacian = -LaplacianNd(shape, boundary_conditions="dirichlet", dtype=float).tosparse()
    critical = len(shape) * (np.pi / (shape[0] + 1)) ** 2
    stiffness = laplacian / critical - 2 * eye_array(laplacian.shape[0])
    force = np.repeat(np.linspace(-0.1, 0.1, shape[0]), np.prod(shape[1:], dtype=int))

    def energy(u):
        pull = stiffness @ u
        return u @ (pull / 2 + u**3 / 4 - force), pull + u**3 - force

    hess = (lambda u: stiffness + diags_array(3 * u**2)) if has_hess else None
    result = solve(energy, 0 * force, hess=hess)
    assert result.success
    assert abs(result.x.mean()) > 0.1


def test_an_amplitude_that_is_rounded_to_zero_is_no_success():
    times = np.linspace(0, 3, 30)
    fun = growth(times, 2 * np.exp(times))
    results = [solve(lambda x: fun(x - 400), [401, 400 + rate]) for rate in (2, *range(35, 55))]
    assert [result.success for result in results] == [result.fun < 1e-6 for result in results]
    assert results[0].success


def test_a_constant_that_starts_ten_decades_too_large_comes_back_quickly():
    doses, seen = np.arange(1, 6), np.array([0.3, 0.5, 0.9, 1.1, 1.6])

    def misfit(p):
        return np.sum((p[0] * doses / (p[1] + doses) - seen) ** 2)

    for start in (1e14, 3e15, 1e17):
        result = minimize(misfit, [6e4, start], bounds=[(6e4, 6e4), (0, None)], maxfun=2000)
        assert_succeeds_at(result, seen @ seen - (doses @ seen) ** 2 / (doses @ doses), 1e-3)


def test_an_f_that_never_changes_is_not_called_unbounded():
    result = minimize(lambda x: (7.0, np.ones(2)), np.zeros(2), jac=True)
    assert not result.success
    assert result.status is not Status.UNBOUNDED
    assert np.abs(result.x).max() <= 1
