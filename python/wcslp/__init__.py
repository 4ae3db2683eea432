"""Exact worst-case robust symbol-level precoding. This package needs no GNU Radio."""

# Nothing imported here loads SciPy until it is used: a NumPy clash breaks SciPy too, and
# `wcslp doctor` must still start.
from . import _pickles, metrics  # noqa: F401
from ._calibration.model import Calibration
from ._channels.emulator import distortion_radius
from ._channels.files import load_channels
from ._coding.ldpc import Ldpc
from ._link.run import run_link
from ._precoding.methods import METHODS
from ._precoding.parameters import IterativeOptions
from ._precoding.precoder import Precoder
from ._simd import simd_path
from ._sweep.call import run_sweep
from ._symbols.constellations import Constellation, constellation
from ._version import __version__ as __version__

__all__ = [
    "METHODS",
    "Calibration",
    "Constellation",
    "IterativeOptions",
    "Ldpc",
    "Precoder",
    "constellation",
    "distortion_radius",
    "load_channels",
    "metrics",
    "run_link",
    "run_sweep",
    "simd_path",
]
