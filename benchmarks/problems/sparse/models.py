"""Estimation on graphs and chains: poses, labels, latent series and cameras."""

import numpy as np
from scipy import sparse
from scipy.signal import lfilter
from scipy.spatial import KDTree

from benchmarks.problems.sparse.assembly import Term, assemble, pick, squares


def rotate(angle, x, y):
    cosine, sine = np.cos(angle), np.sin(angle)
    return cosine * x - sine * y, sine * x + cosine * y


def pose_graph(n):
    """A robot sweeps a field, and at times sees the last row. Gauss-Newton; from odometry."""
    rng, m = np.random.default_rng(0), n // 3
    width = int(m**0.5)
    row, along = np.divmod(np.arange(m), width)
    truth = np.array([np.where(row % 2, width - 1 - along, along), row, np.pi * (row % 2)])
    truth += 0.1 * rng.normal(size=truth.shape)
    closing = np.flatnonzero((row > 0) & (along > 0) & (rng.random(m) < 0.2))
    i = np.r_[np.arange(m - 1), closing - 2 * along[closing] - 1]
    j = np.r_[np.arange(1, m), closing]
    noise = np.array([[0.02], [0.02], [0.2 / m**0.5]])  # the heading drifts by 0.2 in all

    def relative(strains):
        return np.array([*rotate(-strains[3], *strains[:2]), strains[2]])

    seen = relative([*(truth[:, j] - truth[:, i]), truth[2, i]])
    seen += noise * rng.normal(size=seen.shape)

    def energy(strains):
        motion = relative(strains)
        error = (motion - seen) / noise
        u, v, turn = error / noise
        stress = [*rotate(strains[3], u, v), turn, u * motion[1] - v * motion[0]]
        return np.sum(error**2) / 2, np.array(stress)

    heading = np.cumsum(np.r_[truth[2, 0], seen[2, : m - 1]])
    moves = rotate(heading[:-1], *seen[:2, : m - 1])
    start = np.concatenate([*(np.cumsum(np.r_[0, move]) for move in moves), heading])
    operators = [pick(j + k * m, 3 * m) - pick(i + k * m, 3 * m) for k in range(3)]
    term = Term([*operators, pick(i + 2 * m, 3 * m)], energy, lambda s: relative(s) / noise)
    return assemble([term], start, np.tile(np.arange(m) == 0, 3))


def graph_labels(n):
    """Spread a few labels over the six nearest neighbours of points on a Swiss roll."""
    rng = np.random.default_rng(0)
    turn, height = rng.uniform(5, 14, n), rng.uniform(0, 20, n)
    points = np.c_[turn * np.cos(turn), turn * np.sin(turn), height]
    distance, neighbours = (found[:, 1:].ravel() for found in KDTree(points).query(points, 7))
    weight = 1 / (0.01 + (distance / distance.mean()) ** 2)
    edges = pick(np.repeat(np.arange(n), 6), n) - pick(neighbours, n)
    labels = np.sign(np.sin(turn[:30]))

    def logistic(score):
        odds = np.exp(-labels * score)
        return 10 * np.sum(np.log(1 + odds)), -10 * labels * odds / (1 + odds)

    ridge = squares(sparse.eye_array(n), 0.1 / n)
    terms = [squares(edges, weight), Term([pick(np.arange(30), n)], logistic), ridge]
    return assemble(terms, np.zeros(n))


def poisson_trend(n):
    """The log-rate of counts, with 1e7 times its squared second differences as a penalty."""
    time = np.arange(n)
    counts = np.random.default_rng(0).poisson(np.exp(1 + np.sin(time / 300) + time / n))

    def likelihood(log_rate):
        rate = np.exp(log_rate)
        return np.sum(rate - counts * log_rate), rate - counts

    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    return assemble([Term([sparse.eye_array(n)], likelihood), squares(second, 2e7)], np.zeros(n))


def volatility(n):
    """Stochastic volatility with a global level, drift and three slopes: five long rows."""
    rng, m, persistence, shock = np.random.default_rng(0), n - 5, 0.999, 0.02
    covariates = np.c_[np.ones(m), rng.normal(size=(m, 3)) * [1, 10, 0.1]]
    latent = lfilter([shock], [1, -persistence], rng.normal(size=m))
    true_log_variance = latent + covariates @ [-1, 0.3, 0.02, 2]
    returns = 0.05 + np.exp(true_log_variance / 2) * rng.normal(size=m)

    def likelihood(strains):
        log_variance, drift = strains
        error = drift - returns
        pull = error * np.exp(-log_variance)
        return np.sum(log_variance + error * pull) / 2, np.array([(1 - error * pull) / 2, pull])

    log_variance = sparse.hstack([sparse.eye_array(m), covariates, sparse.csr_array((m, 1))])
    innovations = sparse.diags_array([-persistence, 1.0], offsets=[0, 1], shape=(m - 1, n))
    terms = [
        Term([log_variance, pick(np.full(m, n - 1), n)], likelihood),
        squares(innovations, shock**-2),
        squares(pick([0], n), (1 - persistence**2) / shock**2),
    ]
    return assemble(terms, np.zeros(n))


def cross(a, b):
    return np.array([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cayley(w, p):
    """Rotate p about w, by twice the arctangent of w's length."""
    normal = cross(w, p)
    return p + 2 / (1 + dot(w, w)) * (normal + cross(w, normal))


def project(strains):
    """The strains are a point's offset from a camera, and the camera's rotation."""
    ray = cayley(strains[3:], strains[:3])
    return ray[:2] / ray[2]


def reprojection(operators, seen, noise):
    def energy(strains):
        p, w = strains[:3], strains[3:]
        ray = cayley(w, p)
        image = ray[:2] / ray[2]
        error = (image - seen) / noise
        pull = np.array([*error, -np.sum(error * image, axis=0)]) / (noise * ray[2])
        torque = cross(ray, pull)
        turn = 2 / (1 + dot(w, w)) * (torque - cross(w, torque))
        return np.sum(error**2) / 2, np.concatenate([cayley(-w, pull), turn])

    return Term(operators, energy, lambda strains: project(strains) / noise)


def bundle_adjustment(n):
    """A survey by up to 289 cameras, roughly located. Four see each point. Gauss-Newton."""
    rng, side = np.random.default_rng(0), int(np.clip((n / 130) ** 0.5, 2, 17))
    c = side**2
    m = (n - 6 * c) // 3
    centres = np.r_[np.indices((side, side)).reshape(2, c) + 0.5, np.zeros((1, c))]
    centres += 0.1 * rng.normal(size=(3, c))
    points = np.r_[rng.uniform(0, side, (2, m)), rng.uniform(2, 4, (1, m))]
    truth = np.r_[points.ravel(), centres.ravel(), 0.05 * rng.normal(size=3 * c)]
    n, point = truth.size, np.repeat(np.arange(m), 4)
    camera = 3 * m + KDTree(centres[:2].T).query(points[:2].T, 4)[1].ravel()
    operators = [pick(point + k * m, n) - pick(camera + k * c, n) for k in range(3)]
    operators += [pick(camera + k * c, n) for k in range(3, 6)]
    seen = project(np.array([operator @ truth for operator in operators]))
    seen += 2e-3 * rng.normal(size=seen.shape)
    start = truth + rng.normal(size=n) * np.repeat([0.1, 0.05, 0.01], [3 * m, 3 * c, 3 * c])
    located = 3 * m + np.arange(3 * c)
    prior = squares(pick(located, n), 0.05**-2, start[located])
    return assemble([reprojection(operators, seen, 2e-3), prior], start)
