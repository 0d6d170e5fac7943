"""The examples, the command line, and the code in docstrings."""

import doctest
import re
import runpy
from importlib.util import find_spec

import numpy as np
import pytest
from support import ROOT, run_python

import ywlcg
from ywlcg import compat
from ywlcg._cli import main
from ywlcg._uncertainty import covariance
from ywlcg._uncertainty.profiles import ends


@pytest.mark.parametrize(
    ("name", "needs", "expected"),
    [
        ("digits", "sklearn", r"Converged(.|\n)*accuracy 98"),
        ("preconditioned_pde", "scipy", r"none: \d{3} .*Converged.*(\n.*: \d\d? .*Converged.*){3}"),
        ("scipy_drop_in", "scipy", r"Converged.*\n.* f = 0.000000\n.* f = 0.000000"),
        ("numba_objective", "numba", r"Converged.*error is (0.0e|.*e-(09|1))"),
        ("relax_atoms", "ase", r"BFGS: .* (\d+\.\d\d)\d+ eV\nywlcg: .* \1\d+ eV. Converged"),
        ("checkpointed", "scipy", "Converged"),
        ("nonnegative_image", "matplotlib", r"error [89]\d%. Converged.*\n.*error [1-6]\d%. Conv"),
        ("triangle_mesh", "matplotlib", r"Converged(.|\n)*area 3\.\d+ after \d+ calls"),
        (
            "latent_trend",
            "matplotlib",
            r"Converged(.|\n)*promotion +0\.[23]\d+ +0\.0(.|\n)*9\d% of",
        ),
        ("watch", "matplotlib", "Converged"),
        ("jax_objective", "jax", r"Converged.* \[2\.  0\.3\]"),
        ("pinn", "jax", r"ywlcg +loss .*e-(09|1\d) .*\nL-BFGS-B +loss .*e-0[2-6]"),
        ("torch_model", "torch", r"Converged.*error is .*e-0[5-9]"),
    ],
)
def test_example(name, needs, expected, tmp_path):
    if not find_spec(needs):
        pytest.skip(f"needs {needs}")
    assert re.search(expected, run_python(tmp_path, ROOT / "examples" / f"{name}.py").stdout)


def test_the_digits_model_is_the_optimum_of_scikit_learn():
    linear_model = pytest.importorskip("sklearn.linear_model")
    example = runpy.run_path(str(ROOT / "examples" / "digits.py"))
    pixels, digits = example["load_digits"](return_X_y=True)
    ours = example["fit"](pixels / 16, digits)
    theirs = linear_model.LogisticRegression(solver="newton-cg", tol=1e-10).fit(pixels / 16, digits)
    assert ours.success
    np.testing.assert_allclose(ours.x, np.vstack([theirs.coef_.T, theirs.intercept_]), atol=1e-4)


@pytest.mark.parametrize(
    "module", [ywlcg._minimize, ywlcg._solver, ywlcg.problems, compat, covariance, ends]
)
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > outcome.failed == 0


def test_solve_from_the_command_line(tmp_path):
    solved = run_python(tmp_path, "-m", "ywlcg", "solve", "rosenbrock", "-n", "30000")
    assert "Converged" in solved.stdout
    assert main(["solve", "3", "-n", "1e3", "--maxiter", "2", "--memory", "4"]) == 1
    if find_spec("matplotlib"):
        assert main(["solve", "wood", "--plot", str(tmp_path / "run.svg")]) == 0
        assert "<svg" in (tmp_path / "run.svg").read_text()


def test_the_command_line_lists_problems_and_explains_mistakes(capsys):
    assert main(["problems"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 53
    assert "stand-in" in lines[-1]
    assert main(["solve", "rosenbrock", "-n", "7"]) == 2
    assert "multiple of 2" in capsys.readouterr().err
