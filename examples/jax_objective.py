"""A fit in JAX, with its parameters in a dict."""

import jax
import jax.numpy as jnp

import ywlcg

jax.config.update("jax_enable_x64", True)

t = jnp.linspace(0, 5, 100)
seen = 3 * jnp.exp(-2 * t) + jnp.exp(-0.3 * t) + 0.5


def loss(p):
    return jnp.sum((jnp.exp(-jnp.outer(t, p["rates"])) @ p["weights"] + p["offset"] - seen) ** 2)


start = {"weights": jnp.ones(2), "rates": jnp.array([1.0, 0.1]), "offset": 0.0}
objective = jax.jit(jax.value_and_grad(loss))
result = ywlcg.minimize(objective, start, jac=True, bounds={"rates": (0, None)})
print(result.message, "The rates are", result.x["rates"].round(6))
