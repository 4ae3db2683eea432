"""A precoder's parameters, checked once and then immutable."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._calibration.model import Calibration
from .._symbols.constellations import constellation as make_constellation
from .iterative import IterativeOptions
from .methods import METHODS, TABLE, USES_BETA
from .plan import Plan

_WORST_CONDITION = 1e6  # past this, G turns the rounding of complex64 samples into errors in G u


def check_beta(beta: Any) -> float:
    return _checks.number("beta", beta, 1e-30, math.inf)


def check_epsilon(epsilon: Any) -> float:
    value = _checks.number("epsilon", epsilon, 0, 1e9)
    return value if value > 1e-30 else 0.0


def check_distortion(distortion: Any, n_antennas: int) -> np.ndarray | None:
    if distortion is None:
        return None
    return _checks.matrix("distortion", distortion, (n_antennas, n_antennas))


class Settings:
    """Everything that defines a precoder but its channel. See `Precoder` for the parameters."""

    def __init__(
        self,
        n_users: int,
        n_antennas: int,
        constellation: Any = "qpsk",
        method: str = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        beta: float = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        calibration: Any = None,
        iterative: IterativeOptions | None = None,
    ) -> None:
        self.shape = self.n_users, self.n_antennas = _checks.size(n_users, n_antennas)
        if calibration is not None:
            if distortion is not None:
                raise ValueError("give distortion or calibration, not both: each sets G")
            if not isinstance(calibration, Calibration):
                calibration = Calibration.load(calibration)
            if len(calibration.distortion) != n_antennas:
                raise ValueError(
                    f"calibration is for {len(calibration.distortion)} antennas, not {n_antennas}"
                )
            distortion, epsilon = calibration.distortion, epsilon or calibration.epsilon
        self.constellation = make_constellation(constellation)
        self.iterative = iterative or IterativeOptions()
        if not isinstance(self.iterative, IterativeOptions):
            raise TypeError(f"iterative must be a wcslp.IterativeOptions, got {iterative!r}")
        self.distortion = check_distortion(distortion, n_antennas)
        self.inverse = None if self.distortion is None else _invert(self.distortion)
        self._set(method=method, snr_db=snr_db, noise_var=noise_var, beta=beta, epsilon=epsilon)

    def plan(self, channel: np.ndarray) -> Plan:
        """`channel` has passed `_checks.matrix`. Raises ValueError if it cannot be used."""
        return TABLE[self.method].plan(self, channel)

    def replace(self, **changes: Any) -> "Settings":
        """A copy with another method, snr_db, noise_var, beta or epsilon."""
        copy = object.__new__(Settings)
        copy.__dict__.update(self.__dict__)
        copy._set(**changes)
        return copy

    def for_users(self, users: list[int]) -> "Settings":
        """A copy that serves only these users."""
        copy = self.replace()
        copy.shape = copy.n_users, _ = len(users), self.n_antennas
        copy._set(snr_db=self.snr_db[users], noise_var=self.noise_var[users])
        return copy

    def _set(self, **changes: Any) -> None:
        for name, value in changes.items():
            _checks.choice("setting", name, ("method", "snr_db", "noise_var", "beta", "epsilon"))
            if name == "method":
                self.method = _checks.choice(name, value, METHODS)
            elif name == "snr_db":
                self.snr_db = _checks.each(name, value, self.n_users, "user", -100, 100)
            elif name == "noise_var":
                self.noise_var = _checks.each(name, value, self.n_users, "user", 1e-30, 1e12)
            elif name == "beta":
                self.beta = check_beta(value)
            else:
                self.epsilon = check_epsilon(value)
        self.amplitudes = np.sqrt(self.noise_var * 10 ** (self.snr_db / 10))
        self.effective_beta = self.beta if self.method in USES_BETA else math.inf


def _invert(distortion: np.ndarray) -> np.ndarray:
    values = np.linalg.svd(distortion, compute_uv=False)
    if not values[-1] * _WORST_CONDITION > values[0]:
        raise ValueError(
            f"distortion must be invertible, with a condition number below {_WORST_CONDITION:g}; "
            f"its singular values run from {values[0]:.3g} down to {values[-1]:.3g}"
        )
    return np.linalg.inv(distortion)
