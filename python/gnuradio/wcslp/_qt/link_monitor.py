"""The state of the closed loop, as a table."""

from typing import Any

from wcslp import _checks

from .._runtime.block import BasicBlock
from .._runtime.messages import decode_dict
from .base import QtSink, QtWidgets

_COLUMNS = {
    "SNR, dB": "{snr_db:.1f}",
    "sounding SNR, dB": "{sounding_snr_db:.1f}",
    "BER": "{ber:.1e}",
    "bits": "{bits:,}",
    "lost frames": "{lost_frames}",
    "carrier offset": "{carrier_offset:+.2%}",
    "clock, ppm": "{clock_ppm:+.1f}",
}
# Once packets come: in place of the columns that count from the start, so that a change shows.
_PACKET_COLUMNS = {
    "SNR, dB": "{snr_db:.1f}",
    "recent BER": "{recent_ber:.1e}",
    "goodput,\nbits/sample": "{goodput:.3f}",
    "packets": "{packets:,}",
    "lost packets": "{lost_packets}",
    "lost frames": _COLUMNS["lost frames"],
    "carrier\noffset": _COLUMNS["carrier offset"],
    "clock, ppm": _COLUMNS["clock, ppm"],
}


class link_monitor(QtSink, BasicBlock):
    """Shows the `stats` messages of a transmitter and of any number of receivers."""

    def __init__(self) -> None:
        super().__init__("wcslp_link_monitor", None)
        self._headline = "no transmitter connected"
        self._columns = _COLUMNS
        self._users: dict[int, dict[str, str]] = {}
        self._listen("stats", self._on_stats)
        panel = QtWidgets.QWidget()
        self._label, self._table = QtWidgets.QLabel(), QtWidgets.QTableWidget()
        self._table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        self._table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self._table.setFixedHeight(150)
        layout = QtWidgets.QVBoxLayout(panel)
        layout.addWidget(self._label)
        layout.addWidget(self._table)
        self._show(panel)

    def _on_stats(self, message: Any) -> None:
        with self._surviving("bad_messages"), self._lock:
            try:
                self._store(decode_dict(message, "stats"))
            except KeyError as error:
                raise ValueError(f"these are not a frame block's stats: no {error}") from None
            self._changed = True

    def _store(self, stats: dict[str, Any]) -> None:
        if "user" in stats:
            self._columns = _PACKET_COLUMNS if stats.get("packets") else self._columns
            forms = _COLUMNS | (_PACKET_COLUMNS if "packets" in stats else {})
            cells = {name: form.format(**stats) for name, form in forms.items()}
            user = _checks.integer("user", stats["user"], 0, _checks.MAX_USERS - 1)
            cause = str(stats.get("diagnosis", "")).partition(":")[0]
            cells["state"] = cause or ("locked" if stats["locked"] else "searching")
            self._users[user] = cells
            return
        groups = [
            f"{name}: {list(stats[name])}" for name in ("served", "silent", "stale") if stats[name]
        ]
        figures = "frame {frames:,}, back-off {backoff_db:.1f} dB, peak {peak:.2f}".format(**stats)
        groups += [f"estimates {max(stats['ages'])} frames old"] if stats.get("ages") else []
        self._headline = "; ".join([figures, *groups])

    def _draw(self) -> None:
        with self._lock:
            users, names = sorted(self._users.items()), ["state", *self._columns]
        self._label.setText(self._headline)
        self._table.setColumnCount(len(names))
        self._table.setHorizontalHeaderLabels(names)
        self._table.setRowCount(len(users))
        self._table.setVerticalHeaderLabels([f"user {user}" for user, _ in users])
        for row, (_, cells) in enumerate(users):
            for column, text in enumerate(cells.get(name, "nan") for name in names):
                item = QtWidgets.QTableWidgetItem("–" if "nan" in text else text)
                self._table.setItem(row, column, item)
