"""The state of the closed loop, as a table."""

from typing import Any

from wcslp import _checks

from .._runtime.block import BasicBlock
from .._runtime.messages import decode_dict
from .base import QtSink, QtWidgets

_COLUMNS = {
    "snr_db": ("SNR, dB", ".1f"),
    "sounding_snr_db": ("sounding\nSNR, dB", ".1f"),
    "ber": ("BER", ".1e"),
    "bits": ("bits", ","),
    "recent_ber": ("recent BER\nbefore decoding", ".1e"),
    "goodput": ("goodput,\nbits/sample", ".3f"),
    "bits_per_symbol": ("bits a\nsymbol", ""),
    "code_rate": ("code rate", ".2f"),
    "throughput": ("throughput,\nbits/sample", ".2f"),
    "block_error_rate": ("block\nerrors", ".1%"),
    "queue_delay": ("queueing\ndelay, s", ".3f"),
    "packets": ("packets", ","),
    "lost_packets": ("lost\npackets", ""),
    "lost_frames": ("lost\nframes", ""),
    "carrier_offset": ("carrier\noffset", "+.2%"),
    "clock_ppm": ("clock, ppm", "+.1f"),
    "state": ("state", ""),
}
_CHOSEN = "bits_per_symbol", "code_rate", "throughput", "block_error_rate", "queue_delay"
_OF_PATTERN = "sounding_snr_db", "ber", "bits"
_OF_PACKETS = "recent_ber", "goodput", "packets", "lost_packets"


class link_monitor(QtSink, BasicBlock):
    """Shows the `stats` messages of a transmitter and of any number of receivers.

    If the transmitter adapts, it shows each user's choice, throughput, block errors and delay.
    """

    def __init__(self) -> None:
        super().__init__("wcslp_link_monitor", None)
        self._headline = "no transmitter connected"
        self._users: dict[int, dict[str, Any]] = {}
        self._listen("stats", self._on_stats)
        self._label, self._table = QtWidgets.QLabel(), QtWidgets.QTableWidget()
        self._table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.ResizeToContents)
        self._table.horizontalHeader().setStretchLastSection(True)
        self._table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        layout = QtWidgets.QVBoxLayout(panel := QtWidgets.QWidget())
        layout.addWidget(self._label)
        layout.addWidget(self._table)
        self._show(panel)

    def _on_stats(self, message: Any) -> None:
        with self._lock:
            try:
                self._store(decode_dict(message, "stats"))
            except KeyError as error:
                raise ValueError(f"these are not a frame block's stats: no {error}") from None
            self._changed = True

    def _store(self, stats: dict[str, Any]) -> None:
        if "user" in stats:
            user = _checks.integer("user", stats["user"], 0, _checks.MAX_USERS - 1)
            cause = str(stats.get("diagnosis", "")).partition(":")[0]
            stats["state"] = cause or ("locked" if stats["locked"] else "searching")
            self._users.setdefault(user, {}).update(stats)
            return
        for user in range(len(stats.get("throughput", ()))):
            self._users.setdefault(user, {}).update({name: stats[name][user] for name in _CHOSEN})
        groups = [f"{k}: {list(stats[k])}" for k in ("served", "silent", "stale") if stats[k]]
        figures = "frame {frames:,}, back-off {backoff_db:.1f} dB, peak {peak:.2f}".format(**stats)
        groups += [f"estimates {max(stats['ages'])} frames old"] if stats.get("ages") else []
        groups += [f"method: {stats['method']}"] if "method" in stats else []
        self._headline = "; ".join([figures, *groups])

    def _draw(self) -> None:
        with self._lock:
            users = {user: dict(stats) for user, stats in sorted(self._users.items())}
        # Under packets, recent figures replace those that count from the start, so a change shows.
        hidden = _OF_PATTERN if any(s.get("packets") for s in users.values()) else _OF_PACKETS
        names = [n for n in _COLUMNS if n not in hidden and any(n in s for s in users.values())]
        self._label.setText(self._headline)
        self._table.setColumnCount(len(names))
        self._table.setHorizontalHeaderLabels([_COLUMNS[name][0] for name in names])
        self._table.setRowCount(len(users))
        self._table.setFixedHeight(50 + 30 * min(len(users), 6))  # the header, and the rows
        self._table.setVerticalHeaderLabels([f"user {user}" for user in users])
        for row, stats in enumerate(users.values()):
            for column, name in enumerate(names):
                text = format(stats[name], _COLUMNS[name][1]) if name in stats else "nan"
                text = "–" if text.endswith(("nan", "nan%")) else text
                self._table.setItem(row, column, QtWidgets.QTableWidgetItem(text))
