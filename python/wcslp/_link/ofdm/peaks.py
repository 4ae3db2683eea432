"""Keeps an OFDM payload's oversampled waveform under full scale, without scaling it all down."""

import math

import numpy as np

from ..._precoding.levels import least_errors, usual_drive
from ..._precoding.plan import Plan
from ..._precoding.reception import reception
from ..._simd import kernel, squared_norms
from ..._symbols.targets import PINNED, targets_of
from .frame import OfdmFormat

PEAK_MODES = ("scale", "clip", "joint")
# The first three were checked on a 4×8 link with QPSK and 16QAM, at a BER near 1e-3.
_STEPS = 10  # 5 leave up to 35 % more errors, and 20 only 10 % fewer
_TRIED = 16  # symbols, on which the drive is chosen; 32 choose no better
_GIVE = 0.3  # how readily a target moves, in a user's mean gain; QPSK prefers 1, and 16QAM 0.1
# R.m.s. It leaves distortion at −19 dB; 0.8 would gain only 1.2 dB, and raise that to −14 dB.
_HEADER_DRIVE = 0.6


def peak_of(layout: OfdmFormat, tones: np.ndarray) -> float:
    """Four times oversampled, of (symbols, used tones, antennas) whose plain sum is a sample."""
    return float(kernel().shape(layout.n_tones, tones, 0, 0, None).max())


def loud_header(layout: OfdmFormat, tones: np.ndarray) -> np.ndarray:
    """Clipped and filtered to a peak of 1, lest it be lost before the payload is."""
    each = np.ascontiguousarray(tones.swapaxes(1, 2)).reshape(-1, len(layout.tones), 1)
    each *= _HEADER_DRIVE / math.sqrt(len(layout.tones))
    each /= kernel().shape(layout.n_tones, each, 2, 2, None).max()
    return each.reshape(len(tones), -1, len(layout.tones)).swapaxes(1, 2)


class Shaper:
    """For one payload. `unit` takes the plan's samples to tones whose plain sum must stay below 1.

    A drive is a factor on those tones before they are shaped. It is at most 1.
    """

    def __init__(
        self, layout: OfdmFormat, plan: Plan, symbols: np.ndarray, unit: float, joint: bool
    ) -> None:
        s = plan.settings
        self._layout, self._plan, self._unit, self._joint = layout, plan, unit, joint
        self._targets = targets_of(s.alphabets, plan.moves_points)
        self._rows = self._targets.rows(symbols)
        self._rows.reshape(-1, s.n_users)[layout.pilot_slots] = PINNED
        self._channels = h = plan.through
        self._forward = h.swapaxes(1, 2).astype(np.complex64)
        self._give = _GIVE * float(squared_norms(h).mean())
        self._inverses = np.linalg.inv(h @ h.conj().swapaxes(1, 2) + self._give * np.eye(s.n_users))
        gains = reception(plan.channel, s.distortion, plan.matrix(), plan.collinear)[0].real
        self._gains = np.maximum(gains * unit, 1e-12).astype(np.float32)

    def run(self, tones: np.ndarray, peak: float) -> tuple[np.ndarray, float]:
        """For tones that have this peak, above 1: the best under 1, and the users' gain against
        what they would have had. Those are the tones scaled down, if nothing does better."""
        s, scaled = self._plan.settings, tones * np.float32(1 / peak)
        some = slice(0, _TRIED)
        # Where there would be no errors to count, leave the widest margin.
        least_deviation = float(s.alphabets.min_distances.min() * self._gains.mean()) / peak / 6.4

        def trial(drive: float) -> tuple[float]:
            shaped, gain = self._shaped(tones, some, min(drive, 1))
            return (self._errors(shaped, gain, some, least_deviation),)

        power = float(squared_norms(tones).mean()) * tones.shape[1] / s.n_antennas
        guess = min(usual_drive(s.alphabets, self._joint) / math.sqrt(power), 1)
        whole = slice(None)
        shaped, gain = self._shaped(tones, whole, min(least_errors(trial, guess)[0], 1))
        if self._errors(shaped, gain, whole) > self._errors(scaled, 1 / peak, whole) + 1e-6:
            return scaled, 1 / peak
        return shaped, gain

    def _received(self, tones: np.ndarray) -> np.ndarray:
        return (tones.swapaxes(0, 1) @ self._forward).swapaxes(0, 1)

    def _shaped(self, tones: np.ndarray, part: slice, drive: float) -> tuple[np.ndarray, float]:
        """With the gain that the pilots will show."""
        rows, shaped, aims = self._rows[part], tones[part] * np.float32(drive), None
        if self._joint:
            amplitudes = self._plan.amplitudes * (self._unit * drive)
            aims = self._targets.table, rows, self._channels, self._inverses, amplitudes, self._give
        peaks = kernel().shape(self._layout.n_tones, shaped, _STEPS, 2 * self._joint, aims)
        shaped *= 1 / max(peaks.max(), np.float32(1))
        pilots = rows[:_TRIED] == PINNED
        before, after = (self._received(some[:_TRIED])[pilots] for some in (tones, shaped))
        return shaped, float(np.vdot(before, after).real / (np.vdot(before, before).real + 1e-30))

    def _errors(self, tones: np.ndarray, gain: float, part: slice, least: float = 0.0) -> float:
        s, gains = self._plan.settings, self._gains * max(gain, 1e-12)
        leakage = s.estimation_error * float(squared_norms(tones).mean())
        deviation = np.maximum(np.sqrt((s.noise_var * self._unit**2 + leakage) / 2), least)
        values = self._received(tones) * (1 / gains)
        deviations = np.broadcast_to((deviation / gains).astype(np.float32), values.shape)
        return kernel().expected_errors(self._targets.table, self._rows[part], values, deviations)
