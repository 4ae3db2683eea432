"""Exact worst-case robust symbol-level precoding. This package needs no GNU Radio."""

# Nothing imported here loads SciPy until it is used: a NumPy clash breaks SciPy too, and
# `wcslp doctor` must still start.
from . import metrics
from ._calibration.model import Calibration
from ._constellations import Constellation, constellation
from ._emulator import distortion_radius
from ._files import load_channels
from ._iterative import IterativeOptions
from ._precoder import Precoder
from ._settings import METHODS
from ._simd import simd_path

__version__ = "0.1.0"
__all__ = [
    "METHODS",
    "Calibration",
    "Constellation",
    "IterativeOptions",
    "Precoder",
    "constellation",
    "distortion_radius",
    "load_channels",
    "metrics",
    "simd_path",
]
