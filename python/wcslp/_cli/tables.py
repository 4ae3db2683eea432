"""The tables that the subcommands print."""

import math
from collections.abc import Callable, Sequence
from typing import Any


def number_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else "-" if value is None else str(value)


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
