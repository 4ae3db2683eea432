"""The length of the frames. Short ones have more overhead, but fresher channel estimates."""

import numpy as np

_SHARES = 0.2, 0.3, 0.5, 1.0  # of the longest payload
_OWN_AGE = 5.0  # frames; what an estimate's age has beyond them is the path's, and will not shrink
# The leakage grows with about the third power of the age. Assuming less of a gain from shorter
# frames, and more of a loss from longer ones, keeps the choice from going to and fro.
_SHORTER, _LONGER = 2.0, 4.5


def lengths_up_to(longest: int, step: int) -> list[int]:
    return sorted({max(round(share * longest / step), 2) * step for share in _SHARES})


def best_length(
    lengths: list[int], overhead: float, now: int, age: float, snrs: np.ndarray, leaks: np.ndarray
) -> int:
    """Lengths and overhead are in OFDM symbols, and the estimates' age in frames of length `now`.
    Each user has an SNR, and what it gets of the others' signals for that age, over its noise."""
    payloads = np.array(lengths)[:, None]
    growth = 1 + min(_OWN_AGE / max(age, 1), 1) * (payloads - now) / (now + overhead)
    leaks = leaks * growth ** np.where(growth < 1, _SHORTER, _LONGER)
    rates = payloads / (payloads + overhead) * np.log1p(snrs / (1 + leaks))
    return lengths[rates.sum(axis=1).argmax()]
