"""What a sweep measures: its points, and how long each runs."""

import hashlib
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from .. import _checks
from .._channels.emulator import Impairments, distortion_radius
from .._channels.hardware import Hardware, gaussian_samples
from .._parameters import AUTO
from .._precoding.methods import USES_BETA, USES_EPSILON, checked
from .._precoding.settings import Settings

LIMITS = ("known", "unknown")  # to the precoder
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
    # Real hardware. The level is then a back-off from its full power, or the best under its limit.
    peak_db: float | None = None  # antennas × peak²
    dac_bits: int | None = None
    amplifier: str | None = None
    backoff_db: Any = None  # a number or "auto"
    limit: str | None = None  # one of LIMITS

    def settings(self) -> Settings:
        hardware, power = self.hardware(), self.budget()
        variance = self.impairments().antenna_variance(self.n_antennas)
        limit: dict[str, Any] = {}
        if hardware and self.limit == "known":
            limit = {"peak": hardware.peak, "dac_bits": hardware.dac_bits}
        elif hardware and power:
            gain, left = hardware.linearised(gaussian_samples(power / self.n_antennas))
            variance += float(np.mean(np.abs(left / gain) ** 2))
        elif hardware:
            raise ValueError("a precoder that does not know the limit needs a back-off in dB")
        return Settings(
            self.n_users,
            self.n_antennas,
            self.constellation,
            self.method,
            AUTO if self.backoff_db == AUTO else self.snr_db or 0.0,
            beta=self.beta,
            epsilon=self.epsilon,
            power=power,
            distortion_var=variance,
            estimation_error=self.estimation_error,
            **limit,
        )

    def budget(self) -> float | None:
        if self.peak_db is None or self.backoff_db == AUTO:
            return None if self.power_db is None else 10 ** (self.power_db / 10)
        return 10 ** ((self.peak_db - self.backoff_db) / 10)

    def hardware(self) -> Hardware | None:
        if self.peak_db is None:
            return None
        peak = (10 ** (self.peak_db / 10) / self.n_antennas) ** 0.5
        return Hardware.checked(peak, self.dac_bits, str(self.amplifier))

    def impairments(self) -> Impairments:
        given = self.distortion_model, self.distortion_var, self.epsilon
        return Impairments.checked(self.n_users, 1.0, *given, 0, self.hardware())

    def stored(self) -> dict[str, Any]:
        """As plain JSON values."""
        return {**asdict(self), "beta": "inf" if self.beta == math.inf else self.beta}

    @classmethod
    def from_stored(cls, fields: dict[str, Any]) -> "Point":
        beta = math.inf if fields["beta"] == "inf" else fields["beta"]
        return cls(**{**fields, "beta": beta, "constellation": fields["constellation"].lower()})


def hardware_levels(
    peaks_db: Iterable[float],
    dac_bits: Iterable[int | None] = (None,),
    amplifiers: Iterable[str] = ("clip",),
    backoffs_db: Iterable[float | str] = (AUTO,),
    limits: Iterable[str] = ("known",),
) -> list[dict[str, Any]]:
    """Every combination, for `grid`."""
    return [
        {
            "peak_db": _checks.number("peak_db", peak_db, -150, 150),
            "dac_bits": bits,
            "amplifier": amplifier,
            "backoff_db": AUTO
            if backoff == AUTO
            else _checks.number("backoff_db", backoff, -40, 40),
            "limit": _checks.choice("limit", limit, LIMITS),
        }
        for limit, amplifier, bits, backoff, peak_db in itertools.product(
            limits, amplifiers, dac_bits, backoffs_db, peaks_db
        )
    ]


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
    hardware: Sequence[dict[str, Any]] = (),
) -> list[Point]:
    """Every combination, once and checked. Hardware, or else budgets, replace the target SNRs.

    An ε of None holds 99 % of the Gaussian distortion, or of that of a limit that is not known.
    """
    levels: Sequence[dict[str, Any]] = (
        hardware
        or [{"power_db": _checks.number("power_db", db, -200, 200)} for db in powers_db]
        or [{"snr_db": float(db)} for db in snrs_db]
    )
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
        levels,
    ):
        point = Point(
            method,
            math.inf if method not in USES_BETA else beta if beta == AUTO else float(beta),
            None,
            size[0],
            size[1],
            name.lower(),
            model,
            0.0 if model == "none" else float(variance),
            distortion_radius(variance, size[1]) if epsilon is None else float(epsilon),
            _checks.number("estimation_error", error, 0, 1e12),
        )
        point = replace(point, **level)
        checked(point.settings())
        if epsilon is None and (chain := point.hardware()):
            fits = point.limit == "unknown" and method in USES_EPSILON
            fitted = chain.radius(size[1], point.budget() or 0) if fits else 0.0
            point = replace(point, epsilon=math.hypot(fitted, point.epsilon * (model != "none")))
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
        """All but the points that decides the results, as plain JSON values."""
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
        }
