"""The scalar fields of the checkpoint format, and where the engine keeps each.

FACTS are the fields that define a run, and their meaning never changes without a new version. Every
other scalar in the engine is a "note": the working state of some heuristic. Notes let a run resume
bit for bit, and an engine whose notes are laid out differently ignores them. So retuning a
heuristic does not change the format.
"""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._arguments.arrays import Array
from .._bridge.run import Run
from .._built.candidate import Stage
from .._engine.parts import Phase
from .._engine.termination.diagnosis import Remark
from .._engine.termination.estimate import Form
from .._vectors.best import Place
from . import snapshot

# Each field's name in the file, and its path in `snapshot.records`.
FACTS = {
    "stage": "state.phase",
    "status": "state.status",
    "success": "state.success",
    "remark": "monitor.remark",
    "test.hessian": "monitor.estimate.form",
    "test.flat": "monitor.estimate.flat",
    "test.runaways": "monitor.estimate.runaways",
    "steps": "state.at.steps",
    "step_limit": "monitor.maxiter",
    "evaluations": "state.evaluations",
    "elapsed": "elapsed",
    "variables": "direction.variables",
    "rescaled": "rescaled",
    "bounded": "bounded",
    "bounds.narrowed": "narrowed",
    "unit": "state.at.unit",
    "start.evaluated": "state.begun",
    "start.f": "monitor.progress.first_f",
    "start.gradient_norm": "monitor.progress.first_norm",
    "start.size": "monitor.progress.first_size",
    "path.length": "monitor.progress.travelled",
    "path.limit": "monitor.progress.horizon",
    "iterate.f": "state.at.f",
    "iterate.gradient_norm": "state.at.norm",
    "iterate.predicted": "state.at.predicted",
    "last.distance": "state.last.distance",
    "last.change": "monitor.progress.change",
    "line.slope": "direction.line.slope",
    "line.length": "direction.line.length",
    "line.metric_length2": "direction.line.h_length2",
    "line.restarted": "direction.line.restarted",
    "line.first_stop": "direction.line.first_stop",
    "line.last_stop": "direction.line.last_stop",
    "line.from_memory": "direction.line.learnt",
    "line.trial": "state.pending",
    "best.place": "best.place",
    "best.step": "best.step",
    "best.f": "best.f",
    "best.gradient_norm": "best.norm",
    "precond.gp": "direction.gp",
    "precond.p_length": "direction.p_length",
    "memory.on": "direction.memory_on",
    "memory.since": "direction.memory_from",
    "memory.capacity": "memory.capacity",
    "memory.single": "memory.single",
    "memory.count": "memory.count",
    "memory.newest": "memory.newest",
    "memory.scale": "memory.scale",
    "dense.on": "direction.dense_on",
    "dense.since": "direction.dense_from",
    "dense.has_matrix": "dense.has_matrix",
    "dense.has_pair": "dense.has_pair",
    "grid.stage": "built.stage",
    "paper.ni": "state.tally.ni",
    "paper.nfg": "state.tally.nfg",
    "paper.trials": "state.search.trials",
    "paper.low_step": "state.search.low.step",
    "paper.low_f": "state.search.low.f",
    "paper.low_slope": "state.search.low.slope",
}
# The facts that are enums, and the word that the file stores for each value.
_WORDS: dict[str, dict[int, str]] = {
    "stage": {
        Phase.IDLE: "idle",
        Phase.STARTING: "start",
        Phase.SEARCHING: "search",
        Phase.PROBING: "probe",
        Phase.BUILDING: "build",
        Phase.DONE: "done",
    },
    "remark": {
        Remark.NO_REMARK: "",
        Remark.LEVELLED: "recedes",
        Remark.AT_ROUNDING: "at rounding",
        Remark.INEXACT: "inexact",
        Remark.RANDOM: "random",
        Remark.LONG_SEARCH: "long search",
    },
    "test.hessian": {
        Form.NO_FORM: "",
        Form.DIAGONAL: "diagonal",
        Form.PRODUCTS: "products",
        Form.DENSE: "dense",
    },
    "grid.stage": {
        Stage.WAITING: "waiting",
        Stage.PROBING: "probing",
        Stage.ON: "on",
        Stage.OFF: "off",
    },
    "best.place": {Place.AT_ITERATE: "iterate", Place.ON_LINE: "line", Place.SET_ASIDE: "aside"},
}
_NUMBERS = {name: {word: k for k, word in words.items()} for name, words in _WORDS.items()}


def _flatten(records: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in records.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _nest(values: Mapping[str, Any]) -> dict[str, Any]:
    records: dict[str, Any] = {}
    for path, value in values.items():
        *parents, name = path.split(".")
        record = records
        for parent in parents:
            record = record.setdefault(parent, {})
        record[name] = value
    return records


def _notes_among(values: Mapping[str, Any]) -> tuple[list[str], str]:
    """Return the paths of the working notes, and a fingerprint of their layout."""
    paths = sorted(values.keys() - FACTS.values())
    return paths, hashlib.sha256(" ".join(paths).encode()).hexdigest()[:16]


def of(run: Run) -> dict[str, Any]:
    values = dict(_flatten(snapshot.records(run)))
    fields = {name: values[path] for name, path in FACTS.items() if path in values}
    paths, layout = _notes_among(values)
    return {
        **fields,
        **{name: words[fields[name]] for name, words in _WORDS.items()},
        "notes": np.array([values[path] for path in paths], float),
        "notes_layout": layout,
    }


def restore(run: Run, file: Mapping[str, Array]) -> None:
    """Restore the scalars. `run` must be new, as its records supply the types and defaults."""
    values = dict(_flatten(snapshot.records(run)))
    for name, path in FACTS.items():
        if path in values:
            value = file[name].item()
            if name in _WORDS and value not in _NUMBERS[name]:
                raise ValueError(f"{name} cannot be {value!r}")
            values[path] = _NUMBERS[name][value] if name in _WORDS else value
    paths, layout = _notes_among(values)
    has_notes = "notes" in file and file["notes_layout"].item() == layout
    if has_notes:
        for path, note in zip(paths, file["notes"].tolist(), strict=True):
            values[path] = type(values[path])(note)
    snapshot.restore(run, _nest(values), has_notes)
