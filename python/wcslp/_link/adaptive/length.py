"""The length of the frames. Short ones have more overhead, but fresher channel estimates."""

import numpy as np

from ..ofdm.frame import PILOT_SPACING, OfdmFormat

_SHARES = 0.2, 0.3, 0.5, 1.0  # of the longest payload
_OWN_AGE = 5.0  # frames; what an estimate's age has beyond them is the path's, and will not shrink
# The leakage grows with about the third power of the age. Assuming less of a gain from shorter
# frames, and more of a loss from longer ones, keeps the choice from going to and fro.
_SHORTER, _LONGER = 2.0, 3.5


def best_length(f: OfdmFormat, now: int, age: float, snrs: np.ndarray, leaks: np.ndarray) -> int:
    """In OFDM symbols, where estimates are `age` frames of `now` symbols old. Each user has an SNR,
    and what it gets of the others' signals for that age, over its noise."""
    lengths = [
        max(round(share * f.n_symbols / PILOT_SPACING), 2) * PILOT_SPACING for share in _SHARES
    ]
    frames = [f.version_2(length, 0, True) for length in (now, *lengths)]
    samples, data = np.array([(each.n_samples, each.payload_length) for each in frames]).T[
        ..., None
    ]
    growth = 1 + min(_OWN_AGE / max(age, 1), 1) * (samples / samples[0] - 1)
    leaks = leaks * growth ** np.where(growth < 1, _SHORTER, _LONGER)
    return lengths[(data / samples * np.log1p(snrs / (1 + leaks))).sum(axis=1)[1:].argmax()]
