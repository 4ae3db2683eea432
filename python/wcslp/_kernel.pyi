from collections.abc import Sequence

import numpy as np

_Streams = np.ndarray | Sequence[np.ndarray]
_Totals = tuple[float, float, int, int, int]

def paths() -> list[str]: ...
def matrix_of(
    values: list[complex], rows: int, columns: int, limit: float, /
) -> np.ndarray | None: ...
def fit_regions(
    path: str, alphabet: tuple[np.ndarray, np.ndarray, complex], symbols: np.ndarray, /
) -> tuple[np.ndarray, np.ndarray]: ...
def sum_with_tone(
    path: str, samples: np.ndarray, frequency: float, /
) -> tuple[complex, complex, complex, float]: ...
def multiply(path: str, matrix: np.ndarray, rows: np.ndarray, /) -> np.ndarray: ...
def precode_pieces(
    pieces: Sequence[tuple[Plan, int, int]], symbols: _Streams, samples: _Streams, /
) -> _Totals: ...

class Planner:
    def __init__(
        self,
        path: str,
        n_antennas: int,
        alphabets: Sequence[tuple[np.ndarray, np.ndarray, complex]],
        alphabet_of: Sequence[int],
        g_inverse: np.ndarray | None,
        threads: int,
        periods: Sequence[float],
        paths: int,
        /,
    ) -> None: ...

class Plan:
    def __init__(
        self, planner: Planner, channels: np.ndarray, beta: float, amplitudes: np.ndarray, /
    ) -> None: ...
    def faults(self) -> list[tuple[int, str]]: ...
    def precode(self, symbols: _Streams, samples: _Streams, /) -> _Totals: ...
    def linear_matrix(self) -> np.ndarray: ...
    def precise_matrix(self) -> np.ndarray: ...
    def measure(
        self, probe: np.ndarray, each: int, through: np.ndarray, noise_vars: np.ndarray, /
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
    def mean_power(self, probe: np.ndarray, /) -> float: ...
    def rescale(self, level: float, /) -> bool: ...

class Modem:
    def __init__(self, path: str, n_tones: int, half: int, stride: int, ramp: int, /) -> None: ...
    def modulate(
        self, tones: np.ndarray, gain: float, samples: np.ndarray, at: int, /
    ) -> float: ...
    def demodulate(
        self,
        samples: np.ndarray,
        first: float,
        clock_error: float,
        count: int,
        carrier_offset: float,
        dc: complex,
        /,
    ) -> np.ndarray: ...
    def turned_back(self, tones: np.ndarray, phases_and_slopes: np.ndarray, /) -> np.ndarray: ...

class TargetTable:
    def __init__(self, targets: np.ndarray, n_rivals: int, /) -> None: ...

class Limiter:
    def __init__(
        self,
        path: str,
        table: TargetTable,
        channels: np.ndarray,
        curvatures: np.ndarray,
        gram: tuple[np.ndarray, float] | None,
        beta: float,
        amplitudes: np.ndarray,
        noise_vars: np.ndarray,
        peak: float,
        dac_bits: int,
        solves: bool,
        polishes: bool,
        threads: int,
        /,
    ) -> None: ...
    def run(
        self, rows: np.ndarray, samples: np.ndarray, levels: np.ndarray, /
    ) -> tuple[float, float, int]: ...
    def trial(
        self, c: int, rows: np.ndarray, u: np.ndarray, w: np.ndarray, level: float, limits: bool, /
    ) -> tuple[float, float, np.ndarray]: ...

def shape(
    path: str,
    n_tones: int,
    tones: np.ndarray,
    steps: int,
    last_clips: int,
    aims: tuple[TargetTable, np.ndarray, np.ndarray, np.ndarray, np.ndarray, float] | None,
    /,
) -> np.ndarray: ...
def expected_errors(
    path: str, table: TargetTable, rows: np.ndarray, values: np.ndarray, deviations: np.ndarray, /
) -> float: ...
