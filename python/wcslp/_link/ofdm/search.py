"""Finds a preamble by its period, which echoes and carrier offsets leave intact."""

from typing import NamedTuple

import numpy as np

from ..._simd import kernel
from .frame import PERIOD, OfdmFormat


class Preamble(NamedTuple):
    start: int  # of its frame, to a few samples
    carrier_offset: float  # cycles per sample, modulo 1 / PERIOD


class Search:
    """Looks at `step` starts at a time, and needs samples `before` and `after` them."""

    def __init__(self, layout: OfdmFormat) -> None:
        self._layout = layout
        span = layout.periods + layout.prefix // PERIOD + 3  # from a first sign to the peak
        self.step = PERIOD * 64
        self.before = PERIOD * (layout.periods + 2)
        self.after = PERIOD * (span + 2 * layout.periods + 2)

    def first_in(self, samples: np.ndarray) -> Preamble | None:
        """`samples` are 1 + before + step + after. The result counts from the first of the step."""
        f = self._layout
        if not (found := kernel().find_preamble(samples, PERIOD, f.periods, f.prefix, self.step)):
            return None
        return Preamble(found[0] - (f.preamble + f.ramp + f.prefix), found[1])
