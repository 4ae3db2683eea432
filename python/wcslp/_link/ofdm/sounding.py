"""From the sounding symbols to timing, carrier and a smooth channel."""

import math

import numpy as np
from numpy import fft
from scipy.linalg import toeplitz

from ..._simd import energy, multiply, squared_norms
from .frame import SLACK, OfdmFormat

_FINE = 2  # steps of the delay profile to a sample


class Sounder:
    def __init__(self, layout: OfdmFormat) -> None:
        f = self._layout = layout
        self._covers = (f.covers.conj() / f.n_covers).astype(np.complex64)
        self._chirps = f.chirps.conj().astype(np.complex64)
        self._taper = np.cos(np.pi * f.tones / (len(f.tones) + 4))[:, None].astype(np.float32)
        # How much of an echo falls outside the prefix. The slight bowl within centres the echoes.
        delays = (np.arange(_FINE * f.n_tones) / _FINE - f.prefix / 2 + f.n_tones / 2) % f.n_tones
        distance = np.abs(delays - f.n_tones / 2)
        harm = np.maximum(distance - f.prefix / 2 + 1, 0) ** 2 + 1e-3 * distance**2 / f.prefix
        self._harm = fft.rfft(np.minimum(harm, f.prefix**2)).conj()
        # The unused tones leave some mixtures of taps unseen, and the ridge keeps those small.
        gram = toeplitz(np.cos(2 * np.pi * np.outer(range(f.n_taps), f.tones) / f.n_tones).sum(1))
        self._inverse = np.linalg.inv(gram + 1e-5 * len(f.tones) * np.eye(f.n_taps)) + 0j
        self._left = 1 - np.sum(self._inverse.real * gram) / len(f.tones)  # of noise, by the fit
        self._early = np.exp(2j * np.pi * SLACK * f.frequencies)[:, None]

    def drift(self, tones: np.ndarray) -> tuple[float, float, float]:
        """From the repeated symbol: the carrier offset and clock error that are left, and the
        latter's variance."""
        f = self._layout
        turn, slope, variance = f.modem.drift(tones[0], tones[f.n_covers])
        lag = 2 * np.pi * f.n_covers * f.stride
        return turn / lag, -slope / lag, variance / lag**2

    def raw(self, tones: np.ndarray) -> np.ndarray:
        """Each tone's own estimate, shape (used tones, antennas)."""
        return multiply(self._covers.T, tones[: len(self._covers)].T) * self._chirps

    def _profile(self, raw: np.ndarray, steps: int) -> np.ndarray:
        """The power at each delay, with this many steps to a sample."""
        return squared_norms(self._layout.modem.to_delays(raw * self._taper, steps))

    def lateness(self, raw: np.ndarray) -> float:
        """How many samples later the windows should be, to hold the echoes best."""
        f = self._layout
        best = fft.irfft(fft.rfft(self._profile(raw, _FINE)) * self._harm).argmin() / _FINE
        return math.remainder(best, f.n_tones)

    def shift_onto(self, last: np.ndarray, raw: np.ndarray) -> np.ndarray:
        """The delay that lines `raw` up with the channel last reported, as a factor on each tone.

        Without it, a window that moved by a sample would look like motion to the predictor.
        """
        f = self._layout
        return np.exp(-1j * f.modem.slope_between(last, raw) * f.tones)[:, None]

    def misfit(self, raw: np.ndarray) -> tuple[float, float]:
        """The shares of the power that the taps miss: in echoes, and spread over all delays."""
        f = self._layout
        profile = self._profile(raw, 1)
        profile /= profile.sum() + 1e-300
        floor = float(np.percentile(profile[f.prefix + 3 : -2], 25)) * 1.5
        # A gain or phase that drifts leaks between antennas, half a symbol from the true echoes.
        leaked = profile[f.n_tones // 2 - 1 :][: f.prefix + 3] - floor
        echoes = float((profile[f.prefix + 3 : -2] - floor).sum() - leaked.sum())
        return echoes, floor * f.n_tones + leaked.sum()

    def fit(self, raw: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The impulse response that fits, which starts SLACK samples early; the channel that it
        makes; and the noise on a tone that would explain what this misses."""
        f = self._layout
        matched = f.modem.to_delays(raw * self._early.conj(), 1)[: f.n_taps]
        taps = multiply(matched.T, self._inverse)
        channel = f.gains(taps) * self._early
        missed = energy(raw - channel) / raw.size
        return taps, channel, missed * f.n_covers / self._left
