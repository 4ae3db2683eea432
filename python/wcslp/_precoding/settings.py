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
from .methods import TABLE, USES_BETA, LimitConflict, plan_for
from .plan import Plan

AUTO = "auto"
_WORST_CONDITION = 1e6  # past this, G turns the rounding of complex64 samples into errors in G u


def check_beta(beta: Any) -> float:
    return _checks.number("beta", beta, 1e-30, math.inf)


def _is_auto(name: str, value: Any) -> bool:
    if isinstance(value, str) and value != AUTO:
        raise TypeError(f'{name} must be a real number or "auto", got {value!r}')
    return isinstance(value, str)


def check_power(power: Any) -> float | None:
    return None if power is None else _checks.number("power", power, 1e-20, 1e20)


def check_peak(peak: Any) -> float | None:
    return None if peak is None else _checks.number("peak", peak, 1e-10, 1e10)


def check_dac_bits(dac_bits: Any, most: int = 8) -> int | None:
    return None if dac_bits is None else _checks.integer("dac_bits", dac_bits, 1, most)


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
    inverse: np.ndarray | None = None
    gram: tuple[np.ndarray, float, float] | None = None
    # What `replace` can change.
    method: str
    snr_db: np.ndarray
    noise_var: np.ndarray
    beta: Any  # a number, or AUTO
    epsilon: float
    power: float | None
    distortion_var: float
    estimation_error: float
    peak: float | None
    dac_bits: int | None
    automatic_level: bool  # snr_db was "auto", and now holds zeros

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
        peak: float | None = None,
        dac_bits: int | None = None,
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
        if self.distortion is not None:
            self.inverse, self.gram = _analyse(self.distortion)
        self._set(
            method=method,
            snr_db=snr_db,
            noise_var=noise_var,
            beta=beta,
            epsilon=epsilon,
            power=power,
            distortion_var=distortion_var,
            estimation_error=estimation_error,
            peak=peak,
            dac_bits=dac_bits,
        )

    def plan(self, channel: np.ndarray, tolerant: bool = False) -> Plan:
        """For a channel or a stack, which must not change afterwards.

        Raises ValueError if it cannot be used. If `tolerant`, a stack's unusable channels are
        only listed in the plan's `faults`, and send zeros.
        """
        return self._kind(self, channel, tolerant)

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
        given = {"constellation": self.alphabets.public, **{n: getattr(self, n) for n in names}}
        return {**given, "snr_db": AUTO} if self.automatic_level else given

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
        snr_db = AUTO if self.automatic_level else self.snr_db[users]
        copy._set(snr_db=snr_db, noise_var=self.noise_var[users])
        return copy

    def _set(self, **changes: Any) -> None:
        if "snr_db" in changes:
            self.automatic_level = _is_auto("snr_db", changes["snr_db"])
            changes["snr_db"] = 0.0 if self.automatic_level else changes["snr_db"]
        for name, value in changes.items():
            check = _TUNABLE[_checks.choice("setting", name, _TUNABLE)]
            setattr(self, name, check(value, self.n_users))
        self._check_hardware()
        self._kind = plan_for(self.method, self.peak, self.dac_bits)
        amplitudes = np.sqrt(self.noise_var * 10 ** (self.snr_db / 10))
        if self.active is not None:
            amplitudes *= self.active
        # Under a budget only the ratios count.
        self.amplitudes = amplitudes / amplitudes.max() if self.power else amplitudes
        self.effective_beta = self.beta if self.method in USES_BETA else math.inf
        self._path = simd_path()
        self._subsets: dict[tuple[int, ...], Settings] = {}

    def _check_hardware(self) -> None:
        self.full_power = self.n_antennas * self.peak**2 if self.peak else math.inf
        self.expected_power = self.power or self.full_power
        if self.dac_bits and not self.peak:
            raise ValueError("dac_bits needs a peak, which is the magnitude of the grid's corner")
        if self.automatic_level and not self.peak:
            raise ValueError('snr_db="auto" needs a peak: with no limit, louder is always better')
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


def _per_user(name: str, low: float, high: float) -> Callable[[Any, int], np.ndarray]:
    def check(value: Any, n_users: int) -> np.ndarray:
        values = _checks.each(name, value, n_users, "user", low, high)
        values.flags.writeable = False
        return values

    return check


_TUNABLE: dict[str, Callable[[Any, int], Any]] = {
    "method": lambda value, _: _checks.choice("method", value, TABLE),
    "snr_db": _per_user("snr_db", -100, 100),
    "noise_var": _per_user("noise_var", 1e-30, 1e12),
    "beta": lambda value, _: AUTO if _is_auto("beta", value) else check_beta(value),
    "epsilon": lambda value, _: check_epsilon(value),
    "power": lambda value, _: check_power(value),
    "distortion_var": lambda value, _: _checks.number("distortion_var", value, 0, 1e12),
    "estimation_error": lambda value, _: _checks.number("estimation_error", value, 0, 1e12),
    "peak": lambda value, _: check_peak(value),
    "dac_bits": lambda value, _: check_dac_bits(value),
}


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
