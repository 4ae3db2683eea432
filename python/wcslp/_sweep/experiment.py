"""What a sweep measures: its points, and how long each runs."""

import hashlib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._channels.emulator import Impairments, distortion_radius
from .._channels.hardware import Hardware, gaussian_samples
from .._channels.multipath import delay_profile
from .._parameters import AUTO, declared, parameter, pick
from .._precoding.methods import USES_EPSILON, checked, method_of
from .._precoding.own import name_of
from .._precoding.parameters import PrecoderParameters
from .._precoding.settings import Settings
from .axes import AXES, COLUMNS, LEVELS, Row, has_hardware
from .functions import OwnFunction

CHANNELS_PER_BATCH = 25  # the unit of work, of saving and of stopping
_RATE_SAMPLES = 50_000  # give a standard error under 0.01 bit


class Point(SimpleNamespace):
    """Has an attribute for each of COLUMNS. It is None, or for β infinite, if it does not apply."""

    @classmethod
    def of(cls, values: Row) -> "Point":
        """From a combination of the axes' values, or from what `stored` gave in any version."""
        point = cls(**{name: values.get(name) for name in COLUMNS})
        point.beta = math.inf if point.beta in (None, "inf") else point.beta
        point.constellation, point.method = point.constellation.lower(), name_of(point.method)
        return point

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(vars(self).values()))

    def stored(self) -> Row:
        """As plain JSON values."""
        return {**vars(self), "beta": "inf" if self.beta == math.inf else self.beta}

    def settings(self, function: Any = None) -> Settings:
        """A point has only the name of a user's function, so that opening one runs no code."""
        hardware, power = self.hardware(), self.budget()
        given = pick(PrecoderParameters, {k: v for k, v in vars(self).items() if v is not None})
        given["method"] = function or self.method
        given["distortion_var"] = self.impairments().antenna_variance(self.n_antennas)
        given["snr_db"] = AUTO if self.backoff_db == AUTO else self.snr_db or 0.0
        if hardware and self.limit == "known":
            given["peak"] = hardware.peak
        elif hardware and power:
            gain, left = hardware.linearised(gaussian_samples(power / self.n_antennas))
            given["distortion_var"] += float(np.mean(np.abs(left / gain) ** 2))
            given["dac_bits"] = None
        elif hardware:
            raise ValueError("limit unknown needs a back-off in dB: give backoff_db (--backoff-db)")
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


def values_of(name: str, given: Any) -> list[Any]:
    """An axis's checked values, from one or from several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = given.tolist() if isinstance(given, np.ndarray) else [*given] if several else [given]
    if not values:
        raise ValueError(f"{name} needs at least one value")
    one_size = name == "size" and not isinstance(values[0], Iterable)
    return [AXES[name].parameter.check(value) for value in ([given] if one_size else values)]


def with_defaults(given: Row) -> Row:
    """Adds the defaults that depend on the kind of sweep."""
    if len(given.keys() & LEVELS) > 1:
        raise ValueError("each sets the power, so give a target SNR, or a power or peak, not both")
    strays = [name for name in given if name in AXES and AXES[name].applies is has_hardware]
    if strays and "peak_db" not in given:
        raise ValueError(f"{strays[0]} is for real hardware, which needs peak_db (--peak-db)")
    if "code_rate" in given and not given.keys() & LEVELS:
        given = given | {"power_db": range(6, 31, 2)}
    if "level_per_tone" in given and not {"tones", "power_db"} <= given.keys():
        raise ValueError("level_per_tone needs tones and a power")
    usual: Row = {}
    if given.keys() & {"peak_db", "power_db"}:
        # Errors now come from rare channels, and stopping just after one would inflate the BER.
        usual = {"snr_db": None, "beta": [AUTO], "target_errors": 0}
        usual["method"] = ["wc-slp", "rzf", "slp", "zf"]
    if "code_rate" in given:
        usual["method"] = ["wc-vp", "wc-slp", "rzf-unit"]
    if "peak_db" in given:
        usual["method"] = ["wc-slp", "rzf"]
    if given.keys() & {"peak_db", "code_rate"} and "distortion_var" not in given:
        usual["distortion_model"] = ["none"]
    if "tones" in given:
        usual |= {"symbols": 12, "max_channels": 200, "min_channels": 25}
    return usual | given


def grid(given: Row) -> list[Point]:
    """Every combination of the axes' values, checked."""
    chosen = {name: given.get(name, axis.parameter.default) for name, axis in AXES.items()}
    values = [[None] if each is None else values_of(name, each) for name, each in chosen.items()]
    return [_point(dict(zip(AXES, each, strict=True))) for each in itertools.product(*values)]


def _point(row: Row) -> Point:
    if row["level_per_tone"] is None:
        row["level_per_tone"] = bool(row["code_rate"]) and not method_of(row["method"]).folds
    row |= {name: None for name, axis in AXES.items() if axis.applies and not axis.applies(row)}
    row["n_users"], row["n_antennas"] = row["size"]
    point = Point.of(row)
    if row["epsilon"] is None:
        point.epsilon = distortion_radius(point.distortion_var, point.n_antennas)
    point.distortion_var *= (distorted := point.distortion_model != "none")
    _check_band(point)
    checked(point.settings(row["method"]))
    if row["epsilon"] is None and (chain := point.hardware()):
        fits = point.limit == "unknown" and point.method in USES_EPSILON
        fitted = chain.radius(point.n_antennas, point.budget() or 0) if fits else 0.0
        point.epsilon = math.hypot(fitted, point.epsilon * distorted)
    return point


def _check_band(point: Point) -> None:
    if point.tones and (point.hardware() or point.distortion_model not in ("gaussian", "none")):
        raise ValueError(
            "with tones, the distortion must be gaussian or none, and there can be no peak: a "
            "peak limits the waveform and not each tone, so use `wcslp link --waveform ofdm`"
        )
    spread = point.delay_spread
    if spread is not None and (taps := len(delay_profile(spread))) > (point.tones or 0):
        raise ValueError(f"a delay_spread of {spread:g} needs at least {taps} tones")


_SOME, _ANY = (1, math.inf), (0, math.inf)


@dataclass
class Experiment:
    points: list[Point]
    tables: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)  # else Rayleigh
    functions: dict[str, OwnFunction] = field(default_factory=dict)  # by name
    seed: int = parameter(0, within=_ANY)
    """The seed of all random numbers."""
    symbols: int = parameter(500, within=_SOME)
    """Symbol vectors for each channel and tone."""
    max_channels: int = parameter(2000, within=_SOME)
    """The most channels that a point runs for."""
    target_errors: int = parameter(1000, within=_ANY)
    """Stop a point at this many wrong bits, or blocks if coded; 0 for never."""
    min_channels: int = parameter(200, within=_SOME)
    """The fewest channels that a point runs for."""

    def __post_init__(self) -> None:
        self.points = list(dict.fromkeys(self.points))
        for name, each in declared(Experiment).items():
            setattr(self, name, each.check(getattr(self, name)))

    def channel_limit(self, point: Point) -> int:
        """A file's channels are each used once: a repeat is no new sample for the interval."""
        table = self.tables.get((point.n_users, point.n_antennas))
        return self.max_channels if table is None else min(self.max_channels, len(table))

    def channels(self, point: Point, indices: range) -> np.ndarray | None:
        """Those that were given. Fewer tones than they have are spread evenly over the band."""
        if (table := self.tables.get((point.n_users, point.n_antennas))) is None:
            return None
        tones = np.arange(point.tones) * table.shape[1] // point.tones if point.tones else ...
        return table[indices.start : indices.stop, tones]

    def rate_vectors(self, point: Point) -> int:
        """How many of each channel's vectors the rates are taken from. They cost the most."""
        limit = self.channel_limit(point)
        fewest = min(self.min_channels, limit) if self.target_errors else limit
        wanted = 0 if point.code_rate else _RATE_SAMPLES / fewest  # the code's own figures count
        return math.ceil(max(wanted, 256) / point.n_users)

    def parameters(self) -> Row:
        """All but the points that decides the results, as plain JSON values."""
        return {
            **pick(Experiment, vars(self)),
            "channels_sha256": {f"{k}x{n}": _hash(table) for (k, n), table in self.tables.items()},
            "functions_sha256": {name: own.sha256 for name, own in self.functions.items()},
        }


def _hash(table: np.ndarray) -> str:
    tones = f"{table.shape[1]} tones" if table.ndim == 4 else ""
    return hashlib.sha256(table.astype("<c8").tobytes() + tones.encode()).hexdigest()
