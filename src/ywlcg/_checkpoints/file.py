"""The checkpoint file of a Solver: one .npz of named fields."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from .._arguments.arrays import Array, count_reals, is_single
from .._arguments.comm import Ranks
from .._arguments.hessian import GivenHessian, read_hessian
from .._arguments.precond import Following, Precond, read_precond
from .._bridge.run import Run
from .._reporting.watch import TRACE_FIELDS
from . import built, scalars, snapshot
from .archive import Archive
from .atomic import replacing
from .built import uses_hessian
from .checks import (
    check_scalars,
    check_settings,
    has_limits,
    has_made_precond,
    layout_of_x,
    number_of_pairs,
    of_kind,
    of_type,
)
from .migrations import VERSION, Fields, up_to_date

FORMAT = "ywlcg.Solver"


@dataclass
class Contents:
    run: Run
    options: dict[str, float]  # as the caller gave them; the file also holds the defaults
    trace: list[tuple[Any, ...]] | None
    asked: bool = False  # `ask` has been called, and `tell` has not yet followed


class _Unusable(Exception):
    """The file is undamaged, but cannot be loaded with these arguments or by this release."""


def _prefixed(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": value for name, value in values.items()}


def _under(prefix: str, file: Fields) -> dict[str, float]:
    names = [name for name in file if name.startswith(f"{prefix}.")]
    return {name.partition(".")[2]: float(of_kind(file, name, "bif")) for name in names}


def write(file: BinaryIO, contents: Contents) -> None:
    run = contents.run
    fields: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "shape": np.array(run.like.shape, np.int64),
        "is_complex": run.like.dtype.kind == "c",
        "is_single": is_single(run.like),
        "has_operator": run.has_operator and not isinstance(run.operator, Following),
        "has_maker": isinstance(run.operator, Following),
        "has_hessian": uses_hessian(run),
        "has_ranks": run.has_ranks,
        "asked": contents.asked,
        **_prefixed("options", contents.options),
        **_prefixed("settings", snapshot.settings(run)),
        **scalars.of(run),
        **snapshot.vectors(run),
        **{name: np.hstack(blocks) for name, blocks in snapshot.pairs(run).items()},
    }
    if run.bounds is not None:
        fields["bounds.lower"], fields["bounds.upper"] = run.bounds
    if isinstance(run.operator, Following) and run.operator.x is not None:
        fields["precond.x"] = run.operator.x
    fields |= built.fields_of(run)
    if contents.trace is not None:
        fields["trace"] = np.array(contents.trace, TRACE_FIELDS)
    np.savez(file, **fields)


def write_atomically(path: str | os.PathLike[str], contents: Contents) -> None:
    with replacing(path) as file:
        write(file, contents)


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    """Report errors as a ValueError that names the file.

    Bad bytes make zipfile and NumPy raise almost anything, so any error counts as damage except
    those listed here.
    """
    try:
        yield
    except (MemoryError, OSError):  # not damage, since every size and offset is checked
        raise
    except _Unusable as error:
        raise ValueError(f"{name} {error}") from None
    except Exception as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{name} is a truncated or damaged checkpoint: {reason}") from error


def _open(stream: BinaryIO) -> Archive:
    if stream.read(2) != b"PK":
        raise _Unusable("is not a ywlcg checkpoint, which is an .npz file")
    file = Archive(stream)
    if "format" not in file or str(file["format"]) != FORMAT:
        raise _Unusable("is not a ywlcg checkpoint")
    if (version := int(of_kind(file, "version", "i"))) > VERSION:
        raise _Unusable(
            f"has format version {version}, newer than the version {VERSION} that this ywlcg "
            "reads: upgrade ywlcg"
        )
    if version < 1:
        raise ValueError(f"there is no version {version}")
    return file


def _check_given(
    file: Fields, precond: Any, make_precond: Any, hessian: GivenHessian, ranks: Ranks | None
) -> None:
    for name, needed, given in (
        ("precond", of_kind(file, "has_operator", "b"), precond is not None),
        ("make_precond", of_kind(file, "has_maker", "b"), make_precond is not None),
        ("hess or hessp", of_kind(file, "has_hessian", "b"), hessian.has_code),
        ("comm", of_kind(file, "has_ranks", "b"), ranks is not None),
    ):
        if needed and not given:
            raise _Unusable(f"was saved with a {name} that no file can hold: pass {name} to load")
        if given and not needed:
            raise _Unusable(f"needs no {name}: leave it out")


def _fill_vectors(run: Run, file: Fields) -> None:
    """Copy the stored arrays into the run, with only one in RAM at a time."""
    for name, view in snapshot.vectors(run).items():
        view[...] = of_type(name, file[name], view.dtype, view.shape)
    for name, blocks in snapshot.pairs(run).items():
        _fill_blocks(name, blocks, file[name])


def _fill_blocks(name: str, blocks: list[Array], stored: Array) -> None:
    ends = np.cumsum([block.shape[1] for block in blocks])
    of_type(name, stored, blocks[0].dtype, (len(blocks[0]), ends[-1]))
    for block, part in zip(blocks, np.hsplit(stored, ends[:-1]), strict=True):
        block[...] = part


def _trace_in(file: Fields) -> list[tuple[Any, ...]] | None:
    if "trace" not in file:
        return None
    stored = file["trace"]
    return list(of_type("trace", stored, TRACE_FIELDS, (stored.size,)).tolist())


def _rebuild(
    file: Fields, like: Array, operator: Precond | None, hessian: GivenHessian
) -> Contents:
    if operator is not None and not callable(operator):
        raise _Unusable("was saved with a precond that is no diagonal: pass that one to load")
    options, settings = _under("options", file), _under("settings", file)
    check_settings(options, settings)
    pairs = number_of_pairs(file, options, settings)
    if operator is None and "precond.diagonal" in file:
        run = Run(like, settings, np.ones(count_reals(like)))
    else:
        run = Run(like, settings, operator)
    if has_limits(file):
        run.set_bounds(of_kind(file, "bounds.lower", "f", 1), of_kind(file, "bounds.upper", "f", 1))
    built.restore(run, file, hessian)
    snapshot.make_room(run, pairs, pairs > 0 and bool(of_kind(file, "memory.single", "b")))
    check_scalars(file, run)
    scalars.restore(run, file)
    _fill_vectors(run, file)
    return Contents(run, options, _trace_in(file), bool(of_kind(file, "asked", "b")))


def read(
    stream: BinaryIO,
    name: str,
    precond: Any,
    make_precond: Any,
    ranks: Ranks | None,
    hess: tuple[Any, Any] = (None, None),
) -> Contents:
    with _reporting_damage(name):
        archive = _open(stream)
        file = up_to_date(archive)
        like = layout_of_x(file, archive.size)
        hessian = read_hessian(*hess, False, (), like)
        _check_given(file, precond, make_precond, hessian, ranks)
    # An error in precond is the caller's, so it is not reported as damage to the file.
    operator = None if precond is None else read_precond(precond, like)
    if make_precond is not None:
        operator = Following(make_precond)
        with _reporting_damage(name):
            x = (
                of_type("precond.x", file["precond.x"], like.dtype, like.shape)
                if has_made_precond(file)
                else None
            )
        if x is not None:
            operator.renew(x.astype(like.dtype))
    with _reporting_damage(name):
        contents = _rebuild(file, like, operator, hessian)
    contents.run.join(ranks)
    return contents
