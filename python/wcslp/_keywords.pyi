# Written by scripts/generate from the parameters' declarations. Do not edit.
from typing import Any, TypedDict

from ._precoding.parameters import IterativeOptions

class Precoder(TypedDict, total=False):
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    threads: int
    iterative: IterativeOptions | None
    peak: float | None
    dac_bits: int | None

class frame_transmitter(TypedDict, total=False):
    epsilon: float
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float

class ofdm_transmitter(TypedDict, total=False):
    epsilon: float
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float

class precoder(TypedDict, total=False):
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    threads: int
    iterative: IterativeOptions | None
    peak: float | None
    dac_bits: int | None

class tone_precoder(TypedDict, total=False):
    epsilon: float
    calibration: Any
    power: float | None
    distortion_var: float
    estimation_error: float
    threads: int
