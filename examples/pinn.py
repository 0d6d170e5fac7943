"""A physics-informed network for -u'' = f on [0, 1], with u = 0 at both ends. It needs JAX.

Pass a file name to save a plot of the loss against evaluations, beside SciPy's L-BFGS-B.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize

import ywlcg

jax.config.update("jax_enable_x64", True)

WIDTH, BUDGET = 21, 2000
POINTS = jnp.linspace(0, 1, 100)


def network(weights, x):
    first, bias, second, last = jnp.split(weights[:-1], np.cumsum([1, 1, WIDTH + 1]) * WIDTH)
    hidden = jnp.append(jnp.tanh(first * x + bias), 1)
    return jnp.tanh(hidden @ second.reshape(WIDTH + 1, WIDTH)) @ last + weights[-1]


@jax.jit
@jax.value_and_grad
def loss(weights):
    bends = jax.vmap(jax.grad(jax.grad(network, 1), 1), (None, 0))(weights, POINTS)
    residuals = bends + (2 * jnp.pi) ** 2 * jnp.sin(2 * jnp.pi * POINTS)
    return jnp.mean(residuals**2) + network(weights, 0.0) ** 2 + network(weights, 1.0) ** 2


def losses_of(minimize, **options):
    """The lowest so far, at each evaluation."""
    losses = []

    def recorded(weights):
        f, g = loss(weights)
        losses.append(float(f))
        return float(f), np.asarray(g)

    start = np.random.default_rng(0).normal(0, 0.4, WIDTH * (WIDTH + 4) + 1)
    minimize(recorded, start, jac=True, **options)
    return np.minimum.accumulate(losses[:BUDGET])


curves = {
    "ywlcg": losses_of(ywlcg.minimize, maxfun=BUDGET),
    "L-BFGS-B": losses_of(
        scipy.optimize.minimize, method="L-BFGS-B", tol=0, options={"maxfun": BUDGET}
    ),
}
for name, losses in curves.items():
    print(f"{name:9} loss {losses[-1]:.1e} after {len(losses)} evaluations")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    for name, losses in curves.items():
        plt.semilogy(losses, label=name)
    plt.gca().set(xlabel="Evaluations", ylabel="Loss")
    plt.legend()
    plt.savefig(sys.argv[1], dpi=90, bbox_inches="tight")
