"""The tables that the subcommands print."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def number_text(value: Any, form: str = "g") -> str:
    if value is None or value != value:
        return "-"
    return format(value, form) if isinstance(value, float) else str(value)


def decibels(power: float) -> str:
    return f"{10 * math.log10(power):.1f}" if power > 0 else "-"


def ber_text(row: dict[str, Any], kind: str = "ber") -> str:
    rate, low, high = (row[kind + end] for end in ("", "_low", "_high"))
    return f"{rate:.2e} ({low:.1e} to {high:.1e})" if rate > 0 else f"< {high:.1e}"


def print_table(rows: Sequence[Any], columns: Mapping[str, Callable[[Any], object] | None]) -> None:
    """A column without a function shows the rows' items of its name."""
    cells = columns.items()
    lines = [list(columns)]
    lines += [[str(f(row)) if f else number_text(row[key]) for key, f in cells] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
