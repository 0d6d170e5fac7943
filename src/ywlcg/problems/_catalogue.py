"""Table 1 of the paper, with each problem's rule for n and its known minimum.

The formulas are Andrei's (2008), as far as public transcriptions and CUTEst show them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Minimum = Callable[[int], float | None]


class Local:
    """A minimum that descent from x0 finds, and that is not proved global."""

    def __init__(self, value: Minimum) -> None:
        self.value = value

    def __call__(self, n: int) -> float | None:
        return self.value(n)


class Entry(NamedTuple):
    name: str
    start: tuple[float, ...]  # x0 repeats these values; if there are none, every entry is 1/n
    minimum: Minimum
    smallest: int = 1  # the least n
    multiple: int = 1  # n must be a multiple of this
    note: str = ""


def _zero(n: int) -> float:
    return 0.0


def _per_pair(value: float) -> Local:
    return Local(lambda n: value * n / 2)


def _at_paper_sizes(*values: float) -> Local:
    return Local(dict(zip((3000, 6000, 12000, 30000), values, strict=True)).get)


def _exponential_minimum(power: float) -> Minimum:
    """The minimum of sum (exp(x_i) - c_i x_i), with c_i = i^power, as a function of n."""

    def minimum(n: int) -> float:
        c = np.arange(1.0, n + 1) ** power
        return float(np.sum(c * (1 - np.log(c))))

    return minimum


def _qf2_minimum(n: int) -> float:
    last = float(np.roots([2 * n, 0, -2 * n, -1]).real.max())
    return n * (last**2 - 1) ** 2 / 2 - last


def _pairs(name: str, start: tuple[float, ...], minimum: Minimum = _zero) -> Entry:
    return Entry(f"Extended {name}", start, minimum, smallest=2, multiple=2)


def _dixmaan(letter: str) -> Entry:
    return Entry(f"DIXMAAN{letter}", (2,), lambda n: 1.0, smallest=3, multiple=3)


_DIAGONAL_3 = _at_paper_sizes(
    -4487144.190353606, -17974220.767941058, -71948365.9184922, -449870787.92435384
)
_TRIDIAGONAL_1 = _at_paper_sizes(2997.210307486, 5997.210307486, 11997.210307486, 29997.210307486)
_PSC1 = _at_paper_sizes(2998.722041438, 5998.722041438, 11998.722041439, 29998.722041440)
_TRIDIAGONAL_2 = _at_paper_sizes(1168.797641677, 2337.985012477, 4676.359754077, 11691.483978877)
_BDQRTIC = _at_paper_sizes(11995.037414507, 24011.866610398, 48045.525002188, 120146.500177623)
_EDENSCH = _at_paper_sizes(18003.284592021, 36003.284592021, 72003.284592021, 180003.284592021)
_ENGVAL1 = _at_paper_sizes(3328.431569100, 6658.786844573, 13319.497395520, 33301.629048358)

CATALOGUE = {
    1: _pairs("Freudenstein and Roth", (0.5, -2)),
    2: Entry("Extended Trigonometric", (0.2,), _zero),
    3: _pairs("Rosenbrock", (-1.2, 1)),
    4: _pairs("Beale", (1, 0.8)),
    5: Entry("Raydan 1", (1,), lambda n: n * (n + 1) / 20),
    6: Entry("Raydan 2", (1,), float),
    7: Entry("Diagonal 1", (), _exponential_minimum(1)),
    8: Entry("Diagonal 3", (1,), _DIAGONAL_3),
    9: Entry("Hager", (1,), _exponential_minimum(0.5)),
    10: Entry("Generalized Tridiagonal 1", (2,), _TRIDIAGONAL_1, 2),
    11: _pairs("Tridiagonal 1", (2,)),
    12: _pairs("Three Exponential Terms", (0.1,), lambda n: n * math.sqrt(2) * math.exp(-0.1)),
    13: Entry("Diagonal 4", (1,), _zero, 2, 2),
    14: Entry("Diagonal 5", (1.1,), lambda n: n * math.log(2)),
    15: _pairs("Himmelblau", (1,)),
    16: Entry("Generalized PSC1", (3, 0.1), _PSC1, 2),
    17: _pairs("PSC1", (3, 0.1), _per_pair(0.773199056492924)),
    18: _pairs("Block Diagonal BD1", (0.1,)),
    19: _pairs("Maratos", (1.1, 0.1), _per_pair(-1.000624220696741)),
    20: _pairs("Cliff", (0, -1), lambda n: (1 + math.log(20)) * n / 40),
    21: Entry("Extended Wood", (-3, -1), _zero, 4, 4),
    22: Entry("Extended Quadratic Penalty QP1", (1,), Local(lambda n: (2 * n - 2.5) ** 2 / n), 2),
    23: Entry("Extended Quadratic Penalty QP2", (1,), _zero, 2),
    24: Entry("Quadratic QF2", (0.5,), Local(_qf2_minimum)),
    25: _pairs("EP1", (1.5,), _per_pair(15.86352576294539)),
    26: Entry("Extended Tridiagonal 2", (1,), _TRIDIAGONAL_2, 2),
    27: Entry("BDQRTIC", (1,), _BDQRTIC, 5),
    28: Entry("ARWHEAD", (1,), _zero, 2),
    29: Entry("NONDIA", (-1,), _zero, 2),
    30: Entry("DQDRTIC", (3,), _zero, 3),
    31: Entry("EG2", (1,), lambda n: 0.5 - n, 2),
    32: _dixmaan("A"),
    33: _dixmaan("B"),
    34: _dixmaan("C"),
    35: Entry("Partial Perturbed Quadratic", (0.5,), _zero),
    36: Entry("Broyden Tridiagonal", (-1,), _zero, 2),
    37: Entry("EDENSCH", (0,), _EDENSCH, 2),
    38: Entry("LIARWHD", (4,), _zero),
    39: Entry("Diagonal 6", (1,), _zero),
    40: Entry("DIXON3DQ", (-1,), _zero, 2),
    **{number: _dixmaan(letter) for number, letter in enumerate("FGHIJKLD", start=41)},
    49: Entry("ENGVAL1", (2,), _ENGVAL1, 2),
    50: _pairs("DENSCHNB", (1,)),
    51: Entry("SINQUAD", (0.1,), _zero, 3, note="CUTEst's corrected form, SINQUAD2"),
    52: Entry(
        "Partial Perturbed Quadratic PPQ2",
        (0.5,),
        _zero,
        note="a stand-in formula: no published definition is known",
    ),
}
