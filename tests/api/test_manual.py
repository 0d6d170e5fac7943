"""The code and the links of the README and the manual. test_core.py compiles the Cython."""

import doctest
import re
import tomllib
from importlib.util import find_spec

import pytest
from numpy.testing import assert_allclose
from support import ROOT, code_in, run_python

DOCS = ROOT / "docs"
PAGES = [page for page in (ROOT / "README.md", *DOCS.rglob("*.md")) if code_in(page)]


def output_shown_in(page):
    """The comments after `print`, and the lines of text blocks, in order."""
    shown = re.findall(
        r"^print\(.*  # (.*)$|^```text\n((?s:.*?))```", page.read_text("utf-8"), re.M
    )
    return [line for comment, block in shown for line in (comment or block).splitlines()]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.stem)
def test_a_page_prints_what_it_says(page, tmp_path):
    code = code_in(page)
    imported = set(re.findall(r"^(?:from|import) (\w+)", code, re.M)) - {"ywlcg"}
    for needed in imported | ({"matplotlib"} if ".plot(" in code else set()):
        if not find_spec(needed):
            pytest.skip(f"needs {needed}")
    promised = output_shown_in(page)
    assert promised
    printed = run_python(tmp_path, "-c", code).stdout.splitlines()
    for line, promise in zip(printed, promised, strict=True):
        assert doctest.OutputChecker().check_output(promise, line, doctest.ELLIPSIS), line


def test_the_first_page_fits_the_model_of_scikit_learn():
    linear_model = pytest.importorskip("sklearn.linear_model")
    exec(code_in(DOCS / "index.md"), names := {})
    theirs = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12)
    theirs.fit(names["features"], names["benign"])
    assert_allclose(names["result"].x, [*theirs.coef_[0], *theirs.intercept_], atol=1e-4)


def pages_in(navigation):
    if isinstance(navigation, str):
        return [DOCS / navigation]
    entries = navigation.values() if isinstance(navigation, dict) else navigation
    return [page for entry in entries for page in pages_in(entry)]


def test_the_navigation_lists_each_page_once():
    """`zensical build --strict` checks links and anchors, but not this."""
    site = tomllib.loads((ROOT / "zensical.toml").read_text("utf-8"))["project"]
    assert sorted(pages_in(site["nav"])) == sorted(DOCS.rglob("*.md"))


def test_no_link_leaves_the_manual():
    """Such a link works in a clone but not on the site, and Zensical lets it pass."""
    for page in DOCS.rglob("*.md"):
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).resolve().is_relative_to(DOCS.resolve()), page
