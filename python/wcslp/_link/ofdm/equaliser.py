"""Brings a payload's tones to unit gain. This is the first guess; lib/link/equaliser.h refines it.

Folded pilots could be on any of their images, so there the guess comes from one linear symbol.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..._simd import energy
from ..._symbols.constellations import Constellation
from ..noise import median, tamed
from .frame import ANCHOR, OfdmFormat

PHASE_WALK = 1e-6  # the variance of the phase's step in a sample, as the emulated radio has it
_FINE = 8  # steps to a sample, in the search for the delay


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
    raw, known, rate = tones.take(f.pilot_slots), f.pilots[user], 0.0
    if f.folds:
        linear, middle = tones[f.anchor] * known[0].conj() / ANCHOR, float(f.anchor)
        known = f.folded_pilots(user, alphabet)[1]
    else:
        seen, middle = (raw := tamed(raw)) * known.conj(), (f.n_rows - 1) / 2
        rate = cmath.phase((seen[1:] * seen[:-1].conj()).sum()) * len(raw) / f.n_rows
        linear = (seen * np.exp(-1j * rate * (f.pilot_slots // len(f.tones) - middle))).sum(axis=0)
    spectrum = np.zeros(_FINE * f.n_tones, np.complex64)
    spectrum[f.tones] = linear
    profile = np.fft.fft(spectrum)
    best = int(np.abs(profile).argmax())
    slope = 2 * np.pi * math.remainder(best / _FINE, f.n_tones)
    size = abs(profile[best]) / len(linear) if f.folds else np.abs(raw).sum() / raw.size
    # A coarse converter can leave most pilots at zero, and the rest of the payload not.
    size = max(float(size), 1e-4 * (energy(tones) / tones.size) ** 0.5, 1e-20)
    tones = tones * np.float32(1 / size)
    guess = middle, cmath.phase(profile[best]), rate, slope, alphabet._folding(f.folds), PHASE_WALK
    regions = (alphabet.points, alphabet.directions, alphabet.line) if f.version == 1 else None
    gains, variances, *rest = f.modem.equalise(
        tones, f.pilot_slots, known, raw / size, guess, regions
    )
    data, gain = tones.take(f.data_slots), size * median(gains)
    if f.folds:  # the scale of least mean squared error gains 0.1 dB at 64QAM, and 1.4 dB at QPSK
        scale = max(1 - median(variances) * len(data) / (energy(data) + 1e-30), 0.5)
        data, variances, gain = data * np.float32(scale), variances * scale, gain / scale**0.5
    return Equalised(data, gain, variances, *rest)
