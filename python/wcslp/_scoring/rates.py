"""Achievable rates and energy efficiency."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._symbols.constellations import Constellation
from .._symbols.constellations import constellation as _make_constellation


def mutual_information(sent: Any, received: Any, constellation: Any = "qpsk") -> float:
    """The paper's empirical I(s; r), in bits per symbol, from a histogram of r for each symbol.

    `received` has the shape of `sent` and is divided by each user's gain. Binning, and pooling
    over users and channels, only lose information, so this estimates a lower bound on I(s; r | H).
    It needs some thousands of samples per constellation point.
    """
    alphabet = _make_constellation(constellation)
    samples = _checks.finite_array("received", received)
    if samples.shape != np.shape(sent):
        raise ValueError(f"sent has shape {np.shape(sent)}, but received has {samples.shape}")
    indices = _checks.symbols(np.reshape(sent, (-1, 1)), alphabet.order, 1)
    return _information(_histogram(indices, samples, alphabet))


def _histogram(sent: np.ndarray, received: np.ndarray, alphabet: Constellation) -> np.ndarray:
    """Counts, shape (order, cells), on a grid that is finest where the points are."""
    side = 32 if alphabet.order <= 16 else 64
    plane = np.ascontiguousarray(received, np.complex64).reshape(-1, 1).view(np.float32)
    squeezed = plane / np.sqrt(plane * plane + 2)  # in (−1, 1)
    x, y = np.clip((squeezed + 1) * (side / 2), 0, side - 1).astype(np.int32).T
    cells = (sent.ravel().astype(np.int32) * side + x) * side + y
    return np.bincount(cells, minlength=alphabet.order * side**2).reshape(alphabet.order, -1)


def _information(counts: np.ndarray) -> float:
    """The mutual information of a joint histogram, less Miller and Madow's estimate of its bias."""
    total = counts.sum()
    if not total:
        return math.nan

    def entropy(cells: np.ndarray) -> float:
        shares = cells[cells > 0] / total
        return (len(shares) - 1) / (2 * total) - (shares * np.log(shares)).sum()

    nats = entropy(counts.sum(axis=1)) + entropy(counts.sum(axis=0)) - entropy(counts)
    return float(np.clip(nats / math.log(2), 0, math.log2(len(counts))))


def energy_efficiency(ber: float, rate: float, power: float) -> float:
    """(1 − BER) × rate / power: a user's correct bits per symbol, per unit of total ‖u‖²."""
    return (1 - ber) * rate / power if power > 0 else math.nan
