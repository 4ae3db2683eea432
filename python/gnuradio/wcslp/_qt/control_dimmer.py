"""Greys out the controls that the chosen settings ignore."""

from typing import Any

from wcslp._parameters import AUTO
from wcslp._precoding.methods import USES_BETA, USES_EPSILON

from .base import QtCore, QtWidgets

_NOTE = " (no effect)"


class control_dimmer:
    """Disables and marks a GRC flowgraph's controls while they would do nothing.

    Args:
        flowgraph: the generated top block.
        method, beta, power: what the precoder is given.
        beta_control, epsilon_control, snr_control, power_control: the ids of QT GUI Range or
            Entry blocks, or "" for none.
    """

    def __init__(
        self,
        flowgraph: Any,
        method: str,
        beta_control: str = "",
        epsilon_control: str = "",
        *,
        beta: float | str = 10.0,
        power: float | None = None,
        snr_control: str = "",
        power_control: str = "",
    ) -> None:
        self._flowgraph = flowgraph
        self._settings = {"method": method, "beta": beta, "power": power}
        self._controls = beta_control, epsilon_control, snr_control, power_control
        QtCore.QTimer.singleShot(0, self._apply)  # GRC may not have made the controls yet

    def set_method(self, method: str) -> None:
        self._apply(method=method)

    def set_beta(self, beta: float | str) -> None:
        self._apply(beta=beta)

    def set_power(self, power: float | None) -> None:
        self._apply(power=power)

    def _apply(self, **changed: Any) -> None:
        self._settings |= changed
        made, (method, beta, power) = vars(self._flowgraph), self._settings.values()
        uses_beta = method in USES_BETA and beta != AUTO
        effects = uses_beta, method in USES_EPSILON, power is None, power is not None
        for name, acts in zip(self._controls, effects, strict=True):
            widget = made.get(f"_{name}_win") or made.get(f"_{name}_tool_bar")
            if widget is not None:
                widget.setEnabled(acts)
                if label := widget.findChild(QtWidgets.QLabel):
                    label.setText(label.text().removesuffix(_NOTE) + ("" if acts else _NOTE))
