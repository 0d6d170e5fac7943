"""Runs that factorise a Hessian: the caller's, a given pattern's, or one that they find."""

import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator, spsolve
from support import Recorded, advance, assert_same_run

from benchmarks.problems.mid_size import deblurring
from benchmarks.problems.sparse import PROBLEMS, UNHELPFUL
from ywlcg import Solver, Status, minimize
from ywlcg._sparse.hessian.cost import FactorCost


class Chain:
    """Shuffled, on a nonlinear foundation. Its condition number is about n^2."""

    def __init__(self, n=1500, seed=0, hardening=1.0):
        rng = np.random.default_rng(seed)
        order = rng.permutation(n)
        differences = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(n + 1, n))
        stretch = scipy.sparse.csr_array(differences)[:, order]
        self.stiffness = (n**2 * stretch.T @ stretch).tocsr()
        self.load, self.hardening, self.x0 = rng.uniform(5, 15, n), hardening, np.zeros(n)

    def __call__(self, x):
        x = x.astype(float)
        pull = self.stiffness @ x
        f = x @ (pull / 2 - self.load) + self.hardening * np.sum(x**4) / 4
        return f, pull - self.load + self.hardening * x**3

    def hess(self, x):
        return self.stiffness + scipy.sparse.diags_array(3 * self.hardening * x**2)

    def hessp(self, x, p):
        return self.hess(x) @ p

    def solution(self):
        x = self.x0
        for _ in range(12):
            x = x - spsolve(self.hess(x).tocsc(), self(x)[1])
        return x


WAYS = {
    "hess": lambda chain: {"hess": chain.hess},
    "dense hess": lambda chain: {"hess": lambda x: chain.hess(x).toarray()},
    "one triangle": lambda chain: {"hess": lambda x: scipy.sparse.tril(chain.hess(x))},
    "one dense triangle": lambda chain: {"hess": lambda x: np.triu(chain.hess(x).toarray())},
    "constant hess": lambda chain: {"hess": chain.stiffness},
    "operator": lambda chain: {"hess": lambda x: aslinearoperator(chain.hess(x))},
    "pattern": lambda chain: {"hess_sparsity": scipy.sparse.triu(chain.stiffness)},
    "pattern and hessp": lambda chain: {"hess_sparsity": chain.stiffness, "hessp": chain.hessp},
    "hessp": lambda chain: {"hessp": chain.hessp},
    "nothing": lambda chain: {},
}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_solves_a_shuffled_chain_in_few_calls(way):
    chain = Chain(600)
    result = minimize(chain, chain.x0, jac=True, memory=10, **WAYS[way](chain))
    assert result.success
    assert_allclose(result.x, chain.solution(), rtol=1e-7)
    assert result.nfev <= (300 if way in ("nothing", "hessp") else 80)
    assert result.hessian["on"]


def test_the_result_says_what_was_used():
    chain = Chain()
    reports = [
        minimize(chain, chain.x0, jac=True, **WAYS[way](chain)).hessian
        for way in ("hess", "pattern", "nothing")
    ]
    assert [report["source"] for report in reports] == ["hess", "hess_sparsity", "found"]
    assert all(0 <= report["nonzeros"] - chain.stiffness.nnz < 100 for report in reports)
    assert reports[0]["calls"] == 0 < reports[1]["calls"] < reports[2]["calls"]


def test_false_turns_the_search_off():
    chain = Chain()
    result = minimize(chain, chain.x0, jac=True, hess_sparsity=False, maxfun=500)
    assert (result.status, result.hessian) == (Status.MAX_EVALUATIONS, None)


def test_a_dense_hessian_is_noticed_in_a_few_calls():
    rng = np.random.default_rng(0)
    weights, row = np.geomspace(1, 1e4, 4000), rng.normal(size=4000)

    def fun(x):
        g = weights * (x - 1) + row * (row @ (x - 1))
        return (x - 1) @ g / 2 + 1, g

    result, plain = (minimize(fun, 0 * row, jac=True, hess_sparsity=way) for way in ("auto", False))
    assert (result.nit, result.hessian) == (plain.nit, None)
    assert 0 < result.nfev - plain.nfev <= 6


def test_the_order_of_a_banded_problem_hardly_matters():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.exp(2 + np.sin(np.linspace(0, 12, 3200))))
    order = rng.permutation(counts.size)

    def fun(x):
        rate = x[order]
        bends, g = np.diff(rate, 2), np.empty_like(x)
        g[order] = np.exp(rate) - counts + 2e7 * np.diff(np.pad(bends, 2), 2)
        return np.sum(np.exp(rate) - counts * rate) + 1e7 * bends @ bends, g

    result = minimize(fun, np.zeros(counts.size), jac=True)
    assert result.success
    assert result.nfev < 500


def test_an_indefinite_hess_is_shifted():
    x0 = np.linspace(0.1, 0.5, 200)
    result = minimize(
        lambda x: (np.sum((x**2 - 1) ** 2) / 4, x**3 - x),
        x0,
        jac=True,
        hess=lambda x: scipy.sparse.diags_array(3 * x**2 - 1),
    )
    assert result.success
    assert_allclose(np.abs(result.x), 1)
    assert result.nfev <= 80


@pytest.mark.parametrize("spoil", [1e-6, 1e6, -1, 0, "scales"])
def test_a_wrong_hess_never_decides_success(spoil):
    chain = Chain(200)
    wrong = scipy.sparse.diags_array(10 ** np.random.default_rng(0).uniform(-6, 6, 200))
    hess = wrong if spoil == "scales" else spoil * chain.stiffness
    result = minimize(chain, chain.x0, jac=True, hess=lambda x: hess)
    assert result.success
    assert_allclose(result.x, chain.solution(), rtol=1e-6)


def incomplete_pattern(chain):
    pattern = scipy.sparse.triu(chain.stiffness, format="csr")
    pattern.data[::20] = 0
    pattern.eliminate_zeros()
    return pattern


@pytest.mark.parametrize("given", ["most entries", "the diagonal"])
def test_a_pattern_that_lacks_entries_is_extended(given):
    chain = Chain()
    pattern = incomplete_pattern(chain) if given == "most entries" else scipy.sparse.eye_array(1500)
    result = minimize(chain, chain.x0, jac=True, hess_sparsity=pattern)
    assert result.success
    assert result.hessian["nonzeros"] == chain.stiffness.nnz
    assert result.nfev < 500


def test_couplings_that_vanish_at_the_start_are_found_later():
    beam = PROBLEMS["beam"](1000)
    result = minimize(beam.fun, beam.x0, jac=True, hess=lambda x: aslinearoperator(beam.hess(x)))
    assert result.success
    assert result.nfev <= 80


def test_a_hess_that_never_changes_is_seldom_called():
    chain = Chain(200)
    hess = Recorded(lambda x: scipy.sparse.diags_array(chain.stiffness.diagonal()))
    result = minimize(chain, chain.x0, jac=True, hess=hess)
    assert len(hess.points) < result.hessian["steps"] / 4


def test_a_search_that_would_overrun_its_price_is_paused():
    problem = UNHELPFUL["crossed effects"](5000)
    steps = minimize(problem.fun, problem.x0, jac=True, maxfun=120).nit
    assert 55 < steps < 105  # it began after 45, and would take 700 calls


def test_a_wide_band_on_few_variables_does_not_hold_up_dense_bfgs():
    fun, x0 = deblurring(np.random.default_rng(0))
    result, plain = (minimize(fun, x0, jac=True, hess_sparsity=way) for way in ("auto", False))
    assert result.success
    assert result.nfev < 1.2 * plain.nfev


def test_a_factor_is_priced_against_a_step_that_visits_every_nonzero():
    cost = FactorCost.of(PROBLEMS["tetrahedra"](5000).pattern)
    assert 10 < cost.plain_steps < 200
    assert not cost.is_diagonal


@pytest.mark.parametrize("way", ["hess", "pattern", "nothing"])
def test_probes_stay_within_the_bounds(way):
    chain, upper = Chain(), np.r_[0, np.full(1499, 0.2)]
    fun, bounds = Recorded(chain), scipy.optimize.Bounds(0, upper)
    result = minimize(fun, chain.x0, jac=True, bounds=bounds, **WAYS[way](chain))
    assert result.success
    assert ((np.array(fun.points) >= 0) & (np.array(fun.points) <= upper)).all()
    free = result.active_mask == 0
    assert 0 < free.sum() < 1499
    assert np.abs(result.jac[free]).max() < 1e-4
    assert result.hessian["on"]


@pytest.mark.parametrize("way", ["hess", "pattern"])
def test_in_single_precision(way):
    chain = Chain(600)
    result = minimize(chain, chain.x0, jac=True, dtype=np.float32, **WAYS[way](chain))
    assert result.success
    assert_allclose(result.x, chain.solution(), atol=1e-3)
    assert result.nfev < 250


@pytest.mark.parametrize("name", ["hess", "hessp"])
def test_with_a_tree_and_args(name):
    chain = Chain(600)

    def flat(tree):
        return np.r_[tree["a"], tree["b"]]

    def tree(x):
        return {"a": x[:100], "b": x[100:]}

    functions = {
        "hess": lambda x, of: of.hess(flat(x)),
        "hessp": lambda x, p, of: tree(of.hessp(flat(x), flat(p))),
    }
    result = minimize(
        lambda x, of: (of(flat(x))[0], tree(of(flat(x))[1])),
        tree(chain.x0),
        (chain,),
        jac=True,
        hess_sparsity=chain.stiffness,
        **{name: functions[name]},
    )
    assert_allclose(flat(result.x), chain.solution(), rtol=1e-7)
    assert result.nfev <= 80


@pytest.mark.parametrize("bounds", [None, (0, 0.9)])
@pytest.mark.parametrize("way", ["hess", "pattern", "nothing"])
def test_a_checkpoint_resumes_bit_for_bit(way, bounds, tmp_path):
    chain = Chain(900, hardening=30)
    options, path = WAYS[way](chain) | {"bounds": bounds, "maxfun": 250}, tmp_path / "run.npz"
    solver = Solver(chain.x0, **options)
    while not solver.done:
        solver.save(path)
        solver = advance(Solver.load(path, hess=options.get("hess")), chain, 1)
    assert solver.result().hessian is not None
    assert_same_run(solver.result(), minimize(chain, chain.x0, jac=True, **options))


def test_a_checkpoint_resumes_while_a_pattern_is_extended(tmp_path):
    chain, path = Chain(600, hardening=30), tmp_path / "run.npz"
    options = {"hess_sparsity": incomplete_pattern(chain)}
    solver = Solver(chain.x0, **options)
    while not solver.done:
        solver.save(path)
        solver = advance(Solver.load(path), chain, 3)
    assert solver.result().hessian["nonzeros"] == chain.stiffness.nnz
    assert_same_run(solver.result(), minimize(chain, chain.x0, jac=True, **options))


def test_hess_is_pickled_and_must_be_passed_to_load(tmp_path):
    chain = Chain(600)
    solver = advance(Solver(chain.x0, hess=chain.hess), chain, 5)
    solver.save(tmp_path / "run.npz")
    with pytest.raises(ValueError, match="pass hess"):
        Solver.load(tmp_path / "run.npz")
    resumed = pickle.loads(pickle.dumps(solver))
    assert_same_run(advance(resumed, chain).result(), advance(solver, chain).result())


@pytest.mark.parametrize(
    ("hess", "words"), [(np.eye(3), "must have shape"), (np.full((50, 50), np.nan), "finite")]
)
def test_a_bad_hess_is_named_and_the_best_point_kept(hess, words):
    chain = Chain(50)
    with pytest.raises(ValueError, match=f"hess must.*{words.split()[-1]}") as caught:
        minimize(chain, chain.x0, jac=True, hess=lambda x: hess)
    assert caught.value.ywlcg_result.fun <= 0
    with pytest.raises(ValueError, match=f"hess_sparsity must.*{words.split()[-1]}"):
        minimize(chain, chain.x0, jac=True, hess_sparsity=hess)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hess", ["2-point", scipy.optimize.BFGS()])
def test_scipys_other_values_of_hess_change_nothing(hess):
    chain = Chain(50)
    result = minimize(chain, chain.x0, jac=True, hess=hess)
    assert_same_run(result, minimize(chain, chain.x0, jac=True))


def test_what_cannot_be_used_is_said():
    chain = Chain(50)
    with pytest.warns(RuntimeWarning, match="hess has no effect.*pairs"):
        assert minimize(chain, chain.x0, jac=True, hess=chain.hess, memory=0).success
    with pytest.raises(ValueError, match="hess_sparsity needs a gradient"):
        minimize(lambda x: chain(x)[0], chain.x0, hess_sparsity=chain.stiffness)
