"""Reads NIST's Statistical Reference Datasets for nonlinear regression, from a folder of files.

They are at https://www.itl.nist.gov/div898/strd/nls/nls_main.shtml.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin


def rational(b, x, degree):
    return np.polyval(b[degree::-1], x) / np.polyval([*b[:degree:-1], 1], x)


def enso(b, x):
    cycles = ((12, b[1], b[2]), (b[3], b[4], b[5]), (b[6], b[7], b[8]))
    return b[0] + sum(c * cos(2 * pi * x / t) + s * sin(2 * pi * x / t) for t, c, s in cycles)


# By the start of a file's name.
MODELS = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": enso,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Gauss": lambda b, x: (
        b[0] * exp(-b[1] * x) + sum(b[k] * exp(-(((x - b[k + 1]) / b[k + 2]) ** 2)) for k in (2, 5))
    ),
    "Hahn1": lambda b, x: rational(b, x, 3),
    "Kirby2": lambda b, x: rational(b, x, 2),
    "Lanczos": lambda b, x: sum(b[k] * exp(-b[k + 1] * x) for k in (0, 2, 4)),
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x, z: b[0] - b[1] * x * exp(-b[2] * z),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
    "Thurber": lambda b, x: rational(b, x, 3),
}


@dataclass(frozen=True)
class Fit:
    name: str
    x0: np.ndarray
    least: float  # the certified sum of squares
    response: np.ndarray
    predictors: np.ndarray

    def residuals(self, b):
        model = next(MODELS[key] for key in MODELS if self.name.startswith(key))
        return model(b, *self.predictors) - self.response

    def jacobian(self, b):
        """By complex steps, so exact to rounding."""
        return np.array([self.residuals(b + 1e-100j * e).imag / 1e-100 for e in np.eye(b.size)]).T

    def value(self, b):
        return np.sum(self.residuals(b) ** 2)

    def value_and_gradient(self, b):
        r = self.residuals(b)
        return r @ r, 2 * self.jacobian(b).T @ r


def read(folder):
    """Yield each data set twice: from its far start, and from its near one."""
    for path in sorted(Path(folder).glob("*.dat")):
        text = path.read_text()
        starts = np.array(re.findall(r"b\d+ += +(\S+) +(\S+) +\S+ +\S+\s*\n", text), float).T
        least = float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1])
        response, *predictors = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
        if path.stem == "Nelson":
            response = np.log(response)
        for number, x0 in enumerate(starts, 1):
            yield Fit(f"{path.stem} {number}", x0, least, response, np.array(predictors))
