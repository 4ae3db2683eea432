"""The choice of SIMD path, and products that keep clear of BLAS."""

import functools
import importlib
from typing import Any

import numpy as np

from . import _kernel

PATHS = tuple(_kernel.paths())


def simd_path() -> str:
    """The instruction set in use: "avx512", "avx2" or "portable".

    It is the fastest that the processor has, unless the environment variable WCSLP_SIMD names one.
    """
    name = _kernel.forced_path() or PATHS[0]
    if name not in PATHS:
        raise ValueError(f"WCSLP_SIMD is {name!r}, but this processor runs only {', '.join(PATHS)}")
    return name


def kernel(path: str = "") -> Any:
    """The C++ module for a path, or for the one in use. Its objects suit no other module."""
    return _module(path or simd_path())


@functools.cache
def _module(path: str) -> Any:
    return _kernel if path == "portable" else importlib.import_module(f"wcslp._kernel_{path}")


def multiply(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`rows @ matrix.T` in the precision of `rows`, without BLAS.

    BLAS starts threads that fight GNU Radio's, and its rounding depends on the number of rows.
    """
    return kernel().multiply(matrix, rows)


def squared_norms(rows: np.ndarray) -> np.ndarray:
    """‖row‖² of each complex row."""
    real = np.ascontiguousarray(rows).view(rows.real.dtype)
    return np.einsum("...j,...j->...", real, real)
