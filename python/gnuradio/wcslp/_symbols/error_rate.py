"""The error-rate block."""

import threading
from typing import Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._scoring.scoreboard import LiveScore
from wcslp._symbols.alphabets import Alphabets

from .._runtime.block import Buffers, Pacer, SyncBlock, segments
from .._runtime.messages import CSI, SETTING, decode_dict, encode

_SETTINGS_KEPT = 256
_Setting = tuple[tuple[str, Any], ...]


class error_rate(SyncBlock):
    """Reports BER and SER on the port `results`, for each user and overall, with 95 % intervals.

    The inputs are the sent symbols of every user, and then the decided ones. Errors are counted
    separately for each of the precoder's 256 latest settings, so moving a slider never mixes two
    settings. Any message on the port `reset` clears all counts.

    Args:
        power_input: adds a last input, for the power output of `channel_emulator`.
        interval: the least number of seconds between reports.
    """

    def __init__(
        self,
        n_users: int = 8,
        constellation: Any = "qpsk",
        *,
        power_input: bool = False,
        interval: float = 0.0,
    ) -> None:
        self._n_users = _checks.integer("n_users", n_users, 1, _checks.MAX_USERS)
        inputs = [np.uint8] * (2 * n_users) + [np.float32] * bool(power_input)
        super().__init__("wcslp_error_rate", inputs, None)
        self._alphabets = Alphabets(constellation, n_users).fitting_bytes()
        self._orders = np.tile(self._alphabets.orders, 2)[:, None]
        self._pacer = Pacer(_checks.number("interval", interval, 0))
        self._lock = threading.Lock()
        self._setting: _Setting = ()
        self._channel = 0
        self._scores: dict[_Setting, LiveScore] = {}  # least recently used first
        self._unreported: set[_Setting] = set()
        self._port = self._offer("results")
        self._listen("reset", lambda _: self.reset())

    def results(self) -> list[dict[str, Any]]:
        """The content of a `results` message for each setting, the most recent last."""
        with self._lock:
            return [self._result(setting) for setting in self._scores]

    def reset(self) -> None:
        """Forgets all counts."""
        with self._lock:
            self._scores.clear()

    def _result(self, setting: _Setting) -> dict[str, Any]:
        return {"setting": dict(setting), **self._scores[setting].report()}

    def _report(self, setting: _Setting) -> None:
        with self._surviving("bad_tags"):  # a foreign setting may not encode
            self._publish(self._port, lambda: encode(self._result(setting)))

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        k, first, n = self._n_users, self.nitems_read(0), len(input_items[0])
        symbols = self._in_range(np.array(input_items[: 2 * k]), self._orders)  # [port, item]
        powers = self._finite(input_items[-1]) if len(input_items) > 2 * k else np.zeros(0)
        tags = self._tags_with((CSI, SETTING), k, first, n)
        with self._lock:
            for piece, here in segments(first, n, tags):
                for tag in here:
                    self._apply(tag)
                score = self._scores.pop(self._setting, None)
                score = score or LiveScore(self._alphabets, ("fold", True) in self._setting)
                score.add(self._channel, symbols[:k, piece], symbols[k:, piece], powers[piece])
                self._scores[self._setting] = score
                self._unreported.add(self._setting)
                if len(self._scores) > _SETTINGS_KEPT:
                    del self._scores[next(iter(self._scores))]
            if self._pacer.due():
                for setting in filter(self._unreported.__contains__, self._scores):
                    self._report(setting)
                self._unreported.clear()
        return n

    def _apply(self, tag: Any) -> None:
        if pmt.eq(tag.key, CSI):
            self._channel += 1
            return
        with self._surviving("bad_tags"):
            setting = tuple(sorted(decode_dict(tag.value, "the setting tag").items()))
            for _, value in setting:
                parts = value if isinstance(value, tuple) else (value,)
                if not (isinstance(value, str) or all(isinstance(p, int | float) for p in parts)):
                    raise TypeError("the setting tag must hold only reals, symbols and vectors")
            self._setting = setting
