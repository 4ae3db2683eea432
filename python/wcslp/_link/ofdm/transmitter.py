"""Builds OFDM frames."""

import math

import numpy as np
from scipy.signal import resample

from ..._precoding.methods import USES_EPSILON, method_of
from ..._precoding.plan import Plan
from ..._precoding.settings import Settings
from ..._simd import energy
from ..mcs import lowest_mcs
from ..packets import CONTENTS
from ..transmitter import Filled, Transmitter
from .frame import ANCHOR, OfdmFormat
from .header import STRONGEST, Header, HeaderCode
from .peaks import Shaper, loud_header, peak_of

_CALLING = 8  # frames between the strongest headers, while some user is not heard from


class OfdmTransmitter(Transmitter):
    """A user's row is an impulse response, shape (taps, antennas). Its delay does not matter.

    Frames are of version 2 if they have LDPC blocks or folded points. Those may each have another
    `n_symbols`, and LDPC needs each served user's `mcs`.
    """

    layout: OfdmFormat

    def __init__(
        self, layout: OfdmFormat, full_scale: float, stale_after: int, content: int, peak_mode: str
    ) -> None:
        super().__init__(layout, full_scale, stale_after)
        self._content, self._header = content, HeaderCode(layout)
        self.n_symbols, self._strength = layout.n_symbols, 0
        self.mcs: list[int] = []
        opening = layout.opening()
        self.peak_mode, self._drive = peak_mode, 1.0
        between = opening if peak_mode == "scale" else resample(opening, 4 * layout.quiet, axis=1)
        self.level = self._ceiling / float(np.abs(between).max())
        self._opening = opening * np.float32(self.level)

    @property
    def current(self) -> OfdmFormat:
        folds = bool(self.plan and self.plan.folds)
        if not (folds or CONTENTS[self._content] == "ldpc"):
            return self.layout
        strength = self._strength
        while self.layout.spare(strength) > self.n_symbols // 2:
            strength -= 1
        return self.layout.version_2(self.n_symbols, strength, folds)

    def serve(
        self, settings: Settings, users: list[int], rows: np.ndarray, error: float | None = None
    ) -> None:
        # Users who are not served must read the header too, or they could not feed back.
        snrs = [self._sounding_snrs[user] for user in self.fresh]
        calls = not snrs or (len(snrs) < self.layout.n_users and not self.number % _CALLING)
        self._strength = STRONGEST if calls else self._header.strength_for(min(snrs))
        super().serve(settings, users, rows, error)

    def check_method(self, method: str) -> None:
        if self.peak_mode != "scale" and (method in USES_EPSILON or method_of(method).folds):
            raise ValueError(
                f'{method} does not allow for the distortion that peak_mode="{self.peak_mode}" '
                'adds; use wc-slp, or peak_mode="scale"'
            )

    def _open(self, samples: np.ndarray) -> float:
        f, users = self.current, [0] * self.layout.n_users
        if self.plan:
            codes = [alphabet.bits_per_symbol for alphabet in self.plan.settings.alphabets.each]
            if f.version > 1:
                codes = [1 + mcs for mcs in self.mcs or map(lowest_mcs, codes)]
            for user, code in zip(self.served, codes, strict=True):
                users[user] = code
        fields = f.version, self._content, f.n_symbols, users, f.strength, f.folds
        header = self._header.tones(Header(self.number, *fields))
        parts = (f.header, header[: f.n_header]), (f.head_end, header[f.n_header :])
        for start, part in parts[: 1 + bool(f.strength)]:
            if self.peak_mode == "scale":
                factor = np.float32(self._ceiling / f.modulate(part, 1, samples, start))
                end = start + len(part) * f.stride + f.ramp
                samples.view(np.float32)[:, 2 * start : 2 * end] *= factor
            else:
                f.modem.modulate(loud_header(f, part), self._ceiling, samples, start)
        samples[:, : f.quiet] += self._opening
        return self._ceiling

    def _fill(self, samples: np.ndarray, plan: Plan, payload: np.ndarray) -> Filled:
        f, s = self.current, plan.settings
        u = np.empty((*f.grid.shape, f.n_antennas), np.complex64)
        # Linear pilots' slots are solved too, and then overwritten: a full grid is faster.
        symbols = [mine.take(f.grid) for mine in payload.T]
        chips = f.pilots.take(self.served, axis=0).T  # [tone, pilot, user]
        if f.folds:
            for mine, user, alphabet in zip(symbols, self.served, s.alphabets.each, strict=True):
                mine.put(f.pilot_slots, f.folded_pilots(user, alphabet)[0])
        power = plan.run(symbols, u).power / f.grid.size
        if f.folds:
            u[f.anchor] = ANCHOR * np.einsum("tau,tu->ta", self._pilot_matrix, chips[:, 0])
        else:
            pilots = np.ascontiguousarray(chips) @ self._pilot_matrix.swapaxes(1, 2)
            u.reshape(-1, f.n_antennas)[f.pilot_slots.T] = pilots
        if f.version > 1:  # it counts the pilots, and meets a budget in each frame
            power = energy(u) / f.grid.size
            if s.power and power and s.method not in USES_EPSILON:
                exact, power = math.sqrt(s.power / power), s.power
                u *= np.float32(exact)
                self._pilot_matrix = plan.pilot_matrix * exact
        gain = unit = 1.0
        if self.peak_mode != "scale":
            unit = self._scale / (self._ceiling * len(f.tones) ** 0.5)
            u *= np.float32(unit)
            if (peak := peak_of(f, u)) > 1:
                shaper = Shaper(f, plan, np.stack(symbols, -1), unit, self.peak_mode == "joint")
                u, gain, self._drive = shaper.run(u, peak, self._drive)
                power = energy(u) / f.grid.size / unit**2
        return Filled(f.payload, f.modulate(u, self._scale / unit, samples, f.payload), power, gain)
