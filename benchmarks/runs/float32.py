"""float32 against our own float64, torch.optim.LBFGS and L-BFGS-B. Needs PyTorch.

Every objective computes in float32. A solver that works in float64 pays for the conversions.
"""

import argparse
import contextlib
from functools import partial

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from benchmarks.peers.referee import Whistle
from benchmarks.peers.solvers import NEVER, SOLVERS, ours
from benchmarks.report import describe_machine, figure, interleaved_medians, print_table, seconds
from benchmarks.runs.overhead import overhead

PAIRS = 5
SHARE_LEFT = 1e-4  # of the fall of f, at which a race ends
BUDGET = 600  # evaluations


def torch_lbfgs(objective, x0, pairs=PAIRS, line_search="strong_wolfe"):
    x = torch.tensor(x0, requires_grad=True)
    never = {"max_iter": NEVER, "max_eval": NEVER, "tolerance_grad": 0, "tolerance_change": 0}

    def closure():
        f, g = objective(x.detach().numpy())
        x.grad = torch.from_numpy(g)
        return float(f)

    torch.optim.LBFGS([x], history_size=pairs, line_search_fn=line_search, **never).step(closure)


def stiff_wells(n, dtype):
    """Far from solved after 100 evaluations, and with an f that float32 can follow."""
    stiffness = np.geomspace(1, 1e5, n, dtype=dtype)

    def objective(x):
        squares = x * x
        return (squares * (stiffness + squares / 2)).sum() / 2, x * (stiffness + squares)

    return objective


def overheads():
    rows = []
    for n, evaluations in ((1_000_000, 100), (2_400_000, 60), (10_000_000, 30)):
        on = {
            dtype: partial(
                overhead, n=n, evaluations=evaluations, dtype=dtype, fun=stiff_wells(n, dtype)
            )
            for dtype in ("f8", "f4")
        }
        measures = {
            (memory, dtype): partial(on[dtype], partial(ours, memory=memory, dtype=dtype))
            for memory in (0, PAIRS)
            for dtype in ("f8", "f4")
        }
        t = interleaved_medians(measures | {"torch": partial(on["f4"], torch_lbfgs)}, 5)
        ratios = [t[memory, "f4"] / t[memory, "f8"] for memory in (0, PAIRS)]
        ratios.append(t[PAIRS, "f4"] / t["torch"])
        times = (figure(t[memory, "f4"] / 1e3) for memory in (0, PAIRS))
        rows.append([f"{n:,}", *times, *(f"{ratio:.2f}" for ratio in ratios)])
    names = ["memory=0", f"memory={PAIRS}"]
    header = [*(f"{name}, ms" for name in names), *(f"{name} / float64" for name in names)]
    print("Overhead per evaluation in float32\n")
    print_table(["n", *header, f"{names[1]} / PyTorch"], rows)


def image_restoration():
    """Inpainting by smoothed total variation, with a third of the pixels seen."""
    rng, shape = np.random.default_rng(0), (1200, 2000)
    rows, columns = np.indices(shape)
    truth = (np.sin(rows / 70) * np.cos(columns / 110) > 0.2) + columns / shape[1]
    is_seen = (rng.random(shape) < 1 / 3).astype("f4")
    seen = is_seen * (truth + 0.05 * rng.normal(size=shape)).astype("f4")

    def objective(x):
        image = x.reshape(shape)
        g = is_seen * image - seen
        f = np.square(g).sum() / 2
        for lower, upper in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
            jumps = image[upper] - image[lower]
            sizes = np.sqrt(jumps * jumps + 1e-3)
            f += 0.02 * sizes.sum()
            jumps *= 0.02 / sizes
            g[lower] -= jumps
            g[upper] += jumps
        return f, g.reshape(-1)

    return objective, seen.reshape(-1)


def torch_model():
    """A softmax classifier on bags of words, with weight decay."""
    generator = torch.Generator().manual_seed(0)
    words, classes, texts = 50_000, 20, 20_000
    bags = (words * torch.rand(texts, 20, generator=generator) ** 3).long()
    embed = partial(torch.nn.functional.embedding_bag, bags, mode="sum")
    truth = torch.randn(words, classes, generator=generator) / 2
    labels = torch.multinomial(embed(truth).softmax(1), 1, generator=generator)[:, 0]

    def objective(x):
        weights = torch.from_numpy(x).requires_grad_()
        scores = embed(weights.view(words, classes))
        loss = torch.nn.functional.cross_entropy(scores, labels, reduction="sum")
        loss = loss + weights.square().sum() / 2
        loss.backward()
        return loss.item(), weights.grad.numpy()

    return objective, np.zeros(words * classes, "f4")


def losses_until(goal, solve, objective, x0):
    losses = []

    def watched(x):
        f, g = objective(x.astype("f4", copy=False))
        losses.append(f)
        if f <= goal or len(losses) == BUDGET:
            raise Whistle
        return f, g

    with contextlib.suppress(Whistle):
        solve(watched, x0)
    return losses


def races():
    solvers = {
        "ywlcg float32": partial(ours, dtype="f4"),
        "ywlcg float64": ours,
        f"PyTorch, {PAIRS} pairs": torch_lbfgs,
        f"PyTorch, {PAIRS} pairs, no line search": partial(torch_lbfgs, line_search=None),
        "PyTorch, 100 pairs": partial(torch_lbfgs, pairs=100),
        "L-BFGS-B": SOLVERS["L-BFGS-B"],
    }
    rows = [[name] for name in solvers]
    for make in (image_restoration, torch_model):
        objective, x0 = make()
        losses = losses_until(-np.inf, ours, objective, x0)
        goal = min(losses) + SHARE_LEFT * (losses[0] - min(losses))
        runs = {name: partial(losses_until, goal, s, objective) for name, s in solvers.items()}
        paths = {name: run(x0) for name, run in runs.items()}
        solved = [name for name in runs if paths[name][-1] <= goal]
        times = interleaved_medians({name: partial(seconds, runs[name], x0) for name in solved}, 3)
        for row, name in zip(rows, solvers, strict=True):
            row += [len(paths[name]), figure(times[name])] if name in solved else ["fails", ""]
    print_table(["", "Image: evaluations", "Seconds", "Classifier: evaluations", "Seconds"], rows)


if __name__ == "__main__":
    parts = {"overhead": overheads, "races": races}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", default=list(parts))
    chosen = parser.parse_args().parts
    describe_machine()
    torch.set_num_threads(1)
    with threadpool_limits(1):
        for part in chosen:
            parts[part]()
