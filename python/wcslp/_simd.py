"""The choice of SIMD path, and products that keep clear of BLAS."""

import functools
import importlib
from typing import Any

import numpy as np

from . import _kernel

PATHS = tuple(_kernel.paths())
# glibc returns free memory to the system once it is twice the largest block ever freed, up to
# 32 MiB. Faulting pages in again for each stack or frame is slow, so free a large block, untouched.
np.empty(31 << 20, np.uint8)


def simd_path() -> str:
    """The instruction set in use: "avx512", "avx2" or "portable".

    It is the fastest that the processor has, unless the environment variable WCSLP_SIMD names one.
    """
    return kernel().__name__.partition("_kernel_")[2] or "portable"


def kernel(path: str = "") -> Any:
    """The C++ module for a path, or for the one in use. Its objects suit no other module."""
    return _module(path or _kernel.forced_path() or PATHS[0])


@functools.cache
def _module(path: str) -> Any:
    if path not in PATHS:
        raise ValueError(f"WCSLP_SIMD is {path!r}, but this processor runs only {', '.join(PATHS)}")
    return _kernel if path == "portable" else importlib.import_module(f"wcslp._kernel_{path}")


def multiply(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`rows @ matrix.T` in the precision of `rows`, without BLAS.

    BLAS starts threads that fight GNU Radio's, and its rounding depends on the number of rows.
    """
    return kernel().multiply(matrix, rows)


# Any path will do for these: ‖row‖² of each complex row, that of a whole array, and the upper
# median. NumPy takes several times as long on short arrays.
_best = _module(PATHS[0])
squared_norms, energy, median = _best.squared_norms, _best.energy, _best.median
