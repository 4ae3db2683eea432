"""General solvers on the same problems. Each is handed its matrices ready-made."""

import importlib.util
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from .case import Case


class Problem(NamedTuple):
    """Minimise ‖a t − b‖ over t ≥ 0. Then u = output (a t − b), in real and imaginary halves."""

    a: np.ndarray
    b: np.ndarray
    output: np.ndarray

    def samples(self, t: np.ndarray) -> np.ndarray:
        real, imag = np.split(self.a @ t - self.b, 2)
        return self.output @ (real + 1j * imag)


Loop = Callable[[], list[np.ndarray]]


def problems(channel: np.ndarray, symbols: np.ndarray, case: Case) -> list[Problem]:
    alphabet, amplitude = case.alphabet, 10**0.5  # the default target SNR
    left, gains, right = np.linalg.svd(channel, full_matrices=False)
    root = np.sqrt(gains**2 + 1 / case.beta)
    whitener, output = left.conj().T / root[:, None], right.conj().T * (gains / root)
    made = []
    for row in symbols:
        columns = (whitener[:, :, None] * alphabet.directions[row]).reshape(len(row), -1)
        columns = columns[:, alphabet.directions[row].ravel() != 0]
        if not columns.size:  # all inner points; the solvers want at least one variable
            columns = np.zeros((len(row), 1))
        b = -whitener @ (amplitude * alphabet.points[row])
        a = np.vstack([columns.real, columns.imag])
        made.append(Problem(a, np.concatenate([b.real, b.imag]), output))
    return made


def scipy_loop(given: list[Problem]) -> Loop:
    return lambda: [nnls(a, b, maxiter=1000)[0] for a, b, _ in given]


def daqp_loop(given: list[Problem]) -> Loop:
    import daqp

    def arguments(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, ...]:
        n = a.shape[1]
        hessian = a.T @ a if a.any() else np.eye(n)
        bounds = np.full(n, 1e30), np.zeros(n), np.zeros(n, np.intc)
        return hessian, -a.T @ b, np.zeros((0, n)), *bounds

    ready = [arguments(a, b) for a, b, _ in given]
    return lambda: [daqp.solve(*problem)[0] for problem in ready]


def cvxpy_loop(given: list[Problem]) -> Loop:
    """One parametrised problem for each shape, compiled before the clock starts."""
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

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for problem in {p.a.shape: p for p in given}.values():
            solve(problem)
    return lambda: [solve(problem) for problem in given]


def installed() -> dict[str, Callable[[list[Problem]], Loop]]:
    loops = {"scipy": scipy_loop, "daqp": daqp_loop, "cvxpy": cvxpy_loop}
    return {name: loop for name, loop in loops.items() if importlib.util.find_spec(name)}


def samples(given: list[Problem], solutions: list[np.ndarray]) -> np.ndarray:
    return np.array([p.samples(t) for p, t in zip(given, solutions, strict=True)])


def exact(given: list[Problem]) -> np.ndarray:
    return samples(given, scipy_loop(given)())
