"""Counts what a USRP sink reports."""

from typing import Any

import pmt

from .._runtime.block import BasicBlock
from .._runtime.messages import encode

# gr-uhd sends (uhd_async_msg . {event_code: (symbol …), channel, time_spec}).
_EVENTS = {
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "time_error": "late_bursts",
    "seq_error": "lost_packets",
    "seq_error_in_burst": "lost_packets",
}
_CODE = pmt.intern("event_code")
_TIME_ERROR = pmt.dict_add(pmt.make_dict(), _CODE, pmt.list1(pmt.intern("time_error")))
LATE = pmt.cons(pmt.intern("uhd_async_msg"), _TIME_ERROR)


def faults_in(message: Any) -> list[tuple[str, str]]:
    """Each event that is a fault, with the name under which it is counted."""
    codes = pmt.dict_ref(pmt.cdr(message), _CODE, pmt.PMT_NIL)
    events = (pmt.symbol_to_string(pmt.nth(index, codes)) for index in range(pmt.length(codes)))
    return [(event, _EVENTS[event]) for event in events if event in _EVENTS]


class usrp_monitor(BasicBlock):
    """Counts underflows, late bursts and lost packets from a USRP sink's `async_msgs` port.

    It logs them, at most once a second for each kind, and sends the totals on the port `stats`.
    """

    def __init__(self) -> None:
        super().__init__("wcslp_usrp_monitor", None, None)
        self._listen("async_msgs", self._on_event)
        self._port = self._offer("stats")

    def stats(self) -> dict[str, int]:
        """The content of a `stats` message."""
        return super().stats() | {kind: self._problems[kind] for kind in _EVENTS.values()}

    def _on_event(self, message: Any) -> None:
        for event, kind in faults_in(message):
            self._complain(kind, f"the USRP reports {event}")
            self._publish(self._port, lambda: encode(self.stats()))
