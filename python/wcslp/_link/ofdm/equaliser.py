"""Brings a payload's tones to unit gain, by lib/link/equaliser.h."""

from typing import NamedTuple

import numpy as np

from ..._simd import energy, median
from ..._symbols.constellations import Constellation
from .frame import ANCHOR, OfdmFormat

PHASE_WALK = 1e-6  # the variance of the phase's step in a sample, as the emulated radio has it


class Equalised(NamedTuple):
    symbols: np.ndarray  # the data, at unit gain
    gain: float  # before equalising
    tone_variances: np.ndarray  # of noise and interference, at unit gain
    hit: np.ndarray  # for each OFDM symbol, whether a burst has spoilt it
    pilots: np.ndarray  # over what was sent, [pilot, tone]
    phase_variance: float
    clock_error: float  # that was left


def equalise(f: OfdmFormat, user: int, alphabet: Constellation, tones: np.ndarray) -> Equalised:
    """From (symbols, used tones), roughly free of carrier offset and clock error."""
    known, anchor = f.pilots[user], None
    if f.folds:
        anchor = f.anchor, (tones[f.anchor] * known[0].conj() / ANCHOR)[:, None], alphabet.period
        known = f.folded_pilots(user, alphabet)[1]
    regions = (alphabet.points, alphabet.directions, alphabet.line) if f.version == 1 else None
    tones, gain, variances, *rest = f.modem.equalise(
        tones, f.pilot_slots, known, PHASE_WALK, regions, anchor
    )
    data = tones.take(f.data_slots)
    if f.folds:  # the scale of least mean squared error gains 0.1 dB at 64QAM, and 1.4 dB at QPSK
        scale = max(1 - median(variances) * len(data) / (energy(data) + 1e-30), 0.5)
        data, variances, gain = data * np.float32(scale), variances * scale, gain / scale**0.5
    return Equalised(data, gain, variances, *rest)
