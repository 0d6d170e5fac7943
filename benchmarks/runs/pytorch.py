"""ywlcg.torch.YWLCG beside torch.optim.LBFGS with its strong Wolfe search and 100 pairs."""

import contextlib
import itertools
import time
from functools import partial

import torch
from torch import nn
from torch.nn import functional

from benchmarks.peers.referee import Whistle
from benchmarks.report import describe_machine, figure, interleaved_medians, print_table
from ywlcg.torch import YWLCG

THEIRS = partial(
    torch.optim.LBFGS, line_search_fn="strong_wolfe", tolerance_grad=0, tolerance_change=0
)


def network(*widths):
    layers = [[nn.Linear(a, b), nn.Tanh()] for a, b in itertools.pairwise(widths)]
    return nn.Sequential(*itertools.chain(*layers))[:-1]


def pinn(dtype):
    """-u'' = f on [0, 1], with u = 0 at both ends."""
    model, x = network(1, 20, 20, 1).to(dtype), torch.linspace(0, 1, 100, dtype=dtype)[:, None]
    force = (2 * torch.pi) ** 2 * torch.sin(2 * torch.pi * x)

    def loss():
        u = model(points := x.detach().requires_grad_())
        (slope,) = torch.autograd.grad(u.sum(), points, create_graph=True)
        (bend,) = torch.autograd.grad(slope.sum(), points, create_graph=True)
        return (bend + force).square().mean() + u[[0, -1]].square().sum()

    return model, loss


def logistic_regression(dtype):
    mixing = torch.randn(100, 100, dtype=dtype) * torch.logspace(0, -2, 100)[:, None]
    features, model = torch.randn(2000, 100, dtype=dtype) @ mixing, network(100, 1).to(dtype)
    labels = torch.bernoulli(torch.sigmoid(features[:, :1] - features[:, 1:2]))
    return model, lambda: functional.binary_cross_entropy_with_logits(model(features), labels)


def regression_network(dtype, width=16):
    model, x = network(3, width, width, 1).to(dtype), 2 * torch.rand(500, 3, dtype=dtype) - 1
    target = torch.sin(3 * x[:, :1]) * x[:, 1:2] + x[:, 2:] ** 2
    return model, lambda: functional.mse_loss(model(x), target)


def wide_model(dtype):
    """A million weights, and a cheap loss that stays unsolved."""
    model, scales = network(1000, 1000).to(dtype), torch.rand(1000, 1000, dtype=dtype) ** 4
    return model, lambda: (scales * torch.cosh(model[0].weight - model[0].bias[0] - 1)).sum()


def train(make_optimizer, problem, dtype, calls):
    """Return the lowest loss, and the seconds per iteration outside the closure."""
    torch.manual_seed(0)
    model, loss = problem(dtype)
    optimizer, losses, inside = make_optimizer(model.parameters()), [], 0

    def closure():
        nonlocal inside
        if len(losses) == calls:
            raise Whistle
        started = time.perf_counter()
        optimizer.zero_grad()
        (value := loss()).backward()
        losses.append(value.item())
        inside += time.perf_counter() - started
        return value

    started = time.perf_counter()
    with contextlib.suppress(Whistle):
        while True:
            optimizer.step(closure)
    outside = time.perf_counter() - started - inside
    is_ours = isinstance(optimizer, YWLCG)
    iterations = optimizer.result.nit if is_ours else next(iter(optimizer.state.values()))["n_iter"]
    return min(losses), outside / iterations


def overhead(make_optimizer, dtype):
    return train(make_optimizer, wide_model, dtype, 120)[1]


if __name__ == "__main__":
    describe_machine()
    torch.set_num_threads(1)
    dtypes, rows = (torch.float64, torch.float32), []
    for title, problem, calls in [
        ("PINN, 481 weights", pinn, 2000),
        ("logistic regression, 101", logistic_regression, 200),
        ("network, 353", regression_network, 1000),
        ("network, 4,481", partial(regression_network, width=64), 1000),
    ]:
        losses = (train(o, problem, dtype, calls)[0] for dtype in dtypes for o in (YWLCG, THEIRS))
        rows.append([title, calls, *(f"{loss:.5g}" for loss in losses)])
    print_table(["Loss", "Calls", "YWLCG", "LBFGS", "YWLCG, float32", "LBFGS, float32"], rows)
    rows = []
    for dtype, pairs in itertools.product(dtypes, (100, 10)):
        makers = (partial(make, history_size=pairs) for make in (YWLCG, THEIRS))
        times = interleaved_medians(dict(enumerate(partial(overhead, m, dtype) for m in makers)), 3)
        rows.append([dtype, pairs, figure(1e3 * times[0]), figure(times[0] / times[1])])
    print_table(["A million weights", "history_size", "ms outside closure", "Over LBFGS"], rows)
