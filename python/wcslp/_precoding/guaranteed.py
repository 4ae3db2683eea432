"""The method that keeps the full margin against every distortion in the ball."""

import numpy as np

from .._simd import squared_norms
from .plan import Plan


class GuaranteedPlan(Plan):
    def _amplitudes(self) -> np.ndarray:
        s = self.settings
        reach = s.epsilon * np.sqrt(squared_norms(self.served))
        return super()._amplitudes() + 2 * reach / s.alphabets.min_distances

    _meet_budget = Plan._search_for_budget
