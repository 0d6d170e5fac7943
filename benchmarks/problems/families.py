"""Seeded families of problems for judging statuses. No answer here comes from ywlcg.

Most are written in well-scaled variables z, where the answer is easy to find, and then shown to the
solver as x = origin + z * unit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import Bounds
from scipy.special import expit

from benchmarks.problems import fits

EPSILON = np.finfo(float).eps


@dataclass(frozen=True)
class Case:
    fun: Callable  # gives (f, g)
    x0: np.ndarray
    excess: Callable  # f above its minimum, in tolerances: x is an answer if this is at most 1
    answer: np.ndarray | None = None
    gradient_is_right: bool = True
    blur: float = 1  # tolerances that the rounding of f hides from a solver with no gradient
    bounds: Bounds | None = None
    allowance: float = 1  # tolerances that the rounding of x may cost a success


def newton(model, z):
    """Minimise a convex model that gives f, g and the Hessian."""
    for _ in range(100):
        f, g, hessian = model(z)
        step = np.linalg.solve(hessian, g)
        while not model(z - step)[0] <= f + 1e-12 * abs(f):
            step /= 2
        z = z - step
        if g @ step <= 1e-26 * abs(f):
            break
    return z


def from_model(model, z0):
    """Six digits of f must be right."""
    answer = newton(model, z0)
    least = model(answer)[0]
    return Case(
        lambda z: model(z)[:2], z0, lambda z: (model(z)[0] - least) / (1e-6 * abs(least)), answer
    )


def in_units(case, rng, most_spread=12, most_shift=8):
    """Variables up to 10^most_spread apart in scale, some 10^most_shift of their units from 0."""
    n = case.x0.size
    unit = 10 ** (rng.uniform(0, most_spread) * rng.permutation(np.linspace(-0.5, 0.5, n)))
    unit *= 10 ** rng.uniform(-3, 3)
    shifted = rng.random(n) < rng.choice([0, 0.3, 1])
    origin = shifted * unit * rng.choice([-1, 1], n) * 10 ** rng.uniform(0, most_shift, n)
    return moved(case, origin, unit)


def moved(case, origin, unit):
    def fun(x):
        f, g = case.fun((x - origin) / unit)
        return f, g / unit

    return replace(
        case,
        fun=fun,
        x0=origin + case.x0 * unit,
        excess=lambda x: case.excess((x - origin) / unit),
        answer=None if case.answer is None else origin + case.answer * unit,
    )


def design_matrix(rng, most_offset=3):
    """An intercept, and columns that may lie far from 0, which makes them nearly collinear."""
    n = rng.integers(2, 13)
    design = rng.normal(size=(rng.integers(40, 200), n))
    design += (rng.random(n) < rng.choice([0, 0.4])) * 10 ** rng.uniform(0, most_offset, n)
    design[:, 0] = 1
    return design


def least_squares(design, target):
    def model(z):
        r = design @ z - target
        return r @ r / 2, design.T @ r, design.T @ design

    return from_model(model, np.zeros(design.shape[1]))


def plain_regression(rng, most_offset=3):
    design = design_matrix(rng, most_offset)
    noise = 10 ** rng.uniform(-3, 1) * rng.normal(size=len(design))
    return least_squares(design, design @ rng.normal(size=design.shape[1]) + noise)


def regression(rng):
    return in_units(plain_regression(rng), rng)


def stiff_regression(rng):
    """The coefficients are all near 1, so the large columns hold nearly all of f(x0)."""
    n = rng.integers(2, 9)
    scales = rng.permutation(np.geomspace(1, 10 ** rng.uniform(3, 12), n))
    design = rng.normal(size=(100, n)) * scales
    target = design @ rng.normal(size=n) + rng.normal(size=100)
    answer = np.linalg.lstsq(design / scales, target)[0] / scales
    least = np.sum((design @ answer - target) ** 2) / 2
    # The residuals themselves are rounded at the size of the target.
    tolerance = 1e-6 * least + 1e3 * np.sum((EPSILON * target) ** 2)

    def fun(x):
        r = design @ x - target
        return r @ r / 2, design.T @ r

    return Case(
        fun,
        np.zeros(n),
        lambda x: np.sum((design @ (x - answer)) ** 2) / 2 / tolerance,
        answer,
        blur=1 + 10 * EPSILON * np.linalg.norm(target) / tolerance,
    )


def plain_likelihood(rng, most_offset=2):
    """Logistic or Poisson regression, with a slight ridge so that a minimum exists."""
    design = design_matrix(rng, most_offset)
    signal = (design - design.mean(axis=0)) @ rng.normal(size=design.shape[1]) / 3
    is_logistic = rng.random() < 0.5
    counts = rng.random(len(design)) < expit(signal) if is_logistic else rng.poisson(np.exp(signal))

    def model(z):
        t = design @ z
        total, mean = (np.logaddexp(0, t), expit(t)) if is_logistic else (np.exp(t),) * 2
        weights = mean * (1 - mean) if is_logistic else mean
        return (
            (total - counts * t + (0 if is_logistic else np.log1p(counts) * counts)).sum()
            + 1e-4 * z @ z / 2,
            design.T @ (mean - counts) + 1e-4 * z,
            design.T * weights @ design + 1e-4 * np.eye(z.size),
        )

    return from_model(model, np.zeros(design.shape[1]))


def likelihood(rng):
    return in_units(plain_likelihood(rng), rng)


def separable_bowl(rng):
    """Nothing couples the variables, f is 0 at the answer, and each must be right by itself."""
    n = rng.integers(2, 9)
    weights = 10 ** rng.uniform(0, rng.uniform(0, 24), n)
    answer = rng.normal(size=n) * (rng.random(n) < 0.8)
    z0 = answer + rng.choice([-1, 1], n) * rng.uniform(0.5, 2, n)
    case = Case(
        lambda z: (weights @ (z - answer) ** 2 / 2, weights * (z - answer)),
        z0,
        lambda z: np.abs(z - answer).max() / 1e-3,
        answer,
    )
    return in_units(case, rng, most_spread=6)


CANCELLING = {
    "rastrigin": lambda z: (
        np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z))),
        2 * z + 20 * np.pi * np.sin(2 * np.pi * z),
    ),
    "exponential": lambda z: (np.sum(np.exp(z) - 1 - z), np.exp(z) - 1),
    "log cosh": lambda z: (np.sum(np.log(np.cosh(z))), np.tanh(z)),
    "well": lambda z: (1 - np.exp(-z @ z), 2 * z * np.exp(-z @ z)),
    "pseudo-Huber": lambda z: (np.sum(np.sqrt(1 + z**2) - 1), z / np.sqrt(1 + z**2)),
    "lost digits": lambda z: ((z @ z + 1e9 + z.sum()) - 1e9 - z.sum(), 2 * z),
}


def cancellation(rng):
    """f is near 0 at the answer, and made of terms that are not."""
    if rng.random() < 0.25:
        case = plain_likelihood(rng)
        least = case.fun(case.answer)[0]
        return replace(case, fun=lambda z: (case.fun(z)[0] - least, case.fun(z)[1]))
    name = rng.choice(list(CANCELLING))
    z0 = rng.uniform(-0.45, 0.45, rng.integers(1, 9))

    def excess(z):  # any local minimum of Rastrigin's function will do
        return np.abs(CANCELLING[name](z)[1]).max() / (1e-2 if name == "lost digits" else 1e-5)

    case = Case(CANCELLING[name], z0, excess, np.zeros(z0.size))
    return in_units(case, rng, 6, 4) if rng.random() < 0.5 and name != "well" else case


def single_precision(rng):
    """All of f in float32, or only its data term."""
    design = rng.normal(size=(100, rng.integers(2, 21))).astype("f4")
    n = design.shape[1]
    target = (design @ rng.normal(size=n) + rng.choice([0, 1]) * rng.normal(size=100)).astype("f4")
    ridge = rng.choice([0.0, 1.0])

    def fun(z):
        r = design @ z.astype("f4") - target
        return float(r @ r / 2) + ridge * z @ z / 2, design.T @ r + ridge * z

    hessian = design.T.astype(float) @ design + ridge * np.eye(n)
    answer = np.linalg.solve(hessian, design.T.astype(float) @ target)
    tolerance = 1e-6 * fun(answer)[0] + 1e-10 * fun(np.zeros(n))[0]
    case = Case(
        fun, np.zeros(n), lambda z: (z - answer) @ hessian @ (z - answer) / 2 / tolerance, answer
    )
    return in_units(case, rng, 6, 3) if rng.random() < 0.3 else case


def singular(rng):
    """The Hessian is singular at the answer: quartic directions, or wholly flat ones."""
    n = rng.integers(2, 9)
    mixing = np.linalg.qr(rng.normal(size=(n, n)))[0] if rng.random() < 0.7 else np.eye(n)
    powers = np.array([4, *rng.choice([2, 4], n - 1)])
    weights = rng.uniform(0.5, 5, n) * np.append(1, rng.random(n - 1) < 0.85)
    answer, constant = rng.choice([0, 1]) * rng.normal(size=n), rng.choice([0, 1])

    def above(z):
        return weights @ (mixing @ (z - answer)) ** powers

    def fun(z):
        u = mixing @ (z - answer)
        return above(z) + constant, mixing.T @ (weights * powers * u ** (powers - 1))

    case = Case(fun, answer + 2 * rng.normal(size=n), lambda z: above(z) / 1e-9, answer)
    return in_units(case, rng, 6, 3) if rng.random() < 0.5 else case


def funnel(z):
    spread = z[1] * np.exp(-2 * z[0])
    return (
        z[1] * spread / 2 + z[0] + (z[1] - 1) ** 2 / 2,
        np.array([1 - z[1] * spread, spread + z[1] - 1]),
    )


UNBOUNDED = {
    "funnel": funnel,
    "slanted": lambda z: (
        (r := z[0] - 2 * z[1]) ** 2 - z.sum(),
        np.array([2 * r - 1, -4 * r - 1]),
    ),
    "parabolic": lambda z: (
        10 * (r := z[1] - z[0] ** 2) ** 2 - z[0],
        np.array([-40 * r * z[0] - 1, 20 * r]),
    ),
    "gutter": lambda z: (1e4 * z[0] ** 2 - z[1] / 1e4, np.array([2e4 * z[0], -1e-4])),
    "collapsing variance": lambda z: (
        np.log(z[0]) + (z[1] / z[0]) ** 2 / 2,
        np.array([1 - (z[1] / z[0]) ** 2, z[1] / z[0]]) / z[0],
    ),
}


def unbounded(rng):
    valley, constant = UNBOUNDED[rng.choice(list(UNBOUNDED))], rng.choice([0, 300])
    case = Case(
        lambda z: (valley(z)[0] + constant, valley(z)[1]),
        rng.uniform(0.2, 1.5, 2),
        lambda z: np.inf,
    )
    return in_units(case, rng, 8, 3) if rng.random() < 0.6 else case


def boxed(case, rng):
    """Bounds around the answer and through it. A linear term presses it against some of them.

    The answer stays the same, and may be at a corner. x0 may lie outside.
    """
    answer, n = case.answer, case.x0.size
    reach = np.abs(case.x0 - answer)
    widths = reach * 10 ** rng.uniform(-2, 1, (2, n))
    widths[rng.random((2, n)) < rng.choice([0, 0.5])] = np.inf
    on_bound = rng.random(n) < rng.choice([0, 0.3, 0.7, 1])
    sides = rng.integers(2, size=n)
    widths[sides[on_bound], on_bound] = 0
    widths[:, rng.random(n) < 0.05] = 0
    least = case.fun(answer)[0]
    fall = abs(case.fun(case.x0)[0] - least)
    presses = on_bound & (rng.random(n) < 0.8) & (reach > 0)
    push = np.where(presses, (1 - 2 * sides) * fall / reach * 10 ** rng.uniform(-4, 0, n), 0)

    def fun(x):
        if (x < bounds.lb).any() or (x > bounds.ub).any():
            raise AssertionError("a call outside the box")
        f, g = case.fun(x)
        return f + push @ (x - answer), g + push

    def excess(x):
        return max(case.excess(x), push @ (x - answer) / (1e-6 * abs(least) + 1e-10 * fall))

    bounds = Bounds(answer - widths[0], answer + widths[1])
    return replace(case, fun=fun, excess=excess, bounds=bounds)


def warm_start(rng, wrap=lambda case, rng: case):
    """From the answer, or a hair away."""
    make = rng.choice([regression, likelihood, cancellation, single_precision, singular])
    case = wrap(make(rng), rng)
    share = rng.choice([0, 1e-12, 1e-8, 1e-4])
    return replace(case, x0=case.answer + share * (case.x0 - case.answer))


def wrong_gradient(rng):
    case = rng.choice([plain_regression, plain_likelihood])(rng, most_offset=1)
    n = case.x0.size
    one = np.arange(n) == rng.integers(n)
    bias = 10 ** rng.uniform(-2, 0) * np.abs(case.fun(case.x0)[1]).mean()
    spoil = rng.choice(
        [
            lambda z, g: np.where(one, -g, g),
            lambda z, g: np.where(one, 0, g),
            lambda z, g: np.where(one, 3 * g, g),
            lambda z, g: g + one * bias,
            lambda z, g: g + bias * z,  # a penalty that f lacks
            lambda z, g: np.roll(g, 1),
            lambda z, g: -g,
        ]
    )

    def fun(z):
        f, g = case.fun(z)
        return f, spoil(z, g)

    wrong = replace(case, fun=fun, gradient_is_right=False)
    return in_units(wrong, rng, 6, 3) if rng.random() < 0.5 else wrong


def scientific(make, rng):
    """From a start that is some 30% off. Any local minimum will do."""
    value, truth, kinds = make(rng)

    def excess(z):
        least = fits.lowest_near(value, z)
        return (value(z) - least) / (1e-6 * abs(least))

    spread = 0.3 * rng.normal(size=truth.size).clip(-2, 2)
    z0 = np.where(truth == 0, spread, truth * np.exp(spread))
    case = Case(lambda z: (value(z), fits.gradient(value, z)), z0, excess)
    return moved(case, *fits.units_for(kinds, rng))


FAMILIES = {
    "regressions": regression,
    "stiff regressions": stiff_regression,
    "likelihoods": likelihood,
    "separable bowls": separable_bowl,
    "cancellation": cancellation,
    "single precision": single_precision,
    "singular minima": singular,
    "unbounded valleys": unbounded,
    "warm starts": warm_start,
    "wrong gradients": wrong_gradient,
    "curve fits": partial(scientific, fits.curve_fit),
    "distribution fits": partial(scientific, fits.distribution_fit),
}


def in_a_box(make, rng):
    return boxed(make(rng), rng)


BOXED_FAMILIES = {
    f"boxed {name}": partial(in_a_box, FAMILIES[name])
    for name in (
        "regressions",
        "likelihoods",
        "separable bowls",
        "cancellation",
        "single precision",
        "singular minima",
        "wrong gradients",
    )
} | {"boxed warm starts": partial(warm_start, wrap=boxed)}


def in_float32(case, rng):
    """x and g are float32, and so is f half of the time.

    A success may be as far off as a point 8 units in the last place from the answer.
    """
    kind, allowance, bounds = rng.choice([np.float32, float]), 1, case.bounds
    if bounds is not None:  # to the nearest, as rounding inwards would leave a fixed variable none
        bounds = Bounds(np.float32(bounds.lb), np.float32(bounds.ub))

    def widened(x):
        x = np.asarray(x, float)
        return x if bounds is None else x.clip(case.bounds.lb, case.bounds.ub)

    def fun(x):
        if bounds is not None and ((x < bounds.lb).any() or (x > bounds.ub).any()):
            raise AssertionError("a call outside the box")
        f, g = case.fun(widened(x))
        return kind(f), g.astype(np.float32)

    if case.answer is not None:
        places = 8 * np.finfo(np.float32).eps * rng.choice([-1, 1], (20, case.x0.size))
        allowance = np.nanmax([1, *(case.excess(widened(case.answer * (1 + p))) for p in places)])
    return replace(
        case, fun=fun, bounds=bounds, allowance=allowance, excess=lambda x: case.excess(widened(x))
    )


def draw(family, seed, is_single=False, most_allowance=1e3):
    """A problem that float32 cannot hold to three digits is drawn again."""
    families = FAMILIES | BOXED_FAMILIES
    rng = np.random.default_rng([seed, list(families).index(family)])
    with np.errstate(all="ignore"):
        if not is_single:
            return families[family](rng)
        while (case := in_float32(families[family](rng), rng)).allowance > most_allowance:
            pass
        return case
