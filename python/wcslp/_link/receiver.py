"""What both receivers do: keep samples until they are spent, and count frames and errors.

A receiver shares the frame format with the transmitter, and nothing else.
"""

import functools
import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfc

from .. import _checks
from .._simd import energy, median
from .._symbols.constellations import Constellation
from . import diagnosis, symptoms
from .frames import FRAME_NUMBERS, Layout
from .noise import NoiseFloor, Spurs, Steady, is_stuck
from .spurs import Canceller, Spur

WORST_CLOCK = 100e-6
_POOR_BER = 2e-3


class Sounding(NamedTuple):
    """What a user feeds back."""

    user: int
    frame: int
    row: np.ndarray  # (antennas,), or (taps, antennas)
    noise_var: float
    time: float  # of the frame, in the receiver's samples
    snr_db: float = math.nan  # of the last payload, with interference and distortion as noise


class Payload(NamedTuple):
    frame: int
    decided: np.ndarray  # empty for LDPC blocks, unless the receiver `decides`
    symbols: np.ndarray  # at unit gain
    noise_var: float
    content: int = 0  # an index into `packets.CONTENTS`
    llrs: Callable[[], np.ndarray] | None = None  # works them out, for each bit
    alphabet: Any = None
    mcs: int = 0  # for LDPC blocks, an index into `mcs.MCS`
    snr_db: float = math.nan  # as in `mcs.Outcome`
    folds: bool = False


class Receiver:
    """What comes out does not depend on how the samples are cut."""

    decides = True  # whether anyone wants the symbols of LDPC blocks, decided and folded

    def __init__(self, layout: Layout, user: int, alphabet: Constellation, margin: int) -> None:
        self.layout, self._alphabet, self._margin = layout, alphabet, margin
        self.user = _checks.integer("user", user, 0, layout.n_users - 1)
        # Times count samples from the start of the stream; the buffer starts at `_origin`.
        self._buffer: np.ndarray = np.zeros(margin, np.complex64)
        self._origin = -margin
        self._cursor = 0  # where the search goes on; `margin` samples before it are kept
        self._number, self._time, self._payload_due = 0, 0.0, False  # of the last good header
        self._carrier_offset = self._snr = self._sounding_snr = math.nan
        self._clock_error = 0.0
        self.frames = self.lost_frames = self.unserved_frames = self.bits = self.bit_errors = 0
        self.faults: list[tuple[str, str]] = []  # kind and reason, for the owner to take
        self._noise, self._dc = NoiseFloor(), Steady(1e30)
        self._leakage = 0.0
        self._canceller = Canceller(layout.n_samples, layout.gap_length)
        self._named_spurs: set[str] = set()
        self._spacings: deque[float] = deque(maxlen=32)  # of frames, as clock errors
        # For the diagnosis, which does its work only on a link that fails
        self._last_head: np.ndarray = self._buffer
        self._bad_headers = deque([-math.inf] * 4, maxlen=4)  # when
        self._mismatch = ""  # what the last of them showed
        self._rows: deque[np.ndarray] = deque(maxlen=16)
        self._gaps: deque[np.ndarray] = deque(maxlen=16)
        self._payloads: deque[tuple[np.ndarray, float, np.ndarray]] = deque(maxlen=15)

    def _misfit(self) -> tuple[float, float]:
        """The shares of the last sounding's power that are late echoes, and other misfit."""
        raise NotImplementedError

    def _search(self) -> Sounding | None:
        """Moves the cursor on, with the samples up to `_needed`."""
        raise NotImplementedError

    def _payload(self) -> Payload:
        """Of the last good header. It moves the cursor past the frame."""
        raise NotImplementedError

    def _needed(self) -> float:
        """The time up to which the next of those two steps needs samples."""
        raise NotImplementedError

    def _samples(self, first: float, count: int | None = None) -> np.ndarray:
        return self._buffer[int(first) - self._origin :][:count]

    def feed(self, samples: np.ndarray) -> list[Sounding | Payload]:
        """Takes finite samples. A sounding comes out as soon as its frame's head is in."""
        self.faults = []
        found: list[Sounding | Payload] = []
        while len(samples):
            room = self._canceller.room
            self._buffer = np.concatenate([self._buffer, self._canceller.clean(samples[:room])])
            while self._needed() <= self._origin + len(self._buffer):
                due, self._payload_due = self._payload_due, False
                found += filter(None, [self._payload() if due else self._search()])
            spent = min(self._cursor - self._margin - self._origin, len(self._buffer))
            self._buffer, self._origin = self._buffer[spent:], self._origin + spent
            if len(samples) >= room:
                for spur in self._canceller.review(self._carrier, self._noise.alarmed):
                    where = f"{spur.frequency:+.3f} of the sample rate"
                    if where not in self._named_spurs:  # one that fades is found again and again
                        self._named_spurs.add(where)
                        self.faults.append(("spurs", f"user {self.user} cancels a spur at {where}"))
            samples = samples[room:]
        return found

    @property
    def _carrier(self) -> float:
        """Its offset, in cycles a sample."""
        return self._carrier_offset / self.layout.samples_per_symbol

    def stats(self) -> dict[str, Any]:
        """Counts since the first good header. Bits are compared with the test pattern."""
        spur = max(self._canceller.spurs, key=lambda spur: abs(spur.value), default=Spur(math.nan))
        return {
            "user": self.user,
            "frame": self._number,
            "frames": self.frames,
            "lost_frames": self.lost_frames,
            "unserved_frames": self.unserved_frames,
            "bits": self.bits,
            "bit_errors": self.bit_errors,
            "ber": self.bit_errors / self.bits if self.bits else math.nan,
            "snr_db": 10 * math.log10(self._snr),
            "sounding_snr_db": 10 * math.log10(self._sounding_snr),
            "carrier_offset": float(self._carrier_offset),
            "clock_ppm": 1e6 * self._clock_error,
            "dc_db": self._over_noise(abs(self._dc.value) ** 2),
            "leakage_db": self._over_noise(self._leakage),
            "burst_share": self._noise.burst_share,
            "spur_db": self._over_noise(abs(spur.value) ** 2),
            "spur_frequency": float(spur.frequency),
        }

    def _over_noise(self, power: float) -> float:
        return 10 * math.log10(power / self._noise.value + 1e-3) if self._noise.value else math.nan

    def diagnose(self) -> str:
        """The likely cause if it finds no frames, or has too many errors; else nothing."""
        lately = self._cursor - 10 * self.layout.n_samples
        if self.frames_since_header > 5 or not self.frames:
            return self._why_no_frames(self._bad_headers[-1] > lately)
        # Each of others' bursts spoils one frame; a link fails only if they keep coming.
        bursts = self._noise.burst_share > 0.01
        middle = np.mean if bursts else np.median
        if len(self._payloads) < 3:
            return self._why_no_frames(True) if self._bad_headers[0] > lately else ""
        variances, gains, pilots = map(np.array, zip(*self._payloads, strict=True))
        errors = erfc(self._alphabet.min_distance / (2 * np.sqrt(variances))) / 2
        if middle(errors.mean(axis=1)) < _POOR_BER and self._bad_headers[0] < lately:
            return ""
        excess = middle(np.median(variances, axis=1) * gains)
        return self._why_errors(middle(variances.mean(axis=1)), excess, pilots, bursts)

    def _why_errors(self, share: float, excess: float, pilots: np.ndarray, bursts: bool) -> str:
        """Noise and all else are this `share` of the payload, and `excess` times the gap's noise.

        The order matters: each fault also shows the symptoms of some that are tested after it. The
        thresholds lie between what studies/diagnosis.py measures with the cause and without it.
        """
        f, gaps, motion = self.layout, np.array(self._gaps), symptoms.motion(self._rows)
        noisy, coarse = excess < 2, is_stuck(gaps.ravel())
        if symptoms.is_clipped(self._last_head):
            return diagnosis.CLIPPED
        if error := symptoms.clock_error([*self._spacings], f.n_samples, WORST_CLOCK):
            return diagnosis.CLOCK.format(1e6 * error)
        if symptoms.gain_rise(pilots) > max(0.1, 10 * motion) and not noisy:
            return diagnosis.AGC
        image = symptoms.receiver_image(self._canceller.latest(), self._carrier)
        if image > 0.1 * share and not noisy:
            return diagnosis.IMAGE.format(_db(image))
        height, frequency = symptoms.tone_in(gaps, f.band_edge, self._carrier)
        if height > 20 and not coarse:
            return diagnosis.SPUR.format(frequency)
        if self._hears_echoes():  # they spill into the gap, and would pass for noise
            return diagnosis.ECHOES
        if noisy:
            return diagnosis.COARSE if coarse else diagnosis.WEAK
        distortion = self._noise.distortion / f.n_antennas
        if motion > max(1e-3, distortion):  # distorted estimates drift a little by themselves
            return diagnosis.AGE
        figures = diagnosis.FIGURES.format(_db(1 / share), _db(excess / share))
        if distortion > min(0.01, share / 4):  # a burst spoils only some soundings
            return diagnosis.DISTORTION.format(figures, _db(distortion))
        if bursts:
            return diagnosis.BURSTS
        leaks = symptoms.leaked_share(pilots, f.pilots, self.user) > 0.3
        return diagnosis.INTERFERENCE.format(figures) if leaks else f"unknown: {figures}"

    def _hears_echoes(self) -> bool:
        echoes, rest = self._misfit()
        return echoes > max(0.02, rest / 3)

    def all_is_well(self) -> None:
        """Tells the diagnosis that the code has put the recent errors right."""
        self._payloads.clear()

    def _why_no_frames(self, preambles: bool) -> str:
        samples = self._canceller.latest()
        if preambles and self._mismatch:
            return diagnosis.MISMATCH.format(self._mismatch)
        if symptoms.is_clipped(samples):
            return diagnosis.CLIPPED
        if (centre := symptoms.band_centre(samples)) is None:
            return diagnosis.NO_SIGNAL
        # The proof of these two is that a new receiver reads the samples once they are mended.
        tuned = samples * np.exp(-2j * np.pi * centre * np.arange(len(samples)))
        make: Any = functools.partial(type(self), self.layout, self.user, self._alphabet)
        if make().feed(samples.conj()):
            return diagnosis.SWAPPED
        if abs(centre) > 0.02 and make().feed(tuned) and not make().feed(samples):
            return diagnosis.OFFSET
        return diagnosis.ECHOES if preambles and self._hears_echoes() else diagnosis.NO_HEADER

    def _bad_header(self, kind: str, text: str) -> None:
        self._bad_headers.append(self._cursor)
        self._mismatch = text * (kind == "mismatched_frames")
        self.faults.append((kind, f"user {self.user} {text}"))

    def _note_spurs(self, spurs: Spurs) -> complex:
        self._leakage += (spurs.leakage - self._leakage) / 8
        return self._dc.take(spurs.dc, spurs.variance)

    def _note_payload(self, variances: np.ndarray, gain: float, pilots: np.ndarray) -> None:
        """Each tone's variance at unit gain, that gain, and the pilots over what was sent."""
        self._snr = 1 / max(float(variances.sum()) / len(variances), 1e-12)
        self._noise.suffered.append(median(variances) * gain**2)
        self._payloads.append((variances + 1e-12, gain**2 / self._noise.quiet, pilots))

    def _report(
        self, row: np.ndarray, gains: np.ndarray, gap: np.ndarray, quiet: float, misfit: float
    ) -> Sounding:
        """`gains` are the row's on each tone. The noise is `quiet` as measured in the `gap`'s
        samples, and `misfit` as measured in the sounding."""
        power = max(energy(gains) / gains.size, 1e-30)
        before = self._noise.quiet
        self._noise.take(max(quiet, misfit) if is_stuck(gap) else quiet, misfit, power)
        if self._noise.quiet > 2 * before:  # they were measured against the old floor
            self._payloads.clear()
        self._sounding_snr = power / (noise := self._noise.value)
        self._rows.append(gains)
        self._gaps.append(gap.copy())
        return Sounding(self.user, self._number, row, noise, self._time, 10 * math.log10(self._snr))

    @property
    def samples(self) -> int:
        """How many it has dealt with."""
        return self._cursor

    @property
    def frames_since_header(self) -> float:
        """How long it has listened in vain, in frame lengths."""
        return (self._cursor - self._time) / self.layout.n_samples

    def _count_frame(self, number: int, time: float, served: bool) -> None:
        step = (number - self._number) % FRAME_NUMBERS
        if self.frames and 0 < step < FRAME_NUMBERS // 2:  # else the transmitter has restarted
            self.lost_frames += step - 1
            error = (time - self._time) / (step * self.layout.n_samples) - 1
            if abs(error) < 3e-3:  # else it is a timed burst, or samples were dropped
                self._spacings.append(error)
        self.frames += 1
        self.unserved_frames += not served
        self._number, self._time, self._payload_due = number, time, served

    def _check_pattern(self, decided: np.ndarray) -> None:
        expected = self.layout.test_pattern(self._number, self.user, self._alphabet.order)
        self.bit_errors += int.from_bytes((expected ^ decided).tobytes(), "little").bit_count()
        self.bits += len(decided) * self._alphabet.bits_per_symbol


def _db(ratio: float) -> str:
    return f"{10 * math.log10(ratio + 1e-30):.0f} dB"
