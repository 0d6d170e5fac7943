"""What programs written for torch.optim.LBFGS do, with LBFGS or a closed form as the oracle."""

import copy
import io
import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DATA

import ywlcg

torch = pytest.importorskip("torch")
YWLCG = ywlcg.torch.YWLCG
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WEIGHTS = torch.tensor([1.0, 7, 50]).double()
TARGET = torch.tensor([1.0, -2, 3]).double()


def zeros(*shape, dtype=torch.float64, requires_grad=True):
    return torch.zeros(shape, dtype=dtype, requires_grad=requires_grad)


def bowl(p):
    return (WEIGHTS * (p - TARGET) ** 2).sum() / 2


def valley(p):
    return (100 * (p[1:] - p[:-1] ** 2) ** 2 + (1 - p[:-1]) ** 2).sum()


def closure_of(optimizer, loss, set_to_none=True):
    def closure():
        optimizer.zero_grad(set_to_none)
        (value := loss()).backward()
        return value

    return closure


def lbfgs(params, **options):
    exact = {"tolerance_grad": 1e-10, "tolerance_change": 0, "line_search_fn": "strong_wolfe"}
    return torch.optim.LBFGS(params, **exact | options)


def assert_as_lbfgs(program):
    """`program(optimizer_type)` returns tensors."""
    for ours, theirs in zip(program(YWLCG), program(lbfgs), strict=True):
        assert_allclose(ours.detach(), theirs.detach(), atol=1e-6)


@pytest.mark.parametrize("names", [("float64", "complex128"), ("float32", "complex64")])
def test_a_complex_parameter_after_one_real(names):
    a, z = zeros(1, dtype=getattr(torch, names[0])), zeros(3, dtype=getattr(torch, names[1]))
    optimizer = YWLCG([a, z], max_iter=99)
    optimizer.step(closure_of(optimizer, lambda: ((a - 1) ** 2 + (z - 2j).abs() ** 2).sum()))
    assert_allclose([a.item(), *z.tolist()], [1, 2j, 2j, 2j], atol=1e-5)


@pytest.mark.parametrize("set_to_none", [True, False])
def test_a_new_loss_with_the_old_value(set_to_none):
    u = zeros(3)
    optimizer = YWLCG([u])
    for load in (0, 1, 2):
        loss = lambda load=load: (u**2 / 2 - load * u).sum()  # noqa: E731
        optimizer.step(closure_of(optimizer, loss, set_to_none))
        assert optimizer.result.success
        assert_allclose(u.detach(), load, atol=1e-9)


def test_a_closure_that_assigns_the_data():
    def program(kind):
        optimizer = kind([p := zeros(3)], max_iter=99)

        def loss():
            p.data = p.data.clamp(-100, 100)
            return bowl(p)

        optimizer.step(closure_of(optimizer, loss))
        return [p]

    assert_as_lbfgs(program)


@pytest.mark.parametrize("requires_grad", [False, True])
@pytest.mark.parametrize("way", ["assign", "copy", "data", "numpy"])
@pytest.mark.parametrize("start", [zeros(3), TARGET])
def test_gradients_set_by_hand(start, way, requires_grad):
    def program(kind):
        p = start.detach().clone().requires_grad_(requires_grad)
        p.grad = torch.ones_like(p)
        array = p.grad.numpy()
        write = {
            "assign": lambda g: setattr(p, "grad", g),
            "copy": lambda g: p.grad.copy_(g),
            "data": lambda g: p.grad.data.copy_(g),
            "numpy": lambda g: np.copyto(array, g.numpy()),
        }[way]

        def closure():
            write(WEIGHTS * (p.detach() - TARGET))
            return bowl(p.detach()).item()

        kind([p], max_iter=99).step(closure)
        return [p]

    assert_as_lbfgs(program)


def test_a_tensor_that_the_closure_assigns_as_a_gradient_is_not_overwritten():
    p, slope = zeros(3), TARGET.clone()
    p.grad = slope

    def closure():
        p.grad = slope
        return slope @ p.detach()

    YWLCG([p], bounds=(-1, 1)).step(closure)
    assert (p.tolist(), slope.tolist()) == ([-1, 1, -1], TARGET.tolist())


@pytest.mark.parametrize("clears", [None, True, False])
def test_gradients_left_from_earlier_training_move_nothing(clears):
    p, frozen = zeros(3), zeros(1)
    (bowl(p) + frozen.sum()).backward()
    frozen.requires_grad_(False)
    optimizer = YWLCG([p, frozen], max_iter=99)

    def closure():
        if clears is not None:
            optimizer.zero_grad(clears)
        (loss := bowl(p) + frozen.sum()).backward()
        return loss

    optimizer.step(closure)
    assert optimizer.result.success
    assert_allclose(p.detach(), TARGET)
    assert frozen.item() == 0
    with pytest.raises(RuntimeError, match=r"must call loss\.backward"):
        optimizer.step(lambda: bowl(p + 1))


@pytest.mark.parametrize("max_iter", [1, 3, 99])
@pytest.mark.parametrize("set_to_none", [True, False])
def test_a_parameter_that_is_used_late_is_trained_before_any_success(max_iter, set_to_none):
    p, late = zeros(3), zeros(1)
    optimizer = YWLCG([p, late], max_iter=max_iter)

    def loss():
        gate = (p[2] - 1).clamp(min=0)
        return bowl(p) + gate**2 * ((late - 1) ** 2).sum() if gate > 0 else bowl(p)

    for _ in range(200):
        optimizer.step(closure_of(optimizer, loss, set_to_none))
        if optimizer.result.success:
            break
    assert optimizer.result.success
    assert_allclose([*p.tolist(), late.item()], [*TARGET, 1], atol=1e-6)


def test_a_parameter_that_the_next_loss_does_not_use_stays():
    first, second = zeros(3), zeros(3)
    optimizer = YWLCG([first, second], max_iter=2)
    optimizer.step(closure_of(optimizer, lambda: bowl(first) + bowl(second)))
    before = first.tolist()
    for _ in range(9):
        optimizer.step(closure_of(optimizer, lambda: bowl(second)))
    assert first.tolist() == before
    assert_allclose(second.detach(), TARGET)


@pytest.mark.parametrize(
    "options",
    [
        {"max_iter": 200, "tolerance_grad": -1, "tolerance_change": -1},
        {"max_iter": math.inf, "max_eval": 1e4},
        {"max_iter": 1e3, "lr": torch.tensor(1.0)},
    ],
)
def test_options_as_lbfgs_takes_them(options):
    def program(kind):
        optimizer = kind([p := zeros(3)], **options)
        optimizer.step(closure=closure_of(optimizer, lambda: valley(p)))
        return [p]

    assert_as_lbfgs(program)


def test_infinitely_many_iterations_are_no_limit_on_calls():
    optimizer = YWLCG([p := zeros(3)], max_iter=math.inf)
    optimizer.step(closure_of(optimizer, lambda: valley(p)))
    assert_allclose(p.detach(), 1)


@pytest.mark.parametrize("kind", [YWLCG, lbfgs])
def test_the_counts_are_in_the_state_of_the_first_parameter(kind):
    optimizer, calls = kind([p := zeros(3)], max_iter=3, max_eval=99), []
    closure = closure_of(optimizer, lambda: calls.append(0) or valley(p))
    for _ in range(2):
        optimizer.step(closure)
    assert optimizer.state_dict()["state"][0]["n_iter"] == 6
    assert optimizer.state[optimizer._params[0]]["func_evals"] == len(calls)
    assert copy.deepcopy(optimizer).state_dict()["state"][0]["func_evals"] == len(calls)
    optimizer.state.clear()
    optimizer.step(closure)
    assert optimizer.state[p]["n_iter"] == 3


def test_a_subclass_may_keep_its_own_list_under_the_name_that_lbfgs_uses():
    class Mine(YWLCG):
        def __init__(self, params):
            self._params = []
            super().__init__(params, max_iter=99)

    optimizer = Mine([p := zeros(3)])
    optimizer.step(closure_of(optimizer, lambda: bowl(p)))
    assert_allclose(p.detach(), TARGET)


def test_a_loop_that_waits_for_the_count_ends_after_convergence():
    optimizer = YWLCG([p := zeros(3)], max_iter=99)
    optimizer.step(closure := closure_of(optimizer, lambda: bowl(p)))
    count = optimizer.state[p]["n_iter"]
    optimizer.step(closure)
    assert optimizer.state[p]["n_iter"] == count + 1 == optimizer.result.nit + 1


def network(width=4):
    torch.manual_seed(0)
    layers = torch.nn.Linear(1, width), torch.nn.Tanh(), torch.nn.Linear(width, 1)
    return torch.nn.Sequential(*layers).double()


def train(net, optimizer):
    t = torch.linspace(-2, 2, 20).double()[:, None]
    optimizer.step(closure_of(optimizer, lambda: ((net(t) - t.sin()) ** 2).mean()))
    return optimizer


@pytest.mark.parametrize("is_first_frozen", [False, True])
def test_distributed_checkpoints_resume_exactly(is_first_frozen):
    from torch.distributed.checkpoint import state_dict as distributed

    net = network()
    net[0].weight.requires_grad_(not is_first_frozen)
    optimizer = YWLCG(net.parameters(), max_iter=5, max_eval=99)
    assert distributed.get_optimizer_state_dict(net, optimizer)["param_groups"][0]["max_iter"] == 5
    stored = distributed.get_optimizer_state_dict(net, train(net, optimizer))
    twin = copy.deepcopy(net)
    distributed.set_optimizer_state_dict(twin, other := YWLCG(twin.parameters()), stored)
    assert train(net, optimizer).result.x.tolist() == train(twin, other).result.x.tolist()
    assert other.result.nit == 10


@pytest.mark.parametrize(
    "view", [lambda w: w.permute(2, 0, 1), lambda w: w.view(-1), lambda w: w.view(4, 6).t()]
)
def test_a_view_of_all_of_a_parameter_is_tied_to_it(view):
    w, first = zeros(2, 3, 4), torch.arange(24.0).double().view(2, 3, 4)
    other, second = torch.nn.Parameter(view(w.detach())), first**2
    optimizer = YWLCG([other, w], max_iter=99)
    loss = lambda: ((w - first) ** 2).sum() + 3 * ((other - view(second)) ** 2).sum()  # noqa: E731
    optimizer.step(closure_of(optimizer, loss))
    assert optimizer.result.success
    assert_allclose(w.detach(), (first + 3 * second) / 4, atol=1e-8)


def test_parameters_in_one_buffer_are_distinct_or_refused():
    table = torch.zeros(3, 2).double()
    left, right, row = map(torch.nn.Parameter, (table[:, 0], table[:, 1], table[1]))
    optimizer = YWLCG([left, right, row], max_iter=99)
    optimizer.step(closure_of(optimizer, lambda: bowl(left) + bowl(-right)))
    assert_allclose(table, torch.stack([TARGET, -TARGET], 1))
    with pytest.raises(ValueError, match="share part of their memory"):
        optimizer.step(closure_of(optimizer, lambda: bowl(left) + row.square().sum()))


def test_parameters_without_an_address_are_distinct():
    class Lazy(torch.nn.Parameter):
        def data_ptr(self):
            return 0

    first, second = Lazy(zeros(3)), Lazy(zeros(3))
    optimizer = YWLCG([first, second], max_iter=99)
    optimizer.step(closure_of(optimizer, lambda: bowl(first) + bowl(-second)))
    assert_allclose([first.tolist(), second.tolist()], [TARGET, -TARGET])


@pytest.mark.parametrize("option", [{"lr": 0}, {"weight_decay": 0.1}, {"max_iter": 5}])
def test_a_group_option_without_effect_draws_a_warning(option):
    with pytest.warns(RuntimeWarning, match=f"{next(iter(option))}=.* has no effect"):
        YWLCG([{"params": [zeros(1)]}, {"params": [zeros(1)], **option}])
    optimizer = YWLCG([p := zeros(3)])
    optimizer.add_param_group({"params": [zeros(1)], **option})
    with pytest.warns(RuntimeWarning, match="has no effect"):
        optimizer.step(closure_of(optimizer, lambda: bowl(p)))


def test_the_state_of_adam_is_not_loaded():
    net = network()
    adam = train(net, torch.optim.Adam(net.parameters()))
    optimizer = train(net, YWLCG(net.parameters(), max_iter=3, max_eval=99))
    with pytest.warns(RuntimeWarning, match="neither YWLCG nor LBFGS"):
        optimizer.load_state_dict(adam.state_dict())
    assert train(net, optimizer).result.nit == 6


def test_the_state_of_a_wider_network_draws_a_warning():
    net, wider = network(), network(9)
    stored = train(wider, YWLCG(wider.parameters(), max_iter=3, max_eval=99)).state_dict()
    with pytest.warns(RuntimeWarning, match="other shapes"):
        (optimizer := YWLCG(net.parameters())).load_state_dict(stored)
    assert train(net, optimizer).result.nit == 3


def test_the_state_of_lbfgs_gives_its_options_and_counts():
    net = network()
    stored = train(net, lbfgs(net.parameters(), max_iter=3, max_eval=99)).state_dict()
    optimizer = YWLCG([{"params": net.parameters(), "bounds": (-0.5, 0.5)}])
    optimizer.load_state_dict(stored)
    assert train(net, optimizer).state[net[0].weight]["n_iter"] == 6
    assert abs(optimizer.result.x).max() == 0.5


@pytest.mark.parametrize("is_whole", [False, True])
def test_what_an_earlier_version_stored_goes_on_to_the_answer(is_whole):
    """Commit d6f0094 stored both after three iterations."""
    if is_whole:
        optimizer = torch.load(DATA / "torch-optimizer-v6.pt", weights_only=False)
    else:
        stored = torch.load(DATA / "torch-state-v6.pt")
        optimizer = YWLCG([p.requires_grad_() for p in stored["parameters"]])
        optimizer.load_state_dict(stored["state_dict"])
    z, a = optimizer.param_groups[0]["params"]
    weights = torch.tensor([1.0, 30, 900, 2, 7, 50, 300]).double()
    closure = closure_of(
        optimizer, lambda: weights @ torch.cat([(z - (1 + 2j)).abs(), a - 3]).square()
    )
    assert optimizer.state[z] == {"n_iter": 3, "func_evals": 5}
    optimizer.step(closure)
    assert optimizer.result.nit == optimizer.state[z]["n_iter"] > 3
    for _ in range(40):
        optimizer.step(closure)
    assert_allclose([*z.tolist(), *a.tolist()], [1 + 2j] * 3 + [3] * 4, atol=1e-6)


def test_an_error_at_a_trial_point_says_to_return_inf_and_that_works():
    p = torch.full((1,), 0.4, dtype=torch.float64, requires_grad=True)
    optimizer = YWLCG([p], max_iter=99)
    plain = closure_of(optimizer, lambda: (10 * p - torch.linalg.cholesky(p[None]).log()).sum())

    def careful():
        try:
            return plain()
        except torch.linalg.LinAlgError:
            return math.inf

    with pytest.raises(torch.linalg.LinAlgError, match="return inf"):
        optimizer.step(plain)
    optimizer.step(careful)
    assert_allclose(p.item(), 0.05)


# ---- Bounds ----


@pytest.mark.parametrize("max_iter", [1, 99])
@pytest.mark.parametrize("seed", range(3))
def test_bounds_by_group_give_scipys_bounded_least_squares(seed, max_iter):
    from scipy.optimize import lsq_linear

    rng = np.random.default_rng(seed)
    matrix, seen = rng.normal(size=(30, 11)), 9 * rng.normal(size=30)
    shared, own, free = zeros(2, 3), torch.full((3,), 7.0).double().requires_grad_(), zeros(2)
    lower = np.r_[[0] * 6, -1, -0.1, 0.2, [-np.inf] * 2]
    upper = np.r_[[np.inf] * 6, [0.3] * 3, [np.inf] * 2]
    groups = [{"params": [own], "bounds": (lower[6:9], 0.3)}, {"params": [free], "bounds": None}]
    optimizer = YWLCG([{"params": [shared]}, *groups], max_iter=max_iter, bounds=(0, None))

    def loss():
        x = torch.cat([shared.ravel(), own, free])
        assert np.all((lower <= x.tolist()) & (x.tolist() <= upper))
        return (torch.from_numpy(matrix) @ x - torch.from_numpy(seen)).square().sum()

    for _ in range(60):
        optimizer.step(closure_of(optimizer, loss))
        torch.save(optimizer.state_dict(), file := io.BytesIO())
        optimizer.load_state_dict(torch.load(io.BytesIO(file.getvalue())))
        if optimizer.result.success:
            break
    exact = lsq_linear(matrix, seen, (lower, upper), "bvls")
    assert optimizer.result.success
    assert_allclose(optimizer.result.x, exact.x, atol=1e-6)
    assert optimizer.result.active_mask.tolist() == exact.active_mask.tolist()


def test_a_float32_parameter_beside_others_keeps_within_a_bound_that_it_cannot_hold():
    single, z = zeros(1, dtype=torch.float32), zeros(1, dtype=torch.complex128)
    optimizer = YWLCG([{"params": [single], "bounds": (None, 0.1)}, {"params": [z]}])
    optimizer.step(closure_of(optimizer, lambda: ((z - 1j).abs() ** 2 - single).sum()))
    assert 0.1 - 1e-8 < single.item() <= 0.1
    assert_allclose(z.item(), 1j, atol=1e-6)


def test_bounds_may_change_between_steps_and_hold_for_gradients_set_by_hand():
    optimizer = YWLCG([p := zeros(3, requires_grad=False)], max_iter=99)

    def closure():
        p.grad = WEIGHTS * (p - TARGET)
        return bowl(p)

    for bounds in [(0.5, 2), (-1, 2.5), (-9, 9)]:
        optimizer.param_groups[0]["bounds"] = bounds
        optimizer.step(closure)
        assert_allclose(p, TARGET.clamp(*bounds))


@pytest.mark.parametrize(
    ("dtype", "bounds", "message"),
    [
        (torch.float64, (1, 0), "low <= high"),
        (torch.float64, (torch.zeros(4), None), r"a limit of shape \(4,\)"),
        (torch.float64, 0, r"must be a \(low, high\) pair"),
        (torch.complex128, (0, 1), "limits a complex array"),
    ],
)
def test_bad_bounds_are_named(dtype, bounds, message):
    with pytest.raises((TypeError, ValueError), match=message):
        YWLCG([zeros(3, dtype=dtype)], bounds=bounds)


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("max_iter", [20, 999])
def test_a_clamp_that_spoils_the_gradient_points_to_bounds(max_iter, in_place):
    optimizer = YWLCG([p := zeros(3)], max_iter=max_iter)

    def loss():
        p.data = p.data.clamp_(-1, 2) if in_place else p.data.clamp(-1, 2)
        return bowl(p)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(3):
            optimizer.step(closure_of(optimizer, loss))
            assert not optimizer.result.success
    assert "pass bounds=" in str(caught[0].message)
    assert "pass bounds=" in optimizer.result.message


@pytest.mark.parametrize("max_iter", [1, 20])
def test_a_clamp_that_only_far_trials_meet_draws_no_warning(max_iter):
    optimizer = YWLCG([p := zeros(2)], max_iter=max_iter)

    def loss():
        p.data = p.data.clamp(-0.2, 0.2)
        return 100 * (p[1] - p[0] ** 2) ** 2 + (0.1 - p[0]) ** 2

    for _ in range(60):
        optimizer.step(closure_of(optimizer, loss))
    assert_allclose(p.detach(), [0.1, 0.01], atol=1e-8)
