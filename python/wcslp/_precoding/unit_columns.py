"""The fair linear baseline: on every channel of a stack, each user's beam has the same power.

One level for all tones spends most of the power on the few that have faded. That suits uncoded
symbols, but a channel code across the tones does better when they are left weak.
"""

import numpy as np

from .._simd import squared_norms
from .plan import LinearPlan


class UnitColumnPlan(LinearPlan):
    def _factorise(self) -> None:
        self._shares = 1.0
        super()._factorise()
        s = self.settings
        norms = np.sqrt(squared_norms(self.kernel.precise_matrix().swapaxes(-1, -2)))
        usable = norms > 0
        self._shares = np.divide(s.amplitudes, norms, np.zeros_like(norms), where=usable)
        if not s.power:  # each user's beam is as strong as its target needs on average
            gains = np.abs(self.gains()).reshape(-1, s.n_users) * self._shares
            mean = np.sum(gains**2, axis=0) / np.maximum(np.count_nonzero(gains, axis=0), 1)
            self._shares *= s.amplitudes / np.sqrt(np.where(mean > 0, mean, 1))
        super()._factorise()

    def _spread_evenly(self) -> None:
        """They are already."""
