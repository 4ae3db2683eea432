"""General solvers on the same problems. Each is handed its matrices ready-made."""

import importlib.util
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from .._precoding.precoder import Precoder
from .._symbols.constellations import constellation
from .case import Case

Loop = Callable[[], list[Any]]


class Problem(NamedTuple):
    """Minimise ‖a t − b‖ over t ≥ 0. Then u = output (a t − b), in real and imaginary halves."""

    a: np.ndarray
    b: np.ndarray
    output: np.ndarray


def problems(case: Case, channels: np.ndarray, symbols: np.ndarray) -> list[Problem]:
    """For symbols of shape (channels, vectors, users), at the default target SNR."""
    alphabet, made = constellation(case.constellation), []
    for channel, rows in zip(channels.astype(complex), symbols, strict=True):
        left, gains, right = np.linalg.svd(channel, full_matrices=False)
        root = np.sqrt(gains**2 + 1 / case.beta)
        whitener, output = left.conj().T / root[:, None], right.conj().T * (gains / root)
        for points, ways in zip(alphabet.points[rows], alphabet.directions[rows], strict=True):
            # With all inner points, the solvers still want one variable.
            a = (whitener[:, :, None] * ways)[:, ways != 0] if ways.any() else 0 * whitener[:, :1]
            b = -whitener @ (10**0.5 * points)
            made.append(Problem(np.vstack([a.real, a.imag]), np.hstack([b.real, b.imag]), output))
    return made


def samples(given: list[Problem], solutions: list[np.ndarray]) -> np.ndarray:
    halves = (np.split(a @ t - b, 2) for (a, b, _), t in zip(given, solutions, strict=True))
    return np.array([p.output @ (x + 1j * y) for p, (x, y) in zip(given, halves, strict=True)])


def worst_error(given: list[Problem], u: np.ndarray) -> float:
    exact = samples(given, _scipy(given)())
    misses = np.linalg.norm(u.reshape(exact.shape) - exact, axis=1)
    return float(np.max(misses / np.linalg.norm(exact, axis=1)))


def _scipy(given: list[Problem]) -> Loop:
    return lambda: [nnls(a, b, maxiter=1000)[0] for a, b, _ in given]


def _daqp(given: list[Problem]) -> Loop:
    import daqp

    def arguments(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, ...]:
        n = a.shape[1]
        bounds = np.full(n, 1e30), np.zeros(n), np.zeros(n, np.intc)
        return a.T @ a if a.any() else np.eye(n), -a.T @ b, np.zeros((0, n)), *bounds

    ready = [arguments(a, b) for a, b, _ in given]
    return lambda: [daqp.solve(*problem)[0] for problem in ready]


def _cvxpy(given: list[Problem]) -> Loop:
    """One parametrised problem for each shape, which the first run compiles."""
    import cvxpy as cp

    compiled = {}
    for shape in {problem.a.shape for problem in given}:
        a, b, t = cp.Parameter(shape), cp.Parameter(shape[0]), cp.Variable(shape[1], nonneg=True)
        compiled[shape] = a, b, t, cp.Problem(cp.Minimize(cp.sum_squares(a @ t - b)))

    def solve(problem: Problem) -> np.ndarray:
        a, b, t, program = compiled[problem.a.shape]
        a.value, b.value = problem.a, problem.b
        program.solve(cp.CLARABEL)
        return t.value

    return lambda: list(map(solve, given))


def cvxpy_under_a_peak(precoder: Precoder, rows: np.ndarray) -> Loop:
    """For QPSK points, with the channel and the level given. The loop returns the costs."""
    import cvxpy as cp

    h, n = precoder.channel, precoder.channel.shape[1]
    real = np.block([[h.real, -h.imag], [h.imag, h.real]])
    u, moved = cp.Variable(2 * n), cp.Variable(len(real), nonneg=True)
    signs = cp.Parameter(len(real))
    target = cp.multiply(signs, moved + (10 ** (precoder.snr_db[0] / 10) / 2) ** 0.5)
    cost = cp.sum_squares(u) + precoder.beta * cp.sum_squares(real @ u - target)
    limit = cp.norm(cp.vstack([u[:n], u[n:]]), axis=0) <= precoder.peak
    program = cp.Problem(cp.Minimize(cost), [limit])

    def solve(points: np.ndarray) -> float:
        signs.value = np.sign(np.r_[points.real, points.imag])
        return program.solve(cp.CLARABEL)

    return lambda: list(map(solve, rows))


_ALL = {"scipy": _scipy, "daqp": _daqp, "cvxpy": _cvxpy}
INSTALLED = {name: loop for name, loop in _ALL.items() if importlib.util.find_spec(name)}
