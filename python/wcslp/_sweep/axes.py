"""What a sweep can vary. Flags, keywords, the grid, stored points, columns and labels follow.

An axis with the name of a precoder's parameter takes its declaration, and goes to the precoder.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from .. import _checks
from .._channels.emulator import DISTORTION_MODELS
from .._channels.hardware import AMPLIFIERS
from .._parameters import AUTO, Parameter
from .._precoding.methods import TABLE, USES_BETA, method_of
from .._precoding.parameters import PARAMETERS
from .functions import method_from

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
        return "" if value in (None, AUTO, math.inf) or value is False else self.label.format(value)


AXES: dict[str, Axis] = {}


def _axis(name: str, default: Any, label: Any, applies: Any = None, **changes: Any) -> None:
    declared = PARAMETERS.get(name, Parameter(name, float, None, ""))._replace(per="", **changes)
    kind = declared.type | None if default == [None] else declared.type
    AXES[name] = Axis(declared._replace(default=default, type=kind), label, applies)


def has_hardware(row: Row) -> bool:
    return row["peak_db"] is not None


def _distortion(row: Row) -> str:
    texts = {"none": "no w" if has_hardware(row) else "undistorted"}
    texts["gaussian"] = f"distortion variance {row['distortion_var']:g}"
    return texts.get(row["distortion_model"], f"{row['distortion_model']} distortion")


def _radius(row: Row) -> str:
    return f"ε = {row['epsilon']:.3g}" if row["epsilon"] and not has_hardware(row) else ""


def _size(size: Any) -> tuple[int, int]:
    if not (isinstance(size, tuple | list) and len(size) == 2):
        raise TypeError(f"size must be a pair (users, antennas), got {size!r}")
    return _checks.size(*size)


def _code_rate(rate: Any) -> float:
    try:
        return _checks.probability("code_rate", float(Fraction(rate)))
    except (ValueError, TypeError, ArithmeticError):
        raise ValueError(f"code_rate must lie between 0 and 1, such as 3/4; got {rate!r}") from None


def rate_text(rate: float) -> str:
    simple = Fraction(rate).limit_denominator(20)
    return str(simple) if float(simple) == rate else f"{rate:g}"


def _code(row: Row) -> str:
    return f"rate {rate_text(row['code_rate'])}" if row["code_rate"] else ""


def _shares_a_budget(row: Row) -> bool:
    return None not in (row["tones"], row["power_db"]) and row["method"] != "rzf-unit"


# The first varies slowest in the grid.
_axis("size", [(8, 8)], "{n_users}×{n_antennas}".format_map, help="Users, antennas.", convert=_size)
_axis("constellation", ["qpsk"], "{}", help='A name such as "16qam".', convert=str.lower)
_axis("code_rate", None, _code, help="An LDPC code rate, like 3/4.", type=str, convert=_code_rate)
_TONES = "The number of subcarriers of a wideband channel; auto takes all those of a file."
_axis("tones", None, "{} tones", help=_TONES, type=int, within=(1, 65_536), auto=True)
_SPREAD = "The r.m.s. delay spread in samples; with none, the tones fade independently."
_axis("delay_spread", [None], "delay spread {:g}", help=_SPREAD, within=(0, 400))
_axis("distortion_model", ["gaussian"], _distortion, help="Distortion.", choices=DISTORTION_MODELS)
_axis("distortion_var", [0.02], "", help="The variance of Gaussian distortion on each antenna.")
_axis("epsilon", [None], _radius, help="The distortion's norm; the default holds 99 %.")
_axis("estimation_error", [0.0], "estimation error {:g}", help="Variance of the estimate's error.")
_METHOD = "The precoding method: a name, or your own function, which may be given as FILE.py:NAME."
_axis("method", ["wc-slp", "slp", "zf"], "", help=_METHOD, choices=TABLE, convert=method_from)
_axis("beta", [1.0, 10.0, 100.0], "β = {:g}", lambda row: row["method"] in USES_BETA)
_axis("paths", [PARAMETERS["paths"].default], "paths = {}", lambda r: method_of(r["method"]).folds)
_PER_TONE = "Whether all tones get equal power; with a code the default is yes, except for wc-vp."
_axis("level_per_tone", [None], "level per tone", _shares_a_budget, help=_PER_TONE)
_LIMIT = "Whether the precoder is told the hardware's peak and DAC bits."
_axis("limit", ["known"], "limit {}", has_hardware, help=_LIMIT, choices=("known", "unknown"))
_axis("amplifier", ["clip"], "{} amplifier", has_hardware, help="The model.", choices=AMPLIFIERS)
_axis("dac_bits", [None], "{}-bit DAC", has_hardware, within=(1, 16))
_UNDER = "The mean power in dB below full power; auto picks the best, if the limit is known."
_axis(
    "backoff_db", [AUTO], "back-off {:g} dB", has_hardware, help=_UNDER, within=(-40, 40), auto=True
)
_axis("peak_db", None, "full power {:g} dB", help="Full power, in dB.", within=(-150, 150))
_axis("power_db", None, "power {:g} dB", help="The mean power, in dB.", within=(-200, 200))
_axis("snr_db", [0.0, 5.0, 10.0, 15.0], "γ = {:g} dB", help="The target SNR.", auto=False)

COLUMNS = "n_users", "n_antennas", *list(AXES)[1:]  # of a point, in which the size is two numbers
