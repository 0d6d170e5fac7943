"""ywlcg.core, built against as an outsider would."""

import importlib
import re
import shutil
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import LowLevelCallable
from support import DATA, ROOT, code_in, run_python

import ywlcg
import ywlcg.core
from ywlcg._engine import settings

WEIGHTS = np.arange(1.0, 31)


def build(folder, module, *arguments):
    pytest.importorskip("Cython")
    run_python(folder, *arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module(module)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "package"
    shutil.copytree(ROOT / "examples" / "cython_package", folder)
    return build(folder, "springs.chain", "setup.py", "build_ext", "--inplace")


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls")
    shutil.copy(Path(__file__).with_name("core_calls.pyx"), folder)
    return build(folder, "core_calls", "-m", "Cython.Build.Cythonize", "-3i", "core_calls.pyx")


def test_the_code_of_the_manual_solves(tmp_path):
    page = ROOT / "docs" / "reference" / "cython.md"
    (tmp_path / "manual.pyx").write_text(code_in(page, "cython"), "utf-8")
    manual = build(tmp_path, "manual", "-m", "Cython.Build.Cythonize", "-3i", "manual.pyx")
    rows, codes = np.ones((3, 4)), np.ones(2, np.intc)
    manual.solve(rows[0])
    manual.solve_rows(rows[1:], codes)
    assert_allclose(rows, np.tile(np.arange(4), (3, 1)), atol=1e-8)
    assert_array_equal(codes, 0)


def test_the_example_solves_on_threads_and_by_asking(chain):
    def relax(stretch, method="relax"):
        x = np.zeros(200)
        assert getattr(chain.Chain(200), method)(x, stretch + stretch**3)
        return x

    stretches = np.linspace(0.1, 2, 8)
    with ThreadPoolExecutor(4) as pool:
        for stretch, x in zip(stretches, pool.map(relax, stretches), strict=True):
            assert_allclose(x, stretch * np.arange(1, 201), rtol=1e-6)
            assert_array_equal(x, relax(stretch, "relax_by_asking"))


def test_the_example_solves_in_a_prange_loop(chain):
    stretches, x = np.linspace(0.1, 2, 8), np.zeros((8, 200))
    loads = stretches + stretches**3
    loads[3] = np.nan
    worked = np.isfinite(loads)
    assert chain.relax_many(x, loads, threads=3) == worked.tolist()
    assert_allclose(x, np.outer(stretches * worked, np.arange(1, 201)), rtol=1e-6)
    x[5, 0] = np.inf
    with pytest.raises(RuntimeError, match="x0 is not finite"):
        chain.relax_many(x, loads, threads=3)


@pytest.mark.skipif(sys.platform == "win32", reason="MSVC always has OpenMP")
def test_the_example_builds_without_openmp(chain, tmp_path):
    folder, compiler = tmp_path / "package", tmp_path / "cc"
    built = shutil.ignore_patterns("build", "*.so")  # the C file stays, so Cython need not run
    shutil.copytree(Path(chain.__file__).parents[1], folder, ignore=built)
    compiler.write_text(
        '#!/bin/sh\ncase "$*" in *-fopenmp*) echo flag refused; exit 1;; esac\nexec cc "$@"\n'
    )
    compiler.chmod(0o755)
    built = run_python(folder, "setup.py", "build_ext", "-i", CC=str(compiler))
    assert "flag refused" in built.stdout + built.stderr
    use = "assert springs.chain.relax_many(numpy.zeros((2, 9)), numpy.ones(2), 2) == [True, True]"
    run_python(folder, "-c", f"import numpy, springs.chain; {use}")


def test_the_example_names_a_bad_option(chain):
    with pytest.raises(ValueError, match="gtol must be at least 0"):
        chain.Chain(5, gtol=-3)


def test_a_handle_is_reused_without_allocating(chain):
    model, first, second = chain.Chain(500), np.zeros(500), np.zeros(500)
    model.relax(first, 1)
    tracemalloc.start()
    model.relax(second, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < first.nbytes
    assert_array_equal(second, first)


def test_misuse_returns_error_codes(calls):
    returned, expected = zip(*calls.misuse(), strict=True)
    assert returned == expected


def test_statuses_have_the_numbers_of_python(calls):
    assert calls.statuses() == [*range(-1, 15)] == sorted(ywlcg.Status)


@pytest.mark.parametrize("n", [2, 10, 300])
def test_a_minimum_at_infinity_is_a_success(calls, n):
    x = np.zeros(n)
    assert calls.solve_tail(x) == (ywlcg.Status.LEVELLED_OFF, True)
    assert_allclose(x[:-1], 1, atol=1e-5)
    assert -50 < x[-1] < -20


def test_every_status_and_error_has_a_text_of_its_own(calls):
    shipped = Path(ywlcg.__file__).with_name("core.pxd").read_text()
    errors = [int(code) for code in re.findall(r"ERROR_\w+ = (-\d+)", shipped)]
    codes = [*ywlcg.Status, *errors, 1000]
    assert len({calls.describe(code) for code in codes}) == len(codes)
    assert calls.describe(min(errors) - 1) == calls.describe(1000)
    assert "maxfun" in calls.describe(ywlcg.Status.MAX_EVALUATIONS)


def test_the_option_that_start_rejects_is_named(calls):
    assert calls.try_option("delta", 0.2) == (0, 0, None)
    assert calls.try_option("delta", 0.7) == (0, -5, "delta must lie in (0, 1/2)")
    assert calls.try_option("delta", 0.01) == (0, -5, "delta1 must lie in (0, delta)")
    for name in settings.KINDS.keys() - {"predict"}:  # for which any value will do
        assert calls.try_option(name, -2)[2].startswith(name.rstrip("123"))


def test_set_option_takes_exactly_the_documented_names(calls):
    page = (ROOT / "docs" / "reference" / "cython.md").read_text("utf-8")
    first_column = "".join(re.findall(r'^\| (`"[^|]*)', page, re.M))
    assert set(re.findall(r'"(\w+)"', first_column)) == settings.KINDS.keys()
    candidates = {*settings.KINDS, *ywlcg.minimize.__kwdefaults__, "paper", "differenced"}
    taken = {name for name in candidates if calls.try_option(name, 1)[0] == 0}
    assert taken == settings.KINDS.keys()


def weighted_bowl(x):
    weights = np.resize(WEIGHTS, x.size)
    return weights @ (x - 1) ** 2 / 2, weights * (x - 1)


def test_it_is_the_engine_of_minimize(calls, setting):
    x, options = np.zeros(30), {"gtol": 1e-6, **setting}
    result = ywlcg.minimize(weighted_bowl, x, jac=True, **options)
    assert calls.solve(x, options) == (0, result.nit, result.nfev, 0)
    assert_allclose(x, result.x, atol=1e-10)


def test_both_kinds_of_preconditioner(calls):
    assert calls.solve(np.zeros(30), {"gtol": 1e-9}, "operator")[:2] == (0, 1)
    assert calls.solve(np.zeros(30), {"gtol": 1e-9}, diagonal=1 / WEIGHTS)[:2] == (0, 1)


@pytest.mark.parametrize("upper", [np.array([0.5]), np.linspace(0, 2, 30)])
def test_bounds(calls, upper):
    x = np.full(30, 5.0)
    assert calls.solve(x, {}, upper=upper)[0] == ywlcg.Status.CONVERGED
    assert_allclose(x, np.broadcast_to(np.minimum(upper, 1), 30), atol=1e-8)


def test_the_reduction_hook_joins_slices(calls):
    x = np.zeros(30)
    _, _, evaluations, reductions = calls.solve(x, {"maxiter": 5, "memory": 0}, "reduction")
    both = ywlcg.minimize(weighted_bowl, np.zeros(60), jac=True, maxiter=5, memory=0)
    assert_allclose(x, both.x[:30])
    assert reductions == evaluations + 2


def test_a_cython_function_is_a_compiled_objective(calls):
    fun = LowLevelCallable.from_cython(calls, "api_bowl")
    assert_allclose(ywlcg.minimize(fun, np.zeros(30)).x, 1)


def declarations(path):
    return {line.partition("#")[0].strip() for line in path.read_text().splitlines()}


def test_released_declarations_are_unchanged():
    """Add new ones to the two files in data/, and never edit what is there."""
    shipped = Path(ywlcg.__file__).with_name("core.pxd")
    assert declarations(DATA / "core-released.txt") <= declarations(shipped)
    exported = {
        f"{name}: {LowLevelCallable(capsule).signature}"
        for name, capsule in ywlcg.core.__pyx_capi__.items()
    }
    assert exported == declarations(DATA / "core-signatures.txt")
