"""Brings the fields of an older checkpoint up to date, one version at a time."""

from collections import ChainMap
from collections.abc import Mapping, MutableMapping
from typing import cast

import numpy as np

from .._arguments.arrays import Array
from .._built.candidate import Stage
from .._status import Status

Fields = Mapping[str, Array]

# The name that each of these fields had in version 1.
_NAMES_IN_1 = {
    "status": "state.status",
    "steps": "state.steps",
    "step_limit": "state.maxiter",
    "evaluations": "state.evaluations",
    "unit": "state.unit",
    "start.evaluated": "state.begun",
    "start.f": "state.monitor.first_f",
    "start.gradient_norm": "state.monitor.first_norm",
    "start.size": "state.monitor.first_size",
    "path.length": "state.monitor.travelled",
    "path.limit": "state.monitor.horizon",
    "iterate.f": "state.f",
    "iterate.gradient_norm": "state.norm",
    "iterate.predicted": "state.predictor.in_use",
    "last.distance": "state.last.distance",
    "last.change": "state.monitor.change",
    "line.slope": "course.line.slope",
    "line.length": "course.line.length",
    "line.metric_length2": "course.line.metric_length2",
    "line.restarted": "course.line.restarted",
    "line.from_memory": "course.learnt",
    "line.trial": "state.pending",
    "best.gradient_norm": "best.norm",
    "memory.on": "course.memory_on",
    "memory.since": "state.memory_from",
    "paper.ni": "state.tally.ni",
    "paper.nfg": "state.tally.nfg",
    "paper.trials": "state.search.trials",
    "paper.low_step": "state.search.low.step",
    "paper.low_f": "state.search.low.f",
    "paper.low_slope": "state.search.low.slope",
}


def _succeeded_in_1(old: Fields) -> bool:
    """Compute `success`, which version 1 did not store, as that version did."""
    f, first_f, learnt_noise, drift = (
        float(old[f"state.{name}"])
        for name in ("f", "monitor.first_f", "monitor.learnt_noise", "monitor.drift")
    )
    passes = [Status.CONVERGED, Status.SMALL_CHANGE]
    rounding = max(1e-12 * abs(f), learnt_noise) + (0 if old["settings.paper"] else drift)
    if old["settings.gtol"] == -1:
        passes.append(Status.ROUNDING_FLOOR)
    else:
        rounding = min(rounding, 1e-6 * abs(first_f))
    return int(old["state.status"]) in passes and f <= first_f + rounding


def _from_1(old: Fields) -> dict[str, object]:
    return {
        **{name: old[old_name] for name, old_name in _NAMES_IN_1.items()},
        **{name: 0.0 for name in ("precond.gp", "precond.p_length") if name not in old},
        # Version 1's probes (phase 3) lay on the search line, so each can resume as a trial.
        "stage": {1: "start", 2: "search", 3: "search", 4: "done"}[int(old["state.phase"])],
        "remark": "",
        "rescaled": False,
        "success": _succeeded_in_1(old),
        "variables": old["course.steps_left"] + old["state.steps"],
        "best.place": {0: "iterate", 1: "line", 2: "aside"}[int(old["best.place"])],
    }


def _from_2(old: Fields) -> dict[str, object]:
    """The pairs of version 2 stay in double precision, whatever their length."""
    ones = np.ones_like(old["memory.sg"]) if "memory.sg" in old else ()
    return {
        "is_single": False,
        "memory.single": False,
        "memory.s_scale": ones,
        "memory.y_scale": ones,
        "bounded": False,
        "line.first_stop": 0.0,
        "line.last_stop": 0.0,
    }


def _from_3(old: Fields) -> dict[str, object]:
    """Version 3 kept a remark even after the run had gone on, or ended for another reason."""
    is_due = int(old["status"]) in (Status.UNBOUNDED, Status.NOT_SMOOTH)
    return {"bounds.narrowed": False, "remark": old["remark"] if is_due else ""}


def _from_4(_: Fields) -> dict[str, object]:
    flags = dict.fromkeys(["dense.on", "dense.has_matrix", "dense.has_pair"], False)
    return {**flags, "dense.since": -1}


def _from_5(_: Fields) -> dict[str, object]:
    return {"grid.stage": "off", "has_maker": False}


def _from_6(old: Fields) -> dict[str, object]:
    """In version 6, the grid was the only preconditioner that a run built."""
    stage = Stage[str(old["grid.stage"]).upper()]
    is_probing = stage == Stage.PROBING
    built = {
        "built.stages": [Stage.WAITING if is_probing else stage],
        "built.prober": 0 if is_probing else -1,
        "stage": "build" if is_probing and old["stage"] == "search" else old["stage"],
        "built.dues": [0],
        "built.history": np.empty((0, 2)),
        "built.next_look": 0,
    }
    test = {"test.hessian": "", "test.flat": 0, "test.runaways": 0, "has_hessian": False}
    return test | (built if "learner.shape" in old else {})


_CHANGES_FROM = {1: _from_1, 2: _from_2, 3: _from_3, 4: _from_4, 5: _from_5, 6: _from_6}
VERSION = max(_CHANGES_FROM) + 1


def up_to_date(fields: Fields) -> Fields:
    """Return the fields in the current version. Unchanged ones, such as vectors, are not read."""
    for version in range(int(fields["version"]), VERSION):
        changes = {name: np.asarray(v) for name, v in _CHANGES_FROM[version](fields).items()}
        fields = ChainMap(changes, cast(MutableMapping[str, Array], fields))
    return fields
