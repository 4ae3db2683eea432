"""The demo's coded comparison: each method at the constellation and code rate that suit it."""

from typing import Any

import numpy as np

from .. import _checks
from .._channels.fading import complex_normal
from .axes import rate_text
from .experiment import Point, grid, with_defaults
from .trial import Trial, capacity, run_batch

LABELS = {"wc-vp": "wc-vp", "wc-slp": "wc-slp", "rzf-unit": "MMSE (rzf-unit)"}
POWERS_DB = range(6, 31, 4)
SHOWN, SHOWN_DB = "16qam", 22  # few enough points, and clear enough, to tell their images apart
_TONES, _SYMBOLS = 52, 12
_QAMS = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
_RATES = 1 / 4, 1 / 3, 2 / 5, 1 / 2, 3 / 5, 2 / 3, 3 / 4, 5 / 6, 9 / 10
_MODES = sorted(((b * r, name, r) for name, b in _QAMS.items() for r in _RATES), reverse=True)


class BestMode:
    """On `count` wideband channels, whose tones are Rayleigh or are drawn from a flat `table`."""

    def __init__(self, shape: tuple[int, int], table: Any, count: int, seed: int) -> None:
        self._shape, self._seed, self.count = shape, seed, count
        random, size = np.random.default_rng(_checks.integer("seed", seed)), (count, _TONES)
        h = complex_normal(random, size + shape) if table is None else random.choice(table, size)
        self._channels = h.astype(complex)
        self.capacities = {db: capacity(self._channels, 10 ** (db / 10)) for db in POWERS_DB}
        self.title = f"{shape[0]}×{shape[1]}, the LDPC code across {_TONES} tones, no distortion"

    def best(self, method: str, power_db: int, count: int) -> tuple[float, str]:
        """The throughput in bits per symbol and user, and its mode, on the first channels."""
        best = 0.0, "none decodes"
        for bits, name, rate in _MODES:
            if best[0] < bits < self.capacities[power_db]:
                point = self._point(method, power_db, constellation=name, code_rate=rate)
                # Most modes lose every block, which one channel shows.
                found = self._throughput(point, 1) and self._throughput(point, count)
                if found > best[0]:
                    best = found, f"{name.upper()} {rate_text(rate)}"
        return best

    def points(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The symbols that wc-vp sends in one frame, and what arrives, before folding."""
        trial = Trial(self._point("wc-vp", SHOWN_DB, constellation=SHOWN), self._seed, _SYMBOLS)
        (piece,) = trial.run(index, self._channels[index % self.count])
        return piece.sent.ravel(), piece.received.ravel()

    def _point(self, method: str, power_db: float, **more: Any) -> Point:
        more |= {"size": self._shape, "tones": _TONES, "distortion_model": "none"}
        return grid(with_defaults({"method": method, "power_db": power_db, **more}))[0]

    def _throughput(self, point: Point, count: int) -> float:
        counts = run_batch(point, self._seed, range(count), _SYMBOLS, 0, self._channels)
        return counts.sums["delivered"] / (count * _TONES * _SYMBOLS * self._shape[0])
