"""Greys out the controls that the chosen settings ignore."""

from typing import Any

from wcslp._parameters import AUTO
from wcslp._precoding.methods import USES_BETA, USES_EPSILON

from .base import QtCore, QtWidgets

_NOTE = " (no effect)"


class control_dimmer:
    """Greys out and marks a GRC flowgraph's controls while the precoder's settings ignore them.

    Args:
        flowgraph: the top block that GRC generates.
        method: the precoder's method.
        beta_control: the id, in quotes, of the QT GUI Range or Entry for β, or "" for none.
        epsilon_control: the id of the control for ε.
        beta: the precoder's β. While it is "auto", the control for β has no effect.
        power: the precoder's budget. It decides which of the next two controls has an effect.
        snr_control: the id of the control for the target SNR.
        power_control: the id of the control for the budget.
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
