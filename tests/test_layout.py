"""The layers of the source, and the seams between them."""

import importlib
import inspect
import re
from collections import Counter

import pytest
from support import ROOT

import ywlcg
from ywlcg._arguments.options import KINDS

PACKAGE = ROOT / "src" / "ywlcg"
SOURCES = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd")]
# A module belongs to the longest name here that starts its own. It may import from later lines.
LAYERS = [
    ["__main__"],
    ["__init__", "_cli"],
    ["paper", "compat", "torch"],
    ["problems", "_torch", "_solver", "core", "_config"],
    ["_uncertainty"],
    ["_minimize", "_checkpoints"],
    ["_reporting"],
    ["_objectives"],
    ["_bridge"],
    ["_grids", "_sparse"],
    ["_built"],
    ["_arguments"],
    ["_engine"],
    ["_engine.termination"],
    ["_engine.search", "_engine.direction"],
    ["_engine.records"],
    ["_vectors"],
    ["_status", "_extras"],
]
DEPTHS = {name: depth for depth, names in enumerate(LAYERS) for name in names}
IMPORT = re.compile(r"^ *from (\.+)([\w.]*) c?import (?:\(([^)]*)\)|(.*))", re.M)


def layer_of(parts):
    prefixes = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
    return next(name for name in prefixes if name in DEPTHS)


def imported_by(path):
    folder = path.relative_to(PACKAGE).parts[:-1]
    for dots, module, bracketed, plain in IMPORT.findall(path.read_text("utf-8")):
        base = [*folder[: len(folder) + 1 - len(dots)], *filter(None, module.split("."))]
        for name in filter(str.strip, (bracketed or plain).split(",")):
            yield [*base, name.split()[0]]


def test_imports_point_down():
    edges = {
        (layer_of(path.relative_to(PACKAGE).with_suffix("").parts), layer_of(target))
        for path in SOURCES
        for target in imported_by(path)
    }
    assert {("_minimize", "_objectives"), ("_engine", "_engine.termination")} < edges
    assert [(a, b) for a, b in edges if a != b and DEPTHS[a] >= DEPTHS[b]] == []


def test_no_import_escapes_that_check_by_being_absolute():
    absolute = re.compile(r"^ *(from|c?import) ywlcg", re.M)
    assert [path for path in SOURCES if absolute.search(path.read_text("utf-8"))] == []


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in {path.with_suffix("") for path in SOURCES})
    assert max(counts.values()) <= 15


def test_the_engine_reaches_vectors_only_through_named_passes():
    a_diagonal = r"(?<!curvature)(?<!prober)(?<!\bp)\.diagonal\b(?!, self\.krylov)"  # not the class
    a_vector = re.compile(rf"double\*|\.(x|g|d|p|p_old|[xg]_trial|changes)\b|{a_diagonal}")
    engine = [path for path in SOURCES if "_engine" in path.parts and path.stem != "settings"]
    assert len(engine) > 20
    assert [path for path in engine if a_vector.search(path.read_text("utf-8"))] == []


def test_every_option_of_the_engine_is_in_the_signature():
    assert KINDS.keys() < inspect.signature(ywlcg.minimize).parameters.keys()


@pytest.mark.parametrize("name", ["_status.pxd", "core.pxd"])
def test_cython_has_the_numbers_of_the_statuses(name):
    first_enum = re.search(r"^cdef enum.*\n((?:    .*\n)+)", (PACKAGE / name).read_text(), re.M)[1]
    numbers = {key: int(value) for key, value in re.findall(r"(\w+) = (-?\d+)", first_enum)}
    assert numbers == ywlcg.Status.__members__


def test_the_stub_of_each_enum_names_its_members():
    stubs = [path for path in SOURCES if path.suffix == ".pyi" and "IntEnum" in path.read_text()]
    assert stubs
    for path in stubs:
        module = importlib.import_module(
            ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        )
        for name, body in re.findall(r"class (\w+)\(IntEnum\):\n((?:    .*\n)+)", path.read_text()):
            assert re.findall(r"\w+", body) == list(getattr(module, name).__members__)
