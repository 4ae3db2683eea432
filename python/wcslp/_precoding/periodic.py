"""Vector perturbation: the paper's cost, over each symbol's periodic images.

What the users get has no closed form, as the images depend on all the symbols. So gains and
interference are measured on a probe of fixed symbol vectors, when they are first asked for.
"""

import functools

import numpy as np

from . import levels
from .plan import Plan
from .settings import Settings


class PeriodicPlan(Plan):
    moves_points = False  # not within their regions
    folds = True

    @classmethod
    def check(cls, settings: Settings) -> None:
        for user, alphabet in enumerate(settings.alphabets.each):
            if not alphabet.period:
                raise ValueError(
                    "wc-vp needs square QAM with its sides along the axes, from qpsk to 4096qam, "
                    f"but user {user} has {alphabet._name or f'{alphabet.order} other points'}; "
                    "wc-slp takes any constellation"
                )

    def _factorise(self) -> None:
        super()._factorise()
        s = self.settings
        work = s.n_users * (s.n_users * (s.paths**2 + 8) + 4 * s.n_antennas)
        self.most_per_call = max(2**30 // work, 1024)  # about 0.1 s

    @functools.cached_property
    def _measured(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        s, through = self.settings, self.through
        each = max(levels.STACK_PROBE // len(through), levels.TONE_PROBE)
        noise = s.noise_var + s.estimation_error * (s.power or 0)
        return self.kernel.measure(s.alphabets.probe(levels.STACK_PROBE), each, through, noise)

    def gains(self) -> np.ndarray:
        """The divisors that leave the least mean squared error on the perturbed points, noise
        included. At automatic β they are close to the target amplitudes."""
        return self._measured[0].copy()

    @property
    def interference(self) -> np.ndarray:
        """The mean of |received − gain · perturbed point|², without noise."""
        return self._measured[1]

    def matrix(self) -> np.ndarray:
        return self._measured[2]

    def precise_matrix(self) -> np.ndarray:
        return self.matrix().astype(complex)
