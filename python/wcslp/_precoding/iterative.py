"""The paper's Algorithm 1, with its misprints corrected, over a batch of symbol vectors."""

from typing import NamedTuple

import numpy as np

from .._simd import multiply, squared_norms
from .._symbols.alphabets import Alphabets
from .._symbols.regions import dot
from .levels import PROBE
from .parameters import IterativeOptions  # released pickles look for it in this module
from .plan import ArrayPlan, Plan, Totals
from .worst_case import maximiser

_BATCH = 8192  # symbols; the working arrays then stay in cache


class Iterate(NamedTuple):
    x: np.ndarray  # G u, (n, antennas)
    targets: np.ndarray  # Φ, (n, users)
    trace: np.ndarray  # worst-case cost, (iterations, n); empty unless asked for


def lemma2_root(q: np.ndarray, eigenvalues: np.ndarray, epsilon: float) -> np.ndarray:
    """μ ≈ 2 (‖Pq‖² / ε²)^⅓, for rows of `q` in P's eigenvectors."""
    return 2 * np.cbrt(squared_norms(q * eigenvalues) / epsilon**2)


def _lemma2_distortion(q: np.ndarray, eigenvalues: np.ndarray, epsilon: float) -> np.ndarray:
    if epsilon == 0:
        return np.zeros_like(q)
    # The approximation can fall among the eigenvalues, where w has poles and leaves the ball.
    root = np.maximum(lemma2_root(q, eigenvalues, epsilon), eigenvalues[0] * (1 + 1e-9))
    w = q / (root[:, None] - eigenvalues)
    return w * (epsilon / np.maximum(np.sqrt(squared_norms(w)), epsilon))[:, None]


def _step_and_momentum(alphabets: Alphabets, options: IterativeOptions) -> tuple[float, float]:
    # A pair of unit directions has squared singular values 1 ± |cosine|.
    cosine = max(np.abs(dot(*alphabet.directions.T)).max() for alphabet in alphabets.distinct)
    kappa = np.sqrt((1 + cosine) / (1 - cosine))
    if options.momentum == "paper":
        return 1 / (1 + cosine), (1 - np.sqrt(kappa)) / (1 + np.sqrt(kappa))
    return 1 / (1 + cosine), (kappa - 1) / (kappa + 1)


class IterativePlan(ArrayPlan):
    most_per_call = 1024  # about 0.1 s

    def _faults(self) -> list[tuple[int, str]]:
        faults = super()._faults()
        for index, spectrum in list(self.spectra.items()):
            if not spectrum.gains[-1] ** 2 + 1 / self.beta > 1e-13 * spectrum.gains[0] ** 2:
                faults.append((index, "is too close to singular for wc-slp-iterative"))
                del self.spectra[index]
        return sorted(faults)

    _meet_budget = Plan._search_for_budget

    def _mean_power(self) -> float:
        n_channels = len(self.stack)
        each = max(PROBE // n_channels, 8)
        probe = self.settings.alphabets.probe(each * n_channels).reshape(each, n_channels, -1)
        return float(np.sum(np.abs(self.precode(probe)) ** 2)) / (each * len(self.spectra))

    def _solve(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        s = self.settings
        u = np.zeros((*symbols.shape[:2], s.n_antennas), np.complex64)
        power = cost = 0.0
        step = _BATCH // s.n_users
        for channel, spectrum in self.spectra.items():
            for start in range(0, len(symbols), step):
                x, targets, _ = self._iterate(symbols[start : start + step, channel], channel)
                sent = x if s.inverse is None else multiply(s.inverse, x)
                u[start : start + step, channel] = sent
                power += squared_norms(sent).sum()
                cost += spectrum.worst_case(x, targets, self.beta, s.epsilon).cost.sum()
        return u, Totals(power, cost, 0, 0, 0)

    def _iterate(self, symbols: np.ndarray, channel: int, trace: bool = False) -> Iterate:
        """Algorithm 1. From u = 0 it stays in the span of V, so it works in those coordinates."""
        s, spectrum, beta = self.settings, self.spectra[channel], self.beta
        alphabets, epsilon, options = s.alphabets, s.epsilon, s.iterative
        amplitudes = self.amplitudes[channel] if self.amplitudes.ndim == 2 else self.amplitudes
        eigenvalues = spectrum.gains**2 + 1 / beta
        match = spectrum.gains[:, None] * spectrum.left.conj().T  # Hᴴ
        receive = spectrum.left * spectrum.gains  # H
        distortion = _lemma2_distortion if options.approximate_root else maximiser
        step, momentum = _step_and_momentum(alphabets, options)

        # The two variables of each user are the real and imaginary part of t. With directions a
        # and b, B t = direct · t + mirrored · conj(t),
        # and Bᵀ y = conj(direct) · y + mirrored · conj(y).
        a = alphabets.apply(lambda c, mine: c.directions[mine, 0], symbols)
        b = alphabets.apply(lambda c, mine: c.directions[mine, 1] + 1j * c.line, symbols)
        direct, mirrored = (a - 1j * b) / 2, (a + 1j * b) / 2
        lowest = np.ravel([(0.0, -np.inf if line else 0.0) for line in alphabets.lines])
        points = alphabets.points(symbols) * amplitudes

        x, x_before, t, t_ahead = (np.zeros_like(points) for _ in range(4))
        targets = targets_ahead = points
        matched = multiply(match, targets)
        final_x, final_targets = np.zeros_like(points), points.copy()
        running = np.arange(len(points))
        costs = []
        for k in range(1, options.max_iterations + 1):
            w = distortion(eigenvalues * x - matched, eigenvalues, epsilon)

            miss = step * (multiply(receive, x + w) - targets_ahead)
            moved = t_ahead + direct.conj() * miss + mirrored * miss.conj()
            t_next = np.maximum(np.ascontiguousarray(moved).view(float), lowest).view(complex)
            targets_next = points + direct * t_next + mirrored * t_next.conj()
            t_ahead = t_next + momentum * (t_next - t)
            targets_ahead = targets_next + momentum * (targets_next - targets)
            t, targets = t_next, targets_next

            matched = multiply(match, targets)
            x = matched * (1 / eigenvalues) - w

            if trace:
                final_x[running], final_targets[running] = x, targets
                full = multiply(spectrum.right, final_x)
                costs.append(spectrum.worst_case(full, final_targets, beta, epsilon).cost)
            if k % 2:
                continue
            going = squared_norms(x - x_before) >= options.tolerance**2 * squared_norms(x)
            if not going.all():
                done = running[~going]
                final_x[done], final_targets[done] = x[~going], targets[~going]
                state = running, x, t, t_ahead, targets, targets_ahead, matched
                running, x, t, t_ahead, targets, targets_ahead, matched = (v[going] for v in state)
                points, direct, mirrored = points[going], direct[going], mirrored[going]
            if not len(running):
                break
            x_before = x
        final_x[running], final_targets[running] = x, targets
        return Iterate(multiply(spectrum.right, final_x), final_targets, np.array(costs))

    def cost_trace(self, symbols: np.ndarray) -> np.ndarray:
        if self.channel.ndim == 3:
            raise ValueError("cost_trace takes one channel, not a stack")
        return self._iterate(symbols, 0, trace=True).trace

    def cost_of_distortion(self) -> float:
        return 0.0
