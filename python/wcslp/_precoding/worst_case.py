"""The inner maximisation: the distortion in the ball that raises the cost most.

With P = HᴴH + I/β and q = P G u − HᴴΦ, it is w = (μI − P)⁻¹ q, where μ ≥ λ_max(P) gives ‖w‖ = ε.
"""

from typing import NamedTuple

import numpy as np

from .._simd import multiply, squared_norms


class WorstCase(NamedTuple):
    """The worst distortion `w`, shape (n, antennas), and the `cost` under it, shape (n,)."""

    w: np.ndarray
    cost: np.ndarray


def secular_root(q: np.ndarray, eigenvalues: np.ndarray, epsilon: float) -> np.ndarray:
    """μ − λ_max for each row of `q`, given in P's eigenvectors, largest eigenvalue first.

    1/‖w(μ)‖ is concave, so Newton's method climbs to the root from a lower bound and never leaves
    Theorem 1's interval. Where there is no root, the result stays at that interval's lower end.
    """
    gaps = (eigenvalues[0] - eigenvalues)[:, None]
    reach = np.abs(np.ascontiguousarray(q.T)) / epsilon  # [component, vector]
    floor = 1e-14 * eigenvalues[0] + 1e-100
    shift = np.maximum((reach - gaps).max(axis=0), floor)
    for _ in range(60):
        inverse = 1 / (gaps + shift)
        shares = (reach * inverse) ** 2
        total = shares.sum(axis=0)  # ‖w‖² / ε²
        if total.max(initial=0) < 1 + 1e-10:
            break
        slope = np.einsum("ij,ij->j", shares, inverse) + 1e-300
        shift += np.maximum(np.sqrt(total) - 1, 0) * total / slope
    return shift


def maximiser(q: np.ndarray, eigenvalues: np.ndarray, epsilon: float) -> np.ndarray:
    """The worst w for each row of `q`, both in P's eigenvectors."""
    if epsilon == 0:
        return np.zeros_like(q)
    w = q * (1 / (secular_root(q, eigenvalues, epsilon)[:, None] + (eigenvalues[0] - eigenvalues)))
    missing = epsilon**2 - squared_norms(w)
    hard = missing > 1e-9 * epsilon**2
    if hard.any():  # the trust-region "hard case": the rest of the norm goes to the top eigenvector
        top = w[hard, 0]
        w[hard, 0] = np.sqrt(np.abs(top) ** 2 + missing[hard]) * np.exp(1j * np.angle(top))
    return w


class Spectrum:
    """H = U diag(gains) Vᴴ. The columns of V are P's eigenvectors within the channel's reach."""

    def __init__(self, channel: np.ndarray) -> None:
        self.channel = channel
        self.left, self.gains, right_h = np.linalg.svd(channel, full_matrices=False)
        self.right = right_h.conj().T

    def worst_case(
        self, x: np.ndarray, targets: np.ndarray, beta: float, epsilon: float
    ) -> WorstCase:
        """Maximises ‖x + w‖² + β‖H(x + w) − Φ‖² over ‖w‖ ≤ ε, for each row of x = G u."""
        x = x.astype(complex)
        miss = multiply(self.channel, x) - targets
        inside = multiply(self.right.conj().T, x)
        # P is I/β on all that the channel does not reach, so that part of x is one more component.
        outside = x - multiply(self.right, inside)
        length = np.sqrt(squared_norms(outside))[:, None]
        q = np.hstack([inside, length]) / beta
        q[:, :-1] += self.gains * multiply(self.left.conj().T, miss)
        parts = maximiser(q, np.append(self.gains**2, 0) + 1 / beta, epsilon)
        w = multiply(self.right, parts[:, :-1]) + outside * (parts[:, -1:] / (length + 1e-300))
        penalty = squared_norms(miss + multiply(self.channel, w))
        if beta == np.inf:  # the constraints are strict: met, to the precoder's accuracy, or not
            met = (epsilon == 0) & (penalty <= 1e-6 * squared_norms(targets))
            return WorstCase(w, np.where(met, squared_norms(x), np.inf))
        return WorstCase(w, squared_norms(x + w) + beta * penalty)
