"""Whether the status is right at saddles, minima at infinity, plateaus and singular minima.

A success is false if f is over 1e-6 above the local minimum, relatively, or over 10 rtol.
A minimum at infinity must end as LEVELLED_OFF. Under rtol with over 20 variables, CONVERGED is
right too: f is within rtol, and the run stops before f levels.
To replay a seed, call `judge(case(seed))` from benchmarks.problems.verdicts.cases.
"""

import argparse
import itertools
from collections import Counter
from typing import NamedTuple

from scipy.stats import gmean

from benchmarks.problems.verdicts.cases import BUDGET, ENDINGS, FAMILIES, case, family_of, judge
from benchmarks.report import describe_machine, print_table


class Outcome(NamedTuple):
    ending: str
    seed: int
    family: str
    n: int
    jac: bool
    rtol: float | None
    status: str
    calls: int
    excess: str
    drift: str


def outcome(seed, budget):
    drawn = case(seed)
    verdict = judge(drawn, maxfun=budget)
    return Outcome(
        *(verdict.ending, seed, drawn.family, drawn.x0.size, drawn.has_gradient, drawn.rtol),
        *(verdict.result.status.name, verdict.result.nfev, f"{verdict.excess:.1e}"),
        f"{verdict.drift:.1e}" if drawn.problem.drift else "",
    )


def row(name, outcomes):
    counts = Counter(each.ending for each in outcomes)
    calls = gmean([each.calls for each in outcomes])
    return [name, len(outcomes), *(counts[ending] for ending in ENDINGS), f"{calls:.0f}"]


def main(seeds, budget, listed):
    outcomes = [outcome(seed, budget) for seed in seeds]
    offenders = sorted(
        (each for each in outcomes if each.ending in listed),
        key=lambda each: (ENDINGS.index(each.ending), each.family),
    )
    print_table(Outcome._fields, offenders)
    groups = {name: [each for each in outcomes if each.family == name] for name in FAMILIES}
    rows = [row(name, group) for name, group in (groups | {"All": outcomes}).items() if group]
    print_table(["Family", "Runs", *map(str.capitalize, ENDINGS), "Calls, geometric mean"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="cases in all")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--family", default="", help="part of a name, such as 'limit' or 'mesh'")
    parser.add_argument("--maxfun", type=int, default=BUDGET)
    parser.add_argument("--admitted", action="store_true", help="list admitted failures too")
    arguments = parser.parse_args()
    if not any(arguments.family in name for name in FAMILIES):
        parser.error(f"the families are: {', '.join(FAMILIES)}")
    describe_machine()
    matching = (
        s for s in itertools.count(arguments.first_seed) if arguments.family in family_of(s)
    )
    unlisted = {"right"} if arguments.admitted else {"right", "admitted failure"}
    main(itertools.islice(matching, arguments.count), arguments.maxfun, set(ENDINGS) - unlisted)
