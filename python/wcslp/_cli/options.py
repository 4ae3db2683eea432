"""Options and output that several subcommands share."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._channels.files import PARTS, load_channels
from .._precoding.settings import AUTO


class _Noted(argparse.Action):
    """Also lists the option in `given`, for defaults that depend on other options."""

    def __call__(self, _: Any, options: Any, value: Any, flag: str | None = None) -> None:
        setattr(options, self.dest, value)
        options.given = (*options.given, self.dest)


def option(parser: Any, flag: str, default: Any, text: str, **more: Any) -> None:
    """An option whose type and help text follow from its default. A list takes several values."""
    several = isinstance(default, list)
    more.setdefault("type", type(default[0] if several else default))
    shown = " ".join(map(str, default)) if several else default
    nargs = "+" if several else None
    parser.add_argument(
        flag, action=_Noted, default=default, nargs=nargs, help=f"{text} (default: {shown})", **more
    )


def count(text: str) -> int:
    """A whole number of at least 1, which may be written as 1e5."""
    value = float(text)
    if not (1 <= value < math.inf and value == int(value)):
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, got {text}")
    return int(value)


def penalty(text: str) -> float | str:
    """A number, inf or auto."""
    return AUTO if text.lower() == AUTO else float(text)


def _power_in_db(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"expected a power above 0, got {text}")
    return 10 * math.log10(float(text))


def add_budget(parser: Any, text: str, nargs: str | None = None) -> None:
    more = {"action": _Noted, "dest": "power_db", "nargs": nargs}
    parser.add_argument("--power-db", type=float, metavar="DB", help=f"{text}, in dB", **more)
    parser.add_argument(
        "--power", type=_power_in_db, metavar="P", help="the same, not in dB", **more
    )


def budget(power_db: float | None) -> float | None:
    return (
        None if power_db is None else 10 ** (_checks.number("power_db", power_db, -200, 200) / 10)
    )


def number_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else "-" if value is None else str(value)


def size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[x×](\d+)", text.lower())):
        raise argparse.ArgumentTypeError(f"expected USERSxANTENNAS, such as 4x8, got {text}")
    return int(match[1]), int(match[2])


def add_channel_file(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channels from a file, in place of Rayleigh fading")
    group.add_argument("--channels", metavar="FILE", type=Path, help=".npy, .npz, .mat or CSV")
    group.add_argument("--variable", help="the array to take from the file")
    group.add_argument("--axes", help="its axis order, such as user,antenna,channel")
    group.add_argument("--parts", choices=PARTS, help="how a real array holds complex values")
    group.add_argument("--cuts", type=count, help="random cuts to draw from a larger table")
    group.add_argument("--no-normalise", action="store_true", help="keep the file's gains")


def read_channel_file(options: argparse.Namespace, shape: tuple[int, int]) -> np.ndarray | None:
    chosen = {name: getattr(options, name) for name in ("variable", "axes", "parts", "cuts")}
    if options.channels is None:
        if any(chosen.values()) or options.no_normalise:
            raise ValueError(
                "--variable, --axes, --parts, --cuts and --no-normalise need --channels"
            )
        return None
    normalise = not options.no_normalise
    return load_channels(options.channels, *shape, **chosen, seed=options.seed, normalise=normalise)


def decibels(power: float) -> str:
    return f"{10 * math.log10(power):.1f}" if power > 0 else "-"


def ber_text(row: dict[str, Any]) -> str:
    if not row["bit_errors"]:
        return f"< {row['ber_high']:.1e}"
    return f"{row['ber']:.2e} ({row['ber_low']:.1e} to {row['ber_high']:.1e})"


def print_table(rows: Sequence[Any], columns: dict[str, Callable[[Any], object]]) -> None:
    lines = [list(columns), *([str(cell(row)) for cell in columns.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
