"""The `ywlcg` command."""

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import paper, problems
from ._arguments.options import CHOICES, KINDS
from ._config import __version__, show_config
from ._extras import require
from ._minimize import minimize
from ._reporting.plots import plot_trace
from ._reporting.result import summary

_OPTIONS = {name: kind for name, kind in KINDS.items() if name != "tol"}  # tol duplicates gtol


def _solve(arguments: argparse.Namespace) -> int:
    problem = problems.get(arguments.problem, arguments.n)
    if arguments.plot:  # fail before the run, not after it
        require("matplotlib", "--plot")
        if not arguments.plot.parent.is_dir():
            raise ValueError(f"--plot needs a folder that exists, got {arguments.plot}")
    options: dict[str, Any] = {name: getattr(arguments, name) for name in (*_OPTIONS, "progress")}
    if (arguments.lower, arguments.upper) != (None, None):
        options["bounds"] = arguments.lower, arguments.upper
    print(f"{problem.number}. {problem.name}, n = {problem.n}")
    if problem.note:
        print(f"Note: {problem.note}.")
    started = time.perf_counter()
    result = minimize(problem, problem.x0, trace=bool(arguments.plot), **options)
    seconds = time.perf_counter() - started
    print(summary(result))
    print(f"  {'seconds':15}{seconds:.3g}")
    if "active_mask" in result:
        print(f"  {'on a bound':15}{(result['active_mask'] != 0).sum()}")
    elif (minimum := problem.minimum) is not None:
        print(
            f"  {'known minimum':15}{minimum:.12g}{'' if problem.minimum_is_global else ' (local)'}"
        )
    if arguments.plot:
        plot_trace(result, arguments.plot)
    return 0 if result.success else 1


def _list_problems(arguments: argparse.Namespace) -> int:
    print(f"No. {'Name':34} {'Minimum, n = 3000':24} n")
    for number in problems.names():
        problem = problems.get(number)
        minimum = f"{problem.minimum:.10g}{'' if problem.minimum_is_global else ' (local)'}"
        note = f"; {problem.note}" if problem.note else ""
        print(f"{number:3} {problem.name:34} {minimum:24} {problem.size_rule}{note}")
    return 0


def _expand(words: Sequence[str]) -> list[int | str]:
    """Split at commas, and write ranges such as 1-5 out."""
    keys: list[int | str] = []
    for word in filter(None, ",".join(words).split(",")):
        first, _, last = word.partition("-")
        is_range = first.isdecimal() and last.isdecimal() and int(first) <= int(last) < 1000
        keys += range(int(first), int(last) + 1) if is_range else [word]
    return keys


def _reproduce(arguments: argparse.Namespace) -> int:
    sizes = _expand(arguments.sizes) or paper.SIZES
    if not all(str(size).isdecimal() for size in sizes):
        raise ValueError(f"--sizes must be whole numbers, got {' '.join(arguments.sizes)}")
    arguments.out.mkdir(parents=True, exist_ok=True)  # fail before the runs, not after them
    outcomes = paper.run_experiment(
        _expand(arguments.problems) or None,
        [int(size) for size in sizes],
        safeguarded=arguments.safeguarded,
        progress=sys.stderr.isatty(),
        **({} if arguments.psi is None else {"psi": arguments.psi}),
    )
    print(paper.write_report(outcomes, arguments.out, safeguarded=arguments.safeguarded))
    return 0


def _config(arguments: argparse.Namespace) -> int:
    show_config()
    return 0


def number(text: str) -> float | str:
    """Parse a numeric option. argparse shows this function's name in its error message."""
    return text if text.lower() in ("auto", "full") else float(text)


def _how_to_read(name: str, kind: str) -> dict[str, Any]:
    if kind == "choice":
        return {"type": str.lower, "choices": CHOICES[name]}
    if kind == "flag":
        return {"action": argparse.BooleanOptionalAction}
    return {"type": number, "metavar": "NUMBER"}


def _describe_solve(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", help="a name or number from `ywlcg problems`")
    parser.add_argument("-n", type=float, default=3000, help="variables (default 3000)")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the run in this file")
    options = parser.add_argument_group("options of ywlcg.minimize")
    for side in ("lower", "upper"):
        options.add_argument(f"--{side}", type=float, metavar="NUMBER", help="bound on every x_i")
    for name, kind in _OPTIONS.items():
        options.add_argument(f"--{name.replace('_', '-')}", **_how_to_read(name, kind))
    options.add_argument("--progress", action="store_true", help="show a live bar")
    parser.set_defaults(action=_solve)


def _describe_reproduce(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--problems", nargs="+", default=[], help="names, numbers or ranges (1-5)")
    parser.add_argument("--sizes", nargs="+", default=[], help="default 3000 6000 12000 30000")
    parser.add_argument(
        "--safeguarded",
        action="store_true",
        help="use the real line search, and count only runs that reach max|g| <= 1e-6",
    )
    parser.add_argument("--psi", type=float, help="in place of the paper's 0.001")
    parser.set_defaults(action=_reproduce)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ywlcg", description="Minimise large smooth functions.")
    parser.add_argument("--version", action="version", version=f"ywlcg {__version__}")
    command = parser.add_subparsers(required=True, dest="command").add_parser
    _describe_solve(command("solve", help="solve one of the paper's 52 problems"))
    command("problems", help="list the problems").set_defaults(action=_list_problems)
    _describe_reproduce(command("reproduce", help="repeat the paper's experiment"))
    command("config", help="show versions and the vector back end").set_defaults(action=_config)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if a solve fails, and 2 for bad input."""
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.action(arguments))
    except BrokenPipeError:  # a reader such as `head` has closed the pipe
        return 0
    except (ValueError, TypeError, ImportError, OSError, MemoryError) as error:
        print(f"ywlcg: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
