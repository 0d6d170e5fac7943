"""Libraries that drive ywlcg as their own users would."""

from importlib.util import find_spec

import numpy as np
import pytest
from support import run_python

from ywlcg import minimize

# In a process of its own, as importing DeepXDE changes PyTorch's defaults.
POISSON = """
import deepxde as dde, numpy as np, torch, ywlcg.torch

torch.optim.LBFGS = ywlcg.torch.YWLCG
dde.config.set_default_float("float64")
dde.config.set_random_seed(0)
line, exact = dde.geometry.Interval(-1, 1), lambda x: np.sin(np.pi * x)
pde = lambda x, y: dde.grad.hessian(y, x) + np.pi**2 * torch.sin(np.pi * x)
ends = dde.icbc.DirichletBC(line, exact, lambda x, on_boundary: on_boundary)
data = dde.data.PDE(line, pde, ends, 30, 2, solution=exact, num_test=50)
for gtol, maxiter in [(1e-8, 300), (1e-2, 15000)]:  # it ends on its count, then by converging
    model = dde.Model(data, dde.nn.FNN([1, 10, 1], "tanh", "Glorot uniform"))
    dde.optimizers.set_LBFGS_options(gtol=gtol, maxiter=maxiter)
    dde.optimizers.LBFGS_options.update(iter_per_step=100, fun_per_step=125)
    model.compile("L-BFGS", metrics=["l2 relative error"])
    history, state = model.train(verbose=0)
    print("result", state.iteration, model.opt.result.success, history.metrics_test[-1][0])
"""


@pytest.mark.skipif(not (find_spec("deepxde") and find_spec("torch")), reason="needs DeepXDE")
def test_deepxde_solves_a_poisson_equation_and_its_loop_ends(tmp_path):
    lines = run_python(tmp_path, "-c", POISSON, DDE_BACKEND="pytorch").stdout.splitlines()
    counted, converged = (line.split()[1:] for line in lines if line.startswith("result"))
    assert 300 <= int(counted[0]) < 400
    assert float(counted[2]) < 1e-3
    assert (int(converged[0]) < 1000, converged[1]) == (True, "True")
    assert float(converged[2]) < 0.05


def test_an_equinox_model_with_its_activation_function_is_fitted():
    equinox, jax = pytest.importorskip("equinox"), pytest.importorskip("jax")
    t = np.linspace(-2, 2, 40, dtype=np.float32)[:, None]

    @equinox.filter_jit
    @equinox.filter_value_and_grad
    def objective(model):
        return ((jax.vmap(model)(t) - np.sin(t)) ** 2).mean()

    start = equinox.nn.MLP(1, 1, 8, 1, jax.numpy.tanh, key=jax.random.key(0))
    result = minimize(objective, start, jac=True, dtype=np.float32, maxiter=300)
    assert result.x.activation is jax.numpy.tanh
    assert jax.tree.structure(result.jac) == jax.tree.structure(objective(start)[1])
    assert abs(jax.vmap(result.x)(t) - np.sin(t)).max() < 0.02


def test_an_equinox_model_with_a_constant_number_is_told_to_partition():
    equinox, jax = pytest.importorskip("equinox"), pytest.importorskip("jax")
    model = [
        equinox.nn.Linear(1, 1, key=jax.random.key(0)),
        equinox.nn.Dropout(0.5, inference=True),
    ]
    with pytest.raises(TypeError, match=r"\['p'\] must be an array.*equinox.partition"):
        minimize(lambda m: (0.0, equinox.filter(model, equinox.is_array)), model, jac=True)
