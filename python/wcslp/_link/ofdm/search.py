"""Finds a preamble by its period, which echoes and carrier offsets leave intact."""

from typing import NamedTuple

import numpy as np

from .frame import PERIOD, OfdmFormat

_THRESHOLD = 0.55  # noise crosses it about once in 1e12 samples; a preamble at 1 dB reaches it


class Preamble(NamedTuple):
    start: int  # of its frame, to a few samples
    carrier_offset: float  # cycles per sample, modulo 1 / PERIOD


class Search:
    """Looks at `step` starts at a time, and needs samples `before` and `after` them."""

    def __init__(self, layout: OfdmFormat) -> None:
        self._layout, self._periods = layout, layout.periods
        self._span = layout.periods + layout.prefix // PERIOD + 3  # from a first sign to the peak
        self.step = PERIOD * 64
        self.before = PERIOD * (layout.periods + 2)
        self.after = PERIOD * (self._span + 2 * layout.periods + 2)

    def first_in(self, samples: np.ndarray) -> Preamble | None:
        """`samples` are 1 + before + step + after. The result counts from the first of the step."""
        count, skipped = self._periods, self.before // PERIOD
        changes = samples[1:] - samples[:-1]  # free of a receiver's DC
        blocks = changes.reshape(-1, PERIOD)
        parts = blocks.view(np.float32)
        energy = _sums(np.einsum("ij,ij->i", parts, parts, dtype=float), count + 1)
        match = _sums(np.einsum("ij,ij->i", blocks[1:], blocks[:-1].conj(), dtype=complex), count)
        # A steady tone is periodic too, but it was there before.
        rise = np.minimum(np.abs(match[skipped:]), np.abs(match[skipped:] - match[:-skipped]))
        above = rise > _THRESHOLD * count / (count + 1) * energy[skipped:] + 1e-30
        if not above[: self.step // PERIOD].any():
            return None
        first = int(above.argmax())
        peak = first + int((rise * above)[first : first + self._span].argmax()) + skipped

        # The match is level from the last echo's start until the first echo runs out.
        reach = min(self._layout.prefix + 2 * PERIOD, self.before)
        near = changes[PERIOD * peak - reach : PERIOD * (peak + count + 1) + reach].astype(complex)
        matches = _sums(near[PERIOD:] * near[:-PERIOD].conj(), count * PERIOD)
        heights = np.abs(matches)
        middle = round(np.flatnonzero(heights > 0.9 * heights.max()).mean())
        offset = np.angle(matches[middle]) / (2 * np.pi * PERIOD)
        # Then from the halves, which resolve it more finely.
        lag = count // 2 * PERIOD
        clean = near[middle : middle + (count + 1) * PERIOD]
        turn = (clean[lag:] * clean[:-lag].conj()).sum() * np.exp(-2j * np.pi * offset * lag)
        f = self._layout
        start = PERIOD * peak - reach + middle - self.before - (f.preamble + f.ramp + f.prefix)
        return Preamble(start, offset + np.angle(turn) / (2 * np.pi * lag))


def _sums(values: np.ndarray, length: int) -> np.ndarray:
    """Of each `length` in a row."""
    running = np.concatenate([[0], values.cumsum()])
    return running[length:] - running[:-length]
