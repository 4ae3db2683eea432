"""A precoder's parameters, checked once and then immutable."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks, _kernel
from .._calibration.model import Calibration
from .._simd import simd_path
from .._symbols.alphabets import Alphabets
from .iterative import IterativeOptions
from .methods import METHODS, TABLE, USES_BETA
from .plan import Plan

AUTO = "auto"
_WORST_CONDITION = 1e6  # past this, G turns the rounding of complex64 samples into errors in G u


def check_beta(beta: Any) -> float:
    return _checks.number("beta", beta, 1e-30, math.inf)


def _check_beta_or_auto(beta: Any) -> float | str:
    if isinstance(beta, str) and beta != AUTO:
        raise TypeError(f'beta must be a real number or "auto", got {beta!r}')
    return AUTO if isinstance(beta, str) else check_beta(beta)


def check_power(power: Any) -> float | None:
    return None if power is None else _checks.number("power", power, 1e-20, 1e20)


def check_epsilon(epsilon: Any) -> float:
    value = _checks.number("epsilon", epsilon, 0, 1e9)
    return value if value > 1e-30 else 0.0


def check_distortion(distortion: Any, n_antennas: int) -> np.ndarray | None:
    if distortion is None:
        return None
    return _checks.matrix("distortion", distortion, (n_antennas, n_antennas))


class Settings:
    """Everything that defines a precoder but its channel. See `Precoder` for the parameters."""

    active: np.ndarray | None = None
    # What `replace` can change.
    method: str
    snr_db: np.ndarray
    noise_var: np.ndarray
    beta: Any  # a number, or AUTO
    epsilon: float
    power: float | None
    distortion_var: float
    estimation_error: float

    def __init__(
        self,
        n_users: int,
        n_antennas: int,
        constellation: Any = "qpsk",
        method: str = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        beta: float | str = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        calibration: Any = None,
        iterative: IterativeOptions | None = None,
        *,
        power: float | None = None,
        distortion_var: float = 0.0,
        estimation_error: float = 0.0,
        threads: int = 1,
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
        self.alphabets = Alphabets(constellation, n_users)
        self.threads = _checks.integer("threads", threads, 1, 1024)
        self._planners: dict[Any, _kernel.Planner] = {}  # shared with copies
        self.iterative = iterative or IterativeOptions()
        if not isinstance(self.iterative, IterativeOptions):
            raise TypeError(f"iterative must be a wcslp.IterativeOptions, got {iterative!r}")
        self.distortion = check_distortion(distortion, n_antennas)
        self.inverse = None if self.distortion is None else _invert(self.distortion)
        self._set(
            method=method,
            snr_db=snr_db,
            noise_var=noise_var,
            beta=beta,
            epsilon=epsilon,
            power=power,
            distortion_var=distortion_var,
            estimation_error=estimation_error,
        )

    def plan(self, channel: np.ndarray, tolerant: bool = False) -> Plan:
        """For a channel or a stack, which must not change afterwards.

        Raises ValueError if it cannot be used. If `tolerant`, a stack's unusable channels are
        only listed in the plan's `faults`, and send zeros.
        """
        return TABLE[self.method].plan(self, channel, tolerant)

    def planner(self, moves_points: bool) -> _kernel.Planner:
        key = self._path, self.alphabets, moves_points
        if key not in self._planners:
            regions = [
                (a.points, a.directions * moves_points, a.line * moves_points)
                for a in self.alphabets.distinct
            ]
            self._planners[key] = _kernel.Planner(
                self._path,
                self.n_antennas,
                regions,
                self.alphabets.index,
                self.inverse,
                self.threads,
            )
        return self._planners[key]

    def collinear(self, moves_points: bool) -> np.ndarray:
        """For each user, whether interference across its constellation's line is let through."""
        return (self.alphabets.lines != 0) & moves_points

    def arguments(self) -> dict[str, Any]:
        """What `Precoder` takes to make the same again."""
        names = *_TUNABLE, "distortion", "iterative", "threads"
        return {"constellation": self.alphabets.public, **{n: getattr(self, n) for n in names}}

    def replace(self, **changes: Any) -> "Settings":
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
        copy._planners = {}
        copy._set(snr_db=self.snr_db[users], noise_var=self.noise_var[users])
        return copy

    def _set(self, **changes: Any) -> None:
        for name, value in changes.items():
            check = _TUNABLE[_checks.choice("setting", name, _TUNABLE)]
            setattr(self, name, check(value, self.n_users))
        amplitudes = np.sqrt(self.noise_var * 10 ** (self.snr_db / 10))
        if self.active is not None:
            amplitudes *= self.active
        # Under a budget only the ratios count.
        self.amplitudes = amplitudes / amplitudes.max() if self.power else amplitudes
        self.effective_beta = self.beta if self.method in USES_BETA else math.inf
        self._path = simd_path()
        self._subsets: dict[tuple[int, ...], Settings] = {}


def _per_user(name: str, low: float, high: float) -> Callable[[Any, int], np.ndarray]:
    def check(value: Any, n_users: int) -> np.ndarray:
        values = _checks.each(name, value, n_users, "user", low, high)
        values.flags.writeable = False
        return values

    return check


_TUNABLE: dict[str, Callable[[Any, int], Any]] = {
    "method": lambda value, _: _checks.choice("method", value, METHODS),
    "snr_db": _per_user("snr_db", -100, 100),
    "noise_var": _per_user("noise_var", 1e-30, 1e12),
    "beta": lambda value, _: _check_beta_or_auto(value),
    "epsilon": lambda value, _: check_epsilon(value),
    "power": lambda value, _: check_power(value),
    "distortion_var": lambda value, _: _checks.number("distortion_var", value, 0, 1e12),
    "estimation_error": lambda value, _: _checks.number("estimation_error", value, 0, 1e12),
}


def _invert(distortion: np.ndarray) -> np.ndarray:
    values = np.linalg.svd(distortion, compute_uv=False)
    if not values[-1] * _WORST_CONDITION > values[0]:
        raise ValueError(
            f"distortion must be invertible, with a condition number below {_WORST_CONDITION:g}; "
            f"its singular values run from {values[0]:.3g} down to {values[-1]:.3g}"
        )
    return np.linalg.inv(distortion)
