"""Independent float64 solutions that share nothing with the kernel."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls

import wcslp

ROOT = Path(__file__).resolve().parents[1]
TECHTILE = ROOT.parent / "shared" / "channels" / "techtile.npz"
needs_techtile = pytest.mark.skipif(
    not TECHTILE.exists(), reason="the Techtile channels have no licence and are not shipped"
)


def rayleigh(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


def real(matrix):
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def stack(vector):
    return np.concatenate([vector.real, vector.imag])


def cone(alphabets, symbols):
    """B, complex (users, variables): every free direction of one symbol vector as a column."""
    each = alphabets if isinstance(alphabets, list) else [alphabets] * len(symbols)
    columns = [
        direction * np.eye(len(symbols))[user]
        for user, (c, symbol) in enumerate(zip(each, symbols, strict=True))
        for direction in (*c.directions[symbol], 1j * c.line, -1j * c.line)
        if direction != 0
    ]
    return np.array(columns).reshape(-1, len(symbols)).T


def solve(h, symbols, constellation="qpsk", beta=10.0, amplitudes=10**0.5, g=None, linear=False):
    names = constellation if isinstance(constellation, list) else [constellation] * len(h)
    each = [wcslp.constellation(name) for name in names]
    left, gains, right = np.linalg.svd(h, full_matrices=False)
    whitener = left.conj().T / np.sqrt(gains**2 + 1 / beta)[:, None]
    whitener /= np.abs(whitener).max()
    inverse = right.conj().T @ ((gains / (gains**2 + 1 / beta))[:, None] * left.conj().T)
    solutions = []
    for row in symbols:
        target, b = (
            np.multiply([c.points[s] for c, s in zip(each, row, strict=True)], amplitudes),
            cone(each, row),
        )
        if b.size and not linear:
            t = nnls(stack(whitener @ b), -stack(whitener @ target), maxiter=10_000)[0]
            target = target + b @ t
        solutions.append(inverse @ target)
    x = np.array(solutions)
    return x if g is None else np.linalg.solve(g, x.T).T


def worst_error(u, expected):
    """The largest relative error of any vector. NaN stays NaN, and fails every comparison."""
    return np.max(np.linalg.norm(u - expected, axis=1) / np.linalg.norm(expected, axis=1))
