"""The checkpoint fields of the preconditioners that a run builds."""

from dataclasses import replace
from typing import Any

from .._arguments.arrays import Array
from .._arguments.hessian import GivenHessian
from .._bridge.run import Run
from .._built.candidate import Candidate, Stage
from .._built.chooser import Chooser
from .._grids.preconditioner import GridPreconditioner
from .._sparse.hessian import SparseHessian
from .migrations import Fields


def uses_hessian(run: Run) -> bool:
    """Whether the run calls `hess` or `hessp`, which a file cannot store."""
    candidates = run.chooser.candidates if run.chooser else ()
    return any(isinstance(each, SparseHessian) and each.given.has_code for each in candidates)


def fields_of(run: Run) -> dict[str, Any]:
    if run.chooser is None:
        return {}
    parts = {"built": run.chooser.saved} | {
        each.name: each.saved for each in run.chooser.candidates
    }
    return {f"{prefix}.{k}": v for prefix, known in parts.items() for k, v in known.items()}


def _under(prefix: str, file: Fields) -> dict[str, Array]:
    return {name.partition(".")[2]: file[name] for name in file if name.startswith(f"{prefix}.")}


def restore(run: Run, file: Fields, hessian: GivenHessian) -> None:
    candidates: list[Candidate] = []
    if known := _under("learner", file):
        is_on = file["built.stages"][0] == Stage.ON
        try:
            candidates.append(GridPreconditioner.restored(known, is_on, run.bounds, run.like))
        except KeyError as error:
            raise KeyError(f"learner.{error.args[0]}") from None
    if known := _under("hessian", file):
        given = replace(hessian, is_stated=bool(known["is_stated"]))
        candidates.append(sparse := SparseHessian(given, run.like, run.bounds))
        sparse.restore(known)
    if candidates or "built.stages" in file:
        chooser = Chooser(candidates)
        chooser.restore(_under("built", file))
        if str(file["grid.stage"]) not in ("off", chooser.stage.name.lower()):
            raise ValueError("its preconditioners do not match their stages")
        run.use_built(chooser)
