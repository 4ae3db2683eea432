"""The run-time setters and counts that the precoder and the frame transmitter share."""

import threading
from typing import Any

from wcslp._precoding.settings import Settings
from wcslp._symbols.alphabets import Alphabets
from wcslp._symbols.constellations import Constellation

from .block import Guarded

_changing = threading.Lock()


def byte_constellation(source: Any, user: int = 0, n_users: int = 1) -> Constellation:
    return Alphabets(source, n_users).fitting_bytes().each[user]


class Tunable(Guarded):
    """A setter swaps in new immutable settings, which work() picks up when it next starts."""

    _settings: Settings

    def set_beta(self, beta: float | str) -> None:
        self._change(beta=beta)

    def set_snr_db(self, snr_db: Any) -> None:
        self._change(snr_db=snr_db)

    def set_epsilon(self, epsilon: float) -> None:
        self._change(epsilon=epsilon)

    def set_method(self, method: str) -> None:
        self._change(method=method)

    def set_power(self, power: float | None) -> None:
        self._change(power=power)

    def set_distortion_var(self, distortion_var: float) -> None:
        self._change(distortion_var=distortion_var)

    def set_estimation_error(self, estimation_error: float) -> None:
        self._change(estimation_error=estimation_error)

    def _counts(self) -> dict[str, int]:
        kinds = "bad_channels", "bad_symbols", "bad_settings", "dropped_messages"
        return {kind: self._problems[kind] for kind in kinds}

    def _change(self, **changes: Any) -> None:
        with self._setter(), _changing:
            self._settings = self._settings.replace(**changes)
