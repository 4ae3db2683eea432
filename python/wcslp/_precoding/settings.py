"""A precoder's parameters, checked once and then immutable."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._calibration.model import Calibration
from .._parameters import AUTO
from .._simd import simd_path
from .._symbols.alphabets import Alphabets
from .parameters import PARAMETERS, IterativeOptions, PrecoderParameters

_WORST_CONDITION = 1e6  # past this, G turns the rounding of complex64 samples into errors in G u
_TUNABLE = [name for name, parameter in PARAMETERS.items() if not parameter.fixed]


class LimitConflict(ValueError):
    """Settings that are each valid, but do not go with the hardware's limit."""


def check_distortion(distortion: Any, n_antennas: int) -> np.ndarray | None:
    if distortion is None:
        return None
    return _checks.matrix("distortion", distortion, (n_antennas, n_antennas))


class Settings(PrecoderParameters):
    """Everything that defines a precoder but its channel. `methods.checked` checks the method."""

    active: np.ndarray | None = None
    inverse: np.ndarray | None = None
    gram: tuple[np.ndarray, float, float] | None = None
    iterative: IterativeOptions
    automatic_level: bool  # snr_db was "auto", and now holds zeros

    def __init__(
        self,
        n_users: int,
        n_antennas: int,
        constellation: Any = "qpsk",
        method: Any = "wc-slp",
        snr_db: Any = 10.0,
        **keywords: Any,
    ) -> None:
        self.shape = self.n_users, self.n_antennas = _checks.size(n_users, n_antennas)
        super().__init__(constellation=constellation, method=method, snr_db=snr_db, **keywords)
        if self.calibration is not None:
            self._take(self.calibration)
        self.alphabets = Alphabets(constellation, n_users)
        self.constellation = self.alphabets.public
        self.iterative = self.iterative or IterativeOptions()
        self.distortion = check_distortion(self.distortion, n_antennas)
        if self.distortion is not None:
            self.inverse, self.gram = _analyse(self.distortion)
        # For what plans derive from the parameters that are fixed. Copies share it.
        self.cache: dict[Any, Any] = {}
        self.path = simd_path()
        self._set(**{name: getattr(self, name) for name in PARAMETERS})

    def _take(self, calibration: Any) -> None:
        if self.distortion is not None:
            raise ValueError("give distortion or calibration, not both: each sets G")
        if not isinstance(calibration, Calibration):
            calibration = Calibration.load(calibration)
        if (size := len(calibration.distortion)) != self.n_antennas:
            raise ValueError(f"calibration is for {size} antennas, not {self.n_antennas}")
        self.distortion, self.calibration = calibration.distortion, None
        self.epsilon = self.epsilon or calibration.epsilon

    def collinear(self, moves_points: bool) -> np.ndarray:
        """For each user, whether interference across its constellation's line is let through."""
        return (self.alphabets.lines != 0) & moves_points

    def arguments(self) -> dict[str, Any]:
        """What `Precoder` takes to make the same again."""
        given = {name: getattr(self, name) for name in PARAMETERS if name != "calibration"}
        return {**given, "snr_db": AUTO} if self.automatic_level else given

    def replace(self, **changes: Any) -> "Settings":
        for name in changes:
            _checks.choice("setting", name, _TUNABLE)
        copy = object.__new__(Settings)
        copy.__dict__.update(self.__dict__)
        copy._set(**changes)
        return copy

    def serving(self, active: tuple[int, ...]) -> "Settings":
        """Users with a 0 keep their places, but are ignored: they get whatever reaches them."""
        copy = self.replace()
        copy.active = None if all(active) else np.array(active, bool)
        copy._set()
        return copy

    def for_users(self, users: list[int]) -> "Settings":
        """Settings that serve only these users, in rising order."""
        if len(users) == self.n_users:
            return self
        if (known := self._subsets.get(tuple(users))) is not None:
            return known
        if len(self._subsets) >= 64:
            self._subsets.clear()
        copy = self._subsets[tuple(users)] = self.replace()
        copy.shape = copy.n_users, _ = len(users), self.n_antennas
        copy.alphabets = Alphabets([self.alphabets.each[user] for user in users], len(users))
        copy.constellation, copy.cache = copy.alphabets.public, {}
        snr_db = AUTO if self.automatic_level else self.snr_db[users]
        copy._set(snr_db=snr_db, noise_var=self.noise_var[users])
        return copy

    def _set(self, **changes: Any) -> None:
        for name, value in changes.items():
            setattr(self, name, PARAMETERS[name].check(value, self.n_users))
        if "snr_db" in changes:
            self.automatic_level = self.snr_db is AUTO
            if self.automatic_level:
                self.snr_db = PARAMETERS["snr_db"].check(0.0, self.n_users)
        self._check_hardware()
        amplitudes = np.sqrt(self.noise_var * 10 ** (self.snr_db / 10))
        if self.active is not None:
            amplitudes *= self.active
        # Under a budget only the ratios count.
        self.amplitudes = amplitudes / amplitudes.max() if self.power else amplitudes
        self._subsets: dict[tuple[int, ...], Settings] = {}

    def _check_hardware(self) -> None:
        self.full_power = self.n_antennas * self.peak**2 if self.peak else math.inf
        self.expected_power = self.power or self.full_power
        if self.dac_bits and not self.peak:
            raise ValueError("dac_bits needs a peak, which is the largest magnitude of the DACs")
        if self.automatic_level and not self.peak:
            raise ValueError('snr_db="auto" needs a peak: with no limit, louder is always better')
        if self.level_per_tone and self.peak:
            raise LimitConflict(
                'level_per_tone cannot take a peak; snr_db="auto" gives each channel its own level'
            )
        if self.power and self.automatic_level:
            raise LimitConflict('give power or snr_db="auto", not both: each sets the level')
        if self.power and self.dac_bits == 1:
            raise LimitConflict(
                "power cannot be set with dac_bits=1: it is always antennas × peak²"
            )
        if self.power and self.power >= self.full_power:
            raise LimitConflict(
                f"power = {self.power:g} is out of reach: {self.n_antennas} antennas at a peak of "
                f'{self.peak:g} send at most {self.full_power:g}; lower it, or use snr_db="auto"'
            )


def _analyse(distortion: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, float, float]]:
    """G⁻¹; and GᴴG, with its least and its largest eigenvalue."""
    values = np.linalg.svd(distortion, compute_uv=False)
    if not values[-1] * _WORST_CONDITION > values[0]:
        raise ValueError(
            f"distortion must be invertible, with a condition number below {_WORST_CONDITION:g}; "
            f"its singular values run from {values[0]:.3g} down to {values[-1]:.3g}"
        )
    gram = distortion.conj().T @ distortion
    return np.linalg.inv(distortion), (gram, values[-1] ** 2, values[0] ** 2)
