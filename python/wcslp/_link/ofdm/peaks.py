"""Keeps an OFDM payload's oversampled waveform under full scale, without scaling it all down."""

import math
from functools import partial

import numpy as np

from ..._precoding.levels import least_errors, usual_drive
from ..._precoding.plan import Plan
from ..._precoding.reception import reception
from ..._simd import energy, kernel
from ..._symbols.targets import PINNED, targets_of
from .frame import OfdmFormat

PEAK_MODES = ("scale", "clip", "joint")
# The first two were checked on a 4×8 link with QPSK and 16QAM, at a BER near 1e-3.
_TRIED = 16  # symbols, on which the drive is chosen; 32 choose no better
_GIVE = 0.3  # how readily a target moves, in a user's mean gain; QPSK prefers 1, and 16QAM 0.1
# R.m.s. It leaves distortion at −19 dB; 0.8 would gain only 1.2 dB, and raise that to −14 dB.
_HEADER_DRIVE = 0.6


def peak_of(layout: OfdmFormat, tones: np.ndarray, clips: bool = False) -> float:
    """Four times oversampled, of (symbols, used tones, antennas) whose plain sum is a sample. If it
    `clips`, it first clips and filters them in place."""
    return layout.modem.shaper(tones.shape[2], None).run(tones, clips, (), ())


def loud_header(layout: OfdmFormat, tones: np.ndarray) -> np.ndarray:
    """Clipped and filtered to a peak of 1, lest it be lost before the payload is."""
    each = np.ascontiguousarray(tones.swapaxes(1, 2)).reshape(-1, len(layout.tones), 1)
    each *= _HEADER_DRIVE / math.sqrt(len(layout.tones))
    each *= 1 / peak_of(layout, each, True)
    return each.reshape(len(tones), -1, len(layout.tones)).swapaxes(1, 2)


class Shaper:
    """For one payload. `unit` takes the plan's samples to tones whose plain sum must stay below 1.

    A drive is a factor on those tones before they are shaped. It is at most 1.
    """

    def __init__(
        self, layout: OfdmFormat, plan: Plan, symbols: np.ndarray, unit: float, joint: bool
    ) -> None:
        s = plan.settings
        self._plan, self._unit, self._joint = plan, unit, joint
        self._targets = targets_of(s.alphabets, plan.moves_points)
        self._rows = self._targets.rows(symbols)
        self._rows.reshape(-1, s.n_users)[layout.pilot_slots] = PINNED
        h, aims = plan.through, None
        self._forward = h.swapaxes(1, 2).astype(np.complex64)
        if joint:
            give = _GIVE * energy(h) / (len(h) * s.n_users) * np.eye(s.n_users)
            inverses = np.linalg.inv(h @ (adjoint := h.conj().swapaxes(1, 2)) + give)
            aims = self._targets.table, h, np.hstack([-give[0, 0] * inverses, adjoint @ inverses])
        self._kernel = layout.modem.shaper(s.n_antennas, aims)
        gains = reception(plan.channel, s.distortion, plan.matrix(), plan.collinear)[0].real
        self._gains = np.maximum(gains * unit, 1e-12).astype(np.float32)

    def run(self, tones: np.ndarray, peak: float, last: float) -> tuple[np.ndarray, float, float]:
        """For tones that have this peak, above 1: the best under 1, and the users' gain against
        what they would have had. Those are the tones scaled down, if nothing does better.

        Also the best drive over the usual one. The search starts from the `last` of those.
        """
        s = self._plan.settings
        # Where there would be no errors to count, leave the widest margin.
        least_deviation = float(s.alphabets.min_distances.min() * self._gains.mean()) / peak / 6.4
        pilots = self._received(tones[:_TRIED]) * (self._rows[:_TRIED] == PINNED)
        pilots *= np.float32(1 / (energy(pilots) + 1e-30))

        def shape(part: slice, drive: float, least: float = 0.0) -> tuple[float, np.ndarray, float]:
            """The errors, the tones, and the gain that the pilots will show."""
            shaped = self._shaped(tones, part, min(drive, 1))
            received = self._received(shaped)
            gain = float(np.vdot(pilots, received[:_TRIED]).real)
            return self._errors(shaped, received, gain, least), shaped, gain

        power = energy(tones) / (len(tones) * s.n_antennas)
        usual = usual_drive(s.alphabets, self._joint) / math.sqrt(power)
        trial = partial(shape, slice(_TRIED), least=least_deviation)
        drive = min(least_errors(trial, min(usual * last, 1))[0], 1)
        (errors, shaped, gain), scaled = shape(slice(None), drive), tones * np.float32(1 / peak)
        parts = scaled[:_TRIED], scaled  # the first alone often has more errors
        if all(errors > self._errors(x, self._received(x), 1 / peak) + 1e-6 for x in parts):
            shaped, gain = scaled, 1 / peak
        return shaped, gain, min(max(drive / usual, 0.25), 2)

    def _received(self, tones: np.ndarray) -> np.ndarray:
        received = np.empty_like(self._rows[: len(tones)], np.complex64)
        np.matmul(tones.swapaxes(0, 1), self._forward, received.swapaxes(0, 1))
        return received

    def _shaped(self, tones: np.ndarray, part: slice, drive: float) -> np.ndarray:
        shaped, aims = tones[part] * np.float32(drive), self._plan.amplitudes * (self._unit * drive)
        shaped *= np.float32(1 / max(self._kernel.run(shaped, True, self._rows[part], aims), 1))
        return shaped

    def _errors(
        self, tones: np.ndarray, received: np.ndarray, gain: float, least: float = 0.0
    ) -> float:
        s, rows = self._plan.settings, self._rows[: len(tones)]
        leakage = s.estimation_error * energy(tones) * s.n_antennas / tones.size
        gains, precisions = self._gains * max(gain, 1e-12), np.empty_like(self._gains)
        precisions[:] = 1 / np.maximum(np.sqrt((s.noise_var * self._unit**2 + leakage) / 2), least)
        return kernel().expected_errors(self._targets.table, rows, received, gains, precisions)
