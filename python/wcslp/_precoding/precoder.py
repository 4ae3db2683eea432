"""The public precoder."""

from typing import Any

import numpy as np

from .. import _checks
from .._simd import multiply
from .._symbols.constellations import Constellation, nearest_targets
from .iterative import IterativeOptions
from .plan import Plan
from .reception import distort, reception
from .settings import Settings
from .worst_case import WorstCase


class Precoder:
    """Symbol-level precoding for r = H (G u + w) + z, with ‖w‖ ≤ ε.

    "wc-slp" gives the exact minimiser, over u and t ≥ 0, of

        max over w of  ‖G u + w‖² + β ‖H (G u + w) − Φ(t)‖²,

    where Φ(t) ranges over the users' constructive-interference regions. That u does not depend
    on ε. H is used at the scale given, and β competes with HHᴴ: normalise measured channels.

    Args:
        h: the channel, shape (users, antennas), with no conjugate. Users ≤ antennas.
        constellation: anything that `wcslp.constellation` takes.
        method: one of `wcslp.METHODS`.
        snr_db: the target SNR γ in dB, for all users or for each.
        noise_var: the noise variance σ², for all users or for each. User i aims at σᵢ√γᵢ sᵢ.
        beta: the penalty β, up to `math.inf`. "slp", "zf" and "guaranteed" ignore it.
        epsilon: the radius ε. Only "guaranteed" and "wc-slp-iterative" send a u that uses it.
        distortion: G, shape (antennas, antennas), or None for the identity.
        calibration: a `Calibration` or its file. It gives G, and ε where `epsilon` is 0.
        iterative: the options of "wc-slp-iterative".
    """

    def __init__(
        self,
        h: Any,
        constellation: Any = "qpsk",
        method: str = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        beta: float = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        *,
        calibration: Any = None,
        iterative: IterativeOptions | None = None,
    ) -> None:
        channel = _checks.matrix("h", h)
        n_users, n_antennas = channel.shape
        settings = Settings(
            n_users,
            n_antennas,
            constellation,
            method,
            snr_db,
            noise_var,
            beta,
            epsilon,
            distortion,
            calibration,
            iterative,
        )
        self._plan = settings.plan(channel)

    def __getstate__(self) -> tuple[Settings, np.ndarray]:
        return self._plan.settings, self._plan.channel

    def __setstate__(self, state: tuple[Settings, np.ndarray]) -> None:
        self._plan = Settings.plan(*state)

    def precode(self, symbols: Any) -> np.ndarray:
        """Symbol indices, shape (n, users), to complex64 samples u, shape (n, antennas)."""
        plan = self._plan
        return plan.precode(_checked(symbols, plan))

    def set_channel(self, h: Any) -> None:
        """Changes the channel to another of the same shape. After an error the old one stays."""
        settings = self._plan.settings
        self._plan = settings.plan(_checks.matrix("h", h, settings.shape))

    def configure(self, **changes: Any) -> None:
        """Changes method, snr_db, noise_var, beta or epsilon. After an error nothing changes."""
        self._plan = self._plan.settings.replace(**changes).plan(self._plan.channel)

    @property
    def channel(self) -> np.ndarray:
        """H, shape (users, antennas)."""
        return self._plan.channel

    @property
    def constellation(self) -> Constellation:
        return self._plan.settings.constellation

    @property
    def matrix(self) -> np.ndarray:
        """The linear part, shape (antennas, users): u = matrix @ points at t = 0, as for pilots."""
        return self._plan.matrix()

    @property
    def gains(self) -> np.ndarray:
        """What each user must divide by before detection. Below σᵢ√γᵢ at small β."""
        plan = self._plan
        linear = plan.matrix()
        return reception(plan.channel, plan.settings.distortion, linear, bool(plan.line))[0].real

    def worst_case(self, u: Any, symbols: Any) -> WorstCase:
        """The worst distortion w, with ‖w‖ ≤ ε, and the cost under it, for any samples `u`.

        The cost is ‖G u + w‖² + β ‖H (G u + w) − Φ‖², with the configured β whatever the method.
        Φ is the point of the symbols' regions nearest to H G u, which is Φ(t*) at the optimum.
        """
        plan = self._plan
        s = plan.settings
        indices = _checked(symbols, plan)
        x = distort(s.distortion, _checks.matrix("u", u, (len(indices), s.n_antennas)))
        targets = nearest_targets(multiply(plan.channel, x), indices, s.constellation, s.amplitudes)
        return plan.spectrum.worst_case(x, targets, s.beta, s.epsilon)

    def cost_trace(self, symbols: Any) -> np.ndarray:
        """The worst-case cost of (uₖ, tₖ) after each step of Algorithm 1, shape (steps, n).

        A vector that has stopped repeats its last cost.
        """
        plan = self._plan
        return plan.cost_trace(_checked(symbols, plan))


def _checked(symbols: Any, plan: Plan) -> np.ndarray:
    return _checks.symbols(symbols, plan.settings.constellation.order, plan.settings.n_users)
