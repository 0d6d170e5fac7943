"""ywlcg.torch.YWLCG, against least squares in closed form."""

import copy
import io
import itertools

import pytest

import ywlcg

torch = pytest.importorskip("torch")
YWLCG = ywlcg.torch.YWLCG


class Fit:
    """An ill-conditioned linear model, and its closure."""

    def __init__(self, seed=0, dtype=torch.float64, features=20, **options):
        torch.manual_seed(seed)
        self.model = torch.nn.Linear(features, 2, bias=False, dtype=dtype)
        mixing = torch.linalg.qr(torch.randn(features, features, dtype=dtype))[0]
        self.inputs = torch.randn(90, features, dtype=dtype) * torch.logspace(0, -1.5, features)
        self.inputs, self.targets = self.inputs @ mixing, torch.randn(90, 2, dtype=dtype)
        self.optimizer, self.losses = YWLCG(self.model.parameters(), **options), []

    def loss(self):
        return ((self.model(self.inputs) - self.targets).abs() ** 2).mean()

    def __call__(self):
        self.optimizer.zero_grad()
        (loss := self.loss()).backward()
        self.losses.append(loss.item())
        return loss

    def run(self, steps, closure=None):
        for _ in range(steps):
            self.optimizer.step(closure or self)
        return self

    def assert_solved(self, tolerance=1e-6):
        exact = torch.linalg.lstsq(self.inputs, self.targets).solution.T
        assert self.optimizer.result.success, self.optimizer.result.message
        assert (self.model.weight - exact).norm() <= tolerance * exact.norm()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["float32", "float64", "complex64", "complex128"])
def test_it_reaches_the_least_squares_solution_in_each_type(name, seed):
    fit = Fit(seed, dtype := getattr(torch, name)).run(40)
    fit.assert_solved(1e-6 if name in ("float64", "complex128") else 1e-2)
    assert fit.model.weight.dtype == dtype
    assert fit.optimizer.result.fun == fit.loss().item()


def test_it_takes_the_arguments_of_lbfgs_and_returns_the_first_loss():
    fit = Fit(lr=0.1, max_iter=50, max_eval=12, history_size=7, line_search_fn="strong_wolfe")
    assert isinstance(fit.optimizer, torch.optim.Optimizer)
    assert fit.optimizer.step(fit).item() == fit.losses[0]
    assert (len(fit.losses), fit.optimizer.result.memory) == (12, 7)
    assert Fit(max_iter=3, max_eval=99).run(2).optimizer.result.nit == 6
    assert 1e-9 < Fit(tolerance_grad=1e-2).run(9).optimizer.result.gradient_norm <= 1e-2
    assert Fit(max_iter=999, tolerance_change=1e-2).run(1).optimizer.result.nit < 20


def test_single_iterations_keep_their_state_and_each_lowers_the_loss():
    fit = Fit(max_iter=1)
    losses = [fit.optimizer.step(fit).item() for _ in range(150)]
    assert all(new < old for old, new in itertools.pairwise(losses[:11]))
    fit.assert_solved()


def test_once_it_has_converged_a_step_costs_one_call():
    fit = Fit(max_iter=999).run(1)
    calls = len(fit.losses)
    assert len(fit.run(3).losses) == calls + 3


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("steps", [0, 1, 7])
def test_a_state_dict_loads_in_safe_mode_and_resumes_exactly(steps, dtype):
    fit, other = Fit(0, dtype, max_iter=5).run(steps), Fit(0, dtype)
    torch.save([fit.model.state_dict(), fit.optimizer.state_dict()], file := io.BytesIO())
    model, optimizer = torch.load(io.BytesIO(file.getvalue()))
    other.model.load_state_dict(model)
    other.optimizer.load_state_dict(optimizer)
    twin = copy.deepcopy(fit)
    for each in (fit, other, twin):
        each.losses.clear()
        each.run(4)
    assert fit.losses == other.losses == twin.losses


def test_frozen_and_unused_parameters_stay_and_a_thawed_one_joins():
    fit = Fit(max_iter=999)
    frozen, unused = torch.ones(2).double(), torch.ones(3, requires_grad=True)
    fit.optimizer.add_param_group({"params": [frozen, unused]})
    plain = fit.loss
    fit.loss = lambda: plain() + (frozen**2).sum()
    fit.run(1).assert_solved()
    assert frozen.tolist() + unused.tolist() == [1] * 5
    frozen.requires_grad_()
    assert fit.run(1).optimizer.result.success
    assert frozen.abs().max() < 1e-6


def test_tied_transposed_and_sparse_parameters():
    table = torch.nn.Embedding(4, 3, sparse=True).double()
    first = torch.zeros(3, 2, dtype=torch.float64).T.requires_grad_()
    second = torch.nn.Parameter(first.data)
    optimizer = YWLCG([first, second, table.weight], max_iter=99)

    def closure():
        loss = ((first - 1) ** 2 + 3 * (second - 5) ** 2).sum() + table(
            torch.arange(4)
        ).square().sum()
        loss.backward()
        return loss

    optimizer.step(closure)
    assert optimizer.result.success
    assert torch.allclose(first, torch.tensor(4.0).double())
    assert table.weight.abs().max() < 1e-6


@pytest.mark.parametrize("calls", [2, 3, 9, 30])
def test_after_an_exception_the_parameters_are_the_best_and_the_run_goes_on(calls):
    fit = Fit(max_iter=999)
    with pytest.raises(ZeroDivisionError):
        fit.run(1, lambda: fit() if len(fit.losses) < calls else 1 / 0)
    assert fit.loss().item() == min(fit.losses)
    fit.run(1).assert_solved()


def test_after_nans_the_parameters_are_the_best_finite_ones():
    fit = Fit(max_iter=999)
    fit.run(1, lambda: fit() * (1 if len(fit.losses) <= 8 else torch.nan))
    assert not fit.optimizer.result.success
    assert fit.loss().item() == min(fit.losses[:8])


@pytest.mark.parametrize("steps", [1, 3, 20])
@pytest.mark.parametrize("scale", [1e-4, 1.01, 1e4])
def test_new_data_between_steps_is_noticed(scale, steps):
    fit = Fit().run(steps)
    fit.inputs, fit.targets = fit.inputs.flip(0) * scale, fit.targets + 1
    before = fit.loss().item()
    assert fit.run(1).loss().item() < before
    fit.run(30).assert_solved(1e-5)


def test_parameters_changed_from_outside_are_where_it_goes_on_from():
    fit = Fit().run(2)
    fit.model.weight.data.fill_(100)
    fit.optimizer.param_groups[0]["max_iter"] = 0
    assert (fit.run(1).model.weight == 100).all()
    fit.optimizer.param_groups[0]["max_iter"] = 999
    fit.run(1).assert_solved()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Fit().optimizer.step(), "needs a closure"),
        (lambda: (fit := Fit()).run(1, fit.loss), r"must call loss.backward\(\)"),
        (lambda: (fit := Fit()).run(1, lambda: fit.loss().backward()), "must return the loss"),
        (lambda: Fit(line_search_fn="armijo"), "None or 'strong_wolfe'"),
        (lambda: Fit(max_iter=-1), "max_iter must be at least 0"),
        (lambda: Fit(rtol=2), "rtol"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises((TypeError, ValueError, RuntimeError), match=message):
        mistake()


def test_minimize_takes_its_dtype_and_a_dict_of_its_tensors():
    start = dict(torch.nn.Linear(2, 1).named_parameters())
    result = ywlcg.minimize(
        lambda p: (sum((v**2).sum() for v in p.values()) / 2, p),
        start,
        jac=True,
        dtype=torch.float32,
    )
    assert result.success
    assert (result.x["weight"].dtype, result.x["weight"].shape) == ("float32", (1, 2))


@pytest.mark.parametrize("set_to_none", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_after_a_step_grad_belongs_to_the_parameters_and_not_to_a_probe(seed, set_to_none):
    design = torch.randn(30, 4, generator=torch.Generator().manual_seed(seed))
    p = torch.zeros(4, requires_grad=True)
    optimizer = YWLCG([p], max_iter=100)

    def closure():
        optimizer.zero_grad(set_to_none)
        (loss := ((design @ p - 1) ** 2).mean()).backward()
        return loss

    optimizer.step(closure)
    left = p.grad.clone()
    closure()
    assert torch.equal(left, p.grad)
