"""What a sweep can vary. Flags, keywords, the grid, stored points, columns and labels follow.

An axis with the name of a precoder's parameter takes its declaration, and goes to the precoder.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .._channels.emulator import DISTORTION_MODELS
from .._channels.hardware import AMPLIFIERS
from .._parameters import AUTO, Parameter
from .._precoding.methods import TABLE, USES_BETA
from .._precoding.parameters import PARAMETERS

Row = dict[str, Any]
LEVELS = "peak_db", "power_db", "snr_db"  # a point has one of them


class Axis(NamedTuple):
    parameter: Parameter  # its default holds the values that are swept if none are given
    label: str | Callable[[Row], str]  # in plots: a format for the value, or a function of the row
    applies: Callable[[Row], bool] | None  # else the point does not have this value

    def text(self, row: Row) -> str:
        if callable(self.label):
            return self.label(row)
        value = row[self.parameter.name]
        return "" if value in (None, AUTO, math.inf) else self.label.format(value)


AXES: dict[str, Axis] = {}


def _axis(name: str, default: Any, label: Any, applies: Any = None, **changes: Any) -> None:
    declared = PARAMETERS.get(name, Parameter(name, float, None, ""))._replace(per="", **changes)
    kind = declared.type | None if default in (None, [None]) else declared.type
    AXES[name] = Axis(declared._replace(default=default, type=kind), label, applies)


def has_hardware(row: Row) -> bool:
    return row["peak_db"] is not None


def _distortion(row: Row) -> str:
    texts = {"none": "no w" if has_hardware(row) else "undistorted"}
    texts["gaussian"] = f"distortion variance {row['distortion_var']:g}"
    return texts.get(row["distortion_model"], f"{row['distortion_model']} distortion")


def _radius(row: Row) -> str:
    return f"ε = {row['epsilon']:.3g}" if row["epsilon"] and not has_hardware(row) else ""


# The first varies slowest in the grid.
_axis("size", [(8, 8)], "{n_users}×{n_antennas}".format_map, help="Users and antennas.")
_axis("constellation", ["qpsk"], "{}", help='A name such as "16qam".', convert=str.lower)
_axis("distortion_model", ["gaussian"], _distortion, help="Kinds of w.", choices=DISTORTION_MODELS)
_axis("distortion_var", [0.02], "", help="The complex variance of Gaussian w on each antenna.")
_axis("epsilon", [None], _radius, help="The radius of w; by default it holds 99 % of it.")
_axis("estimation_error", [0.0], "estimation error {:g}")
_axis("method", ["wc-slp", "slp", "zf"], "", choices=TABLE)
_axis("beta", [1.0, 10.0, 100.0], "β = {:g}", lambda row: row["method"] in USES_BETA)
_axis(
    "limit",
    ["known"],
    "limit {}",
    has_hardware,
    help="Whether the precoder knows the hardware's limit.",
    choices=("known", "unknown"),
)
_axis("amplifier", ["clip"], "{} amplifier", has_hardware, help="Its kind.", choices=AMPLIFIERS)
_axis("dac_bits", [None], "{}-bit DAC", has_hardware, within=(1, 16))
_axis(
    "backoff_db",
    [AUTO],
    "back-off {:g} dB",
    has_hardware,
    help="The mean power in dB under full power; auto is the best level under a known limit.",
    within=(-40, 40),
    auto=True,
)
_axis("peak_db", None, "full power {:g} dB", help="Antennas × peak², in dB.", within=(-150, 150))
_axis(
    "power_db",
    None,
    "power {:g} dB",
    help="A budget for the mean power.",
    within=(-200, 200),
    unit="dB",
)
_axis("snr_db", [0.0, 5.0, 10.0, 15.0], "γ = {:g} dB", help="The target SNR.", auto=False)

COLUMNS = "n_users", "n_antennas", *list(AXES)[1:]  # of a point, in which the size is two numbers
