"""What a sweep measures: its points, and how long each runs."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .. import _checks
from .._channels.emulator import Impairments, distortion_radius
from .._precoding.methods import USES_BETA
from .._precoding.settings import AUTO, Settings

CHANNELS_PER_BATCH = 25  # the unit of work, of saving and of stopping
_RATE_SAMPLES = 50_000  # give a standard error under 0.01 bit


@dataclass(frozen=True)
class Point:
    method: str
    beta: Any  # a number or "auto"; infinite for a method that ignores it
    snr_db: float | None  # or a budget
    n_users: int
    n_antennas: int
    constellation: str
    distortion_model: str
    distortion_var: float
    epsilon: float
    estimation_error: float
    power_db: float | None = None

    def settings(self) -> Settings:
        return Settings(
            self.n_users,
            self.n_antennas,
            self.constellation,
            self.method,
            self.snr_db or 0.0,
            beta=self.beta,
            epsilon=self.epsilon,
            power=None if self.power_db is None else 10 ** (self.power_db / 10),
            distortion_var=self.impairments().antenna_variance(self.n_antennas),
            estimation_error=self.estimation_error,
        )

    def impairments(self) -> Impairments:
        return Impairments.checked(
            self.n_users, 1.0, self.distortion_model, self.distortion_var, self.epsilon, 0
        )


def grid(
    methods: Iterable[str],
    betas: Iterable[float | str],
    snrs_db: Iterable[float],
    sizes: Iterable[tuple[int, int]] = ((8, 8),),
    constellations: Iterable[str] = ("qpsk",),
    distortion_models: Iterable[str] = ("gaussian",),
    distortion_vars: Iterable[float] = (0.02,),
    epsilons: Iterable[float | None] = (None,),
    estimation_errors: Iterable[float] = (0.0,),
    powers_db: Sequence[float] = (),
) -> list[Point]:
    """Every combination, once and checked. An ε of None holds 99 % of the Gaussian distortion.

    Budgets, if there are any, take the place of the target SNRs.
    """
    points: dict[Point, None] = {}
    for size, name, model, variance, epsilon, error, method, beta, level in itertools.product(
        sizes,
        constellations,
        distortion_models,
        distortion_vars,
        epsilons,
        estimation_errors,
        methods,
        betas,
        powers_db or snrs_db,
    ):
        point = Point(
            method,
            math.inf if method not in USES_BETA else beta if beta == AUTO else float(beta),
            None if powers_db else float(level),
            *size,
            name,
            model,
            0.0 if model == "none" else float(variance),
            distortion_radius(variance, size[1]) if epsilon is None else float(epsilon),
            _checks.number("estimation_error", error, 0, 1e12),
            _checks.number("power_db", level, -200, 200) if powers_db else None,
        )
        point.settings(), point.impairments()
        points[point] = None
    return list(points)


@dataclass(frozen=True)
class Experiment:
    points: Sequence[Point]
    max_channels: int
    symbols: int  # vectors per channel
    seed: int
    target_errors: int = 0  # none
    min_channels: int = 1
    tables: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)  # else Rayleigh

    def __post_init__(self) -> None:
        for name, low in ("max_channels", 1), ("symbols", 1), ("seed", 0), ("target_errors", 0):
            _checks.integer(name, getattr(self, name), low)

    def channel_limit(self, point: Point) -> int:
        """A file's channels are each used once: a repeat is no new sample for the interval."""
        table = self.tables.get((point.n_users, point.n_antennas))
        return self.max_channels if table is None else min(self.max_channels, len(table))

    def rate_vectors(self, point: Point) -> int:
        """How many of each channel's vectors the rates are taken from. They cost the most."""
        limit = self.channel_limit(point)
        fewest = min(self.min_channels, limit) if self.target_errors else limit
        return math.ceil(max(_RATE_SAMPLES / fewest, 256) / point.n_users)

    def parameters(self) -> dict[str, Any]:
        """All that decides the results, as plain JSON values."""
        return {
            "seed": self.seed,
            "symbols": self.symbols,
            "max_channels": self.max_channels,
            "min_channels": self.min_channels,
            "target_errors": self.target_errors,
            "channels_sha256": {
                f"{k}x{n}": hashlib.sha256(table.astype("<c8").tobytes()).hexdigest()
                for (k, n), table in self.tables.items()
            },
            "points": [
                {**asdict(point), "beta": "inf" if point.beta == math.inf else point.beta}
                for point in self.points
            ],
        }
