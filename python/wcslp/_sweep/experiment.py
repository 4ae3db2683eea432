"""What a sweep measures: its points, and how long each runs."""

import hashlib
import itertools
import math
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import _checks
from .._channels.emulator import Impairments, distortion_radius
from .._channels.hardware import Hardware, gaussian_samples
from .._parameters import AUTO, declared, parameter, pick
from .._precoding.methods import USES_EPSILON, checked
from .._precoding.parameters import PrecoderParameters
from .._precoding.settings import Settings
from .axes import AXES, COLUMNS, LEVELS, Row, has_hardware

CHANNELS_PER_BATCH = 25  # the unit of work, of saving and of stopping
_RATE_SAMPLES = 50_000  # give a standard error under 0.01 bit


class Point(SimpleNamespace):
    """Has an attribute for each of COLUMNS. It is None, or for β infinite, if it does not apply."""

    @classmethod
    def of(cls, values: Row) -> "Point":
        """From a combination of the axes' values, or from what `stored` gave in any version."""
        point = cls(**{name: values.get(name) for name in COLUMNS})
        point.beta = math.inf if point.beta in (None, "inf") else point.beta
        point.constellation = point.constellation.lower()
        return point

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(vars(self).values()))

    def stored(self) -> Row:
        """As plain JSON values."""
        return {**vars(self), "beta": "inf" if self.beta == math.inf else self.beta}

    def settings(self) -> Settings:
        hardware, power = self.hardware(), self.budget()
        given = pick(PrecoderParameters, {k: v for k, v in vars(self).items() if v is not None})
        given["distortion_var"] = self.impairments().antenna_variance(self.n_antennas)
        given["snr_db"] = AUTO if self.backoff_db == AUTO else self.snr_db or 0.0
        if hardware and self.limit == "known":
            given["peak"] = hardware.peak
        elif hardware and power:
            gain, left = hardware.linearised(gaussian_samples(power / self.n_antennas))
            given["distortion_var"] += float(np.mean(np.abs(left / gain) ** 2))
            given["dac_bits"] = None
        elif hardware:
            raise ValueError("a precoder that does not know the limit needs a back-off in dB")
        return Settings(self.n_users, self.n_antennas, power=power, **given)

    def budget(self) -> float | None:
        if self.peak_db is None or self.backoff_db == AUTO:
            return None if self.power_db is None else 10 ** (self.power_db / 10)
        return 10 ** ((self.peak_db - self.backoff_db) / 10)

    def hardware(self) -> Hardware | None:
        if self.peak_db is None:
            return None
        peak = (10 ** (self.peak_db / 10) / self.n_antennas) ** 0.5
        return Hardware.checked(peak, self.dac_bits, self.amplifier)

    def impairments(self) -> Impairments:
        given = self.distortion_model, self.distortion_var, self.epsilon
        return Impairments.checked(self.n_users, 1.0, *given, 0, self.hardware())


def with_defaults(given: Row) -> Row:
    """Adds the defaults that depend on the kind of level."""
    if len(given.keys() & LEVELS) > 1:
        raise ValueError("each sets the level, so give a target SNR, or a power or peak, not both")
    strays = [name for name in given if name in AXES and AXES[name].applies is has_hardware]
    if strays and "peak_db" not in given:
        raise ValueError(f"{strays[0]} is for real hardware, which needs peak_db (--peak-db)")
    if not given.keys() & {"peak_db", "power_db"}:
        return given
    # Under a budget errors come from rare channels, and stopping just after one would inflate BER.
    usual: Row = {"snr_db": None, "beta": [AUTO], "target_errors": 0}
    usual["method"] = ["wc-slp", "rzf"] if "peak_db" in given else ["wc-slp", "rzf", "slp", "zf"]
    if "peak_db" in given and "distortion_var" not in given:
        usual["distortion_model"] = ["none"]
    return usual | given


def grid(given: Row) -> list[Point]:
    """Every combination of the axes' values, checked."""
    values = [_values(name, given.get(name, a.parameter.default)) for name, a in AXES.items()]
    return [_point(dict(zip(AXES, each, strict=True))) for each in itertools.product(*values)]


def _values(name: str, given: Any) -> list[Any]:
    return [None] if given is None else [AXES[name].parameter.check(value) for value in given]


def _point(row: Row) -> Point:
    row |= {name: None for name, axis in AXES.items() if axis.applies and not axis.applies(row)}
    row["n_users"], row["n_antennas"] = _checks.size(*row["size"])
    point = Point.of(row)
    if row["epsilon"] is None:
        point.epsilon = distortion_radius(point.distortion_var, point.n_antennas)
    point.distortion_var *= (distorted := point.distortion_model != "none")
    checked(point.settings())
    if row["epsilon"] is None and (chain := point.hardware()):
        fits = point.limit == "unknown" and point.method in USES_EPSILON
        fitted = chain.radius(point.n_antennas, point.budget() or 0) if fits else 0.0
        point.epsilon = math.hypot(fitted, point.epsilon * distorted)
    return point


_SOME, _ANY = (1, math.inf), (0, math.inf)


@dataclass
class Experiment:
    points: list[Point]
    tables: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)  # else Rayleigh
    seed: int = parameter(0, "The seed of all random numbers.", within=_ANY)
    symbols: int = parameter(500, "Symbol vectors for each channel.", within=_SOME)
    max_channels: int = parameter(2000, "A point stops here at the latest.", within=_SOME)
    target_errors: int = parameter(1000, "It stops at this many errors; 0 for never.", within=_ANY)
    min_channels: int = parameter(200, "But not before this many, as errors cluster.", within=_SOME)

    def __post_init__(self) -> None:
        self.points = list(dict.fromkeys(self.points))
        for name, each in declared(Experiment).items():
            setattr(self, name, each.check(getattr(self, name)))

    def channel_limit(self, point: Point) -> int:
        """A file's channels are each used once: a repeat is no new sample for the interval."""
        table = self.tables.get((point.n_users, point.n_antennas))
        return self.max_channels if table is None else min(self.max_channels, len(table))

    def rate_vectors(self, point: Point) -> int:
        """How many of each channel's vectors the rates are taken from. They cost the most."""
        limit = self.channel_limit(point)
        fewest = min(self.min_channels, limit) if self.target_errors else limit
        return math.ceil(max(_RATE_SAMPLES / fewest, 256) / point.n_users)

    def parameters(self) -> Row:
        """All but the points that decides the results, as plain JSON values."""
        hashes = {
            f"{k}x{n}": hashlib.sha256(table.astype("<c8").tobytes()).hexdigest()
            for (k, n), table in self.tables.items()
        }
        return {**pick(Experiment, vars(self)), "channels_sha256": hashes}
