"""Greys out the controls that the chosen method ignores."""

from typing import Any

from wcslp._precoding.methods import USES_BETA, USES_EPSILON

from .base import QtCore, QtWidgets

_NOTE = " (no effect)"


class control_dimmer:
    """Disables and marks a GRC flowgraph's β and ε controls while they would do nothing.

    Args:
        flowgraph: the generated top block.
        beta_control, epsilon_control: the ids of QT GUI Range or Entry blocks, or "" for none.
    """

    def __init__(
        self, flowgraph: Any, method: str, beta_control: str = "", epsilon_control: str = ""
    ) -> None:
        self._flowgraph, self._method = flowgraph, method
        self._controls = [(beta_control, USES_BETA), (epsilon_control, USES_EPSILON)]
        QtCore.QTimer.singleShot(0, self._apply)  # GRC may not have made the controls yet

    def set_method(self, method: str) -> None:
        self._method = method
        self._apply()

    def _apply(self) -> None:
        made = vars(self._flowgraph)
        for name, methods in self._controls:
            widget = made.get(f"_{name}_win") or made.get(f"_{name}_tool_bar")
            if widget is not None:
                acts = self._method in methods
                widget.setEnabled(acts)
                if label := widget.findChild(QtWidgets.QLabel):
                    label.setText(label.text().removesuffix(_NOTE) + ("" if acts else _NOTE))
