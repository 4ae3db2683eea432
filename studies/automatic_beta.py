"""How much power automatic β gives away to the best fixed β, for docs/results.md.

For each case it finds the budgets at which the BER is near 1e-2 and 1e-3. There it tries fixed β
around the automatic one, and turns the ratio of BERs into dB by the slope of the curve. The noise
is integrated and not drawn, and all runs of a case share their channels and symbols.
"""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.special import ndtr

import wcslp

SIZES, NAMES = (2, 4, 8, 16), ("qpsk", "8psk", "16qam", "64qam")
FACTORS = (0.35, 0.6, 1.0, 1.7, 2.8)
VECTORS = 32


class Case:
    """Estimation error, if there is any, doubles each user's noise at the power tried."""

    def __init__(self, method: str, size: int, name: str, estimated: bool) -> None:
        self.method, self.alphabet, self.estimated = method, wcslp.constellation(name), estimated
        random, count = np.random.default_rng(2026), 16_000 // size
        parts = random.standard_normal((2, count, size, 2 * size), np.float32)
        self.channels, self.errors = parts.view(np.complex64) / 2**0.5
        self.symbols = random.integers(0, self.alphabet.order, (count, VECTORS, size))

    def run(
        self, power: float, error: float, beta: float | str, count: int | None = None
    ) -> tuple[float, float]:
        """The BER and the median β."""
        estimates = (self.channels + error**0.5 * self.errors)[:count]
        p = wcslp.Precoder(
            estimates[0], self.alphabet, self.method, beta=beta, power=power, estimation_error=error
        )
        received, gains, betas = [], [], []
        for h, estimate, symbols in zip(self.channels, estimates, self.symbols, strict=False):
            p.set_channel(estimate)
            received.append(p.precode(symbols) @ h.T)
            gains.append((h * p.matrix.T).sum(axis=1))
            betas.append(p.beta)
        gain = np.array(gains)[:, None]
        return self._ber(np.array(received) / gain, np.abs(gain) * 2**0.5), float(np.median(betas))

    def _ber(self, samples: np.ndarray, steepness: np.ndarray) -> float:
        """Crossing to a nearest neighbour costs one bit."""
        points, spacing = self.alphabet.points, self.alphabet.min_distance
        near = np.argsort(np.abs(points - points[:, None]), axis=1)[:, 1:5]
        symbols = self.symbols[: len(samples)]
        steps = (points[near] - points[:, None])[symbols]
        crossing = (
            (samples - points[symbols])[..., None] * steps.conj()
        ).real / spacing - spacing / 2
        chances = ndtr(crossing * steepness[..., None]) * (np.abs(steps) < 1.01 * spacing)
        return float(chances.sum(axis=-1).mean() / self.alphabet.bits_per_symbol)

    def loss_db(self, goal: float) -> float:
        low, high = 0.0, 60.0
        for _ in range(6):
            power = 10 ** ((middle := (low + high) / 2) / 10)
            above = (
                self.run(power, self.estimated / power, "auto", len(self.channels) // 4)[0] > goal
            )
            low, high = (middle, high) if above else (low, middle)
        error = self.estimated / power
        automatic, beta = self.run(power, error, "auto")
        per_db = math.log(automatic / self.run(power * 10**0.1, error, "auto")[0])
        fixed = np.log([self.run(power, error, beta * factor)[0] for factor in FACTORS])
        best = int(np.clip(fixed.argmin(), 1, len(fixed) - 2))
        a, b, c = fixed[best - 1 : best + 2]
        vertex = b - (c - a) ** 2 / (8 * (a - 2 * b + c)) if b <= min(a, c) else fixed.min()
        return (math.log(automatic) - vertex) / per_db


def losses(given: tuple[str, int, str]) -> list[float]:
    return [
        Case(*given, estimated).loss_db(goal)
        for estimated in (False, True)
        for goal in (1e-2, 1e-3)
    ]


if __name__ == "__main__":
    print("dB lost at BER 1e-2 and 1e-3: without estimation error, then with")
    cases = list(itertools.product(("wc-slp", "rzf"), SIZES, NAMES))
    with ProcessPoolExecutor() as pool:
        for (method, size, name), row in zip(cases, pool.map(losses, cases), strict=True):
            print(
                f"{method:7}{size:3}×{size:<3}{name:6}", *(f"{db:6.2f}" for db in row), flush=True
            )
