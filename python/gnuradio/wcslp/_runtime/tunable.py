"""The run-time setters and counts that the precoder and the frame transmitter share."""

import threading
from typing import Any

from wcslp import _checks
from wcslp._precoding.settings import Settings
from wcslp._symbols.constellations import Constellation, constellation

from .block import Guarded

_changing = threading.Lock()


def byte_constellation(source: Any) -> Constellation:
    alphabet = constellation(source)
    _checks.integer("the constellation's order (symbols are bytes)", alphabet.order, 2, 256)
    return alphabet


class Tunable(Guarded):
    """A setter swaps in new immutable settings, which work() picks up when it next starts."""

    _settings: Settings

    def set_beta(self, beta: float) -> None:
        self._change(beta=beta)

    def set_snr_db(self, snr_db: Any) -> None:
        self._change(snr_db=snr_db)

    def set_epsilon(self, epsilon: float) -> None:
        self._change(epsilon=epsilon)

    def set_method(self, method: str) -> None:
        self._change(method=method)

    def _counts(self) -> dict[str, int]:
        kinds = "bad_channels", "bad_symbols", "bad_settings", "dropped_messages"
        return {kind: self._problems[kind] for kind in kinds}

    def _change(self, **changes: Any) -> None:
        with self._setter(), _changing:
            self._settings = self._settings.replace(**changes)
