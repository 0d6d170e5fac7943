"""Values and gradients from PyTorch and JAX."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ywlcg
from ywlcg._arguments.arrays import read_gradient

CENTRE = np.array([1 + 2j, -3 - 1j, 0.5j])


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def jax():
    return pytest.importorskip("jax")


def as_heard(x0, f, g):
    result = ywlcg.minimize(lambda x: (f, g), x0, jac=True, maxiter=0)
    return result.fun, result.jac.tolist()


def test_a_torch_gradient_with_its_conjugate_bit_set_leads_to_the_minimum(torch):
    def objective(z):
        z = torch.from_numpy(z).requires_grad_()
        f = ((z.conj() - torch.from_numpy(CENTRE.conj())).abs() ** 2).sum()
        (g,) = torch.autograd.grad(f, z)
        assert g.is_conj()
        return f, g

    result = ywlcg.minimize(objective, np.zeros(3, complex), jac=True, gtol=1e-9)
    assert_allclose(result.x, CENTRE, atol=1e-8)


def test_torch_values_with_their_negative_bit_set_keep_their_sign(torch):
    g = torch.from_numpy(CENTRE).conj().imag
    assert g.is_neg()
    assert as_heard(np.zeros(3), g[0], g) == (-2, [-2, 1, -0.5])


@pytest.mark.parametrize("name", ["bfloat16", "float16", "float8_e5m2"])
def test_narrow_torch_numbers_arrive_exactly(name, torch):
    values = torch.tensor([1.5, -0.25], requires_grad=True).to(getattr(torch, name))
    assert as_heard(values, values[0], values) == (1.5, [1.5, -0.25])


def test_bfloat16_from_jax_arrives_exactly(jax):
    values = jax.numpy.array([1.5, -0.25], "bfloat16")
    assert as_heard(values, values[0], values) == (1.5, [1.5, -0.25])


def test_a_float32_tensor_is_not_copied(torch):
    tensor = torch.ones(5, requires_grad=True)
    assert np.shares_memory(read_gradient(tensor, np.zeros(5, "f4")), tensor.detach().numpy())
