"""Compare the precoders in a running flowgraph.

Opens the live demo, at equal power unless --snr-db is given. Without a display it prints the same
comparison. --headless prints a table: at a target SNR, or with --power-db at equal power.
"""

import argparse
import math
import os
import subprocess
import sys
from typing import Any

import numpy as np

from .. import _checks
from .._precoding.methods import automatic_name
from .._precoding.settings import AUTO, Settings
from .install import require_gnuradio
from .options import (
    add_budget,
    add_channel_file,
    ber_text,
    budget,
    count,
    decibels,
    number_or_auto,
    number_text,
    option,
    print_table,
    read_channel_file,
)

_BUDGET_DB = 18.0
_GOAL = 1e-3


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--headless", action="store_true", help="print a table; open no window")
    option(parser, "--seed", 0, "of all random numbers")
    option(parser, "--snr-db", 10.0, "the target SNR")
    add_budget(
        parser, f"or a power budget (in the window, {_BUDGET_DB:g} dB); the last given counts"
    )
    table = parser.add_argument_group("the table; each of these implies --headless")
    for name, (default, text) in _TABLE_OPTIONS.items():
        more: dict[str, Any] = {"type": count} if isinstance(default, int) else {}
        more |= {"type": number_or_auto} if name == "beta" else {}
        option(table, f"--{name.replace('_', '-')}", default, text, **more)
    add_channel_file(parser)


_TABLE_OPTIONS: dict[str, tuple[Any, str]] = {
    "users": (8, "number of users"),
    "antennas": (8, "number of antennas"),
    "constellation": ("qpsk", "its name"),
    "beta": ([1.0, 10.0, 100.0], "penalties, or auto"),
    "max_channels": (1000, "channels per row"),
    "symbols": (100, "symbol vectors per channel"),
}


def run(options: argparse.Namespace) -> None:
    o = options
    window = not o.headless and all(getattr(o, name) == v[0] for name, v in _TABLE_OPTIONS.items())
    levels = [name for name in o.given if name in ("snr_db", "power_db")]
    if levels[-1:] == ["snr_db"]:
        o.power_db = None
    elif window and not levels:
        o.power_db = _BUDGET_DB
    for beta in o.beta:  # checks them
        Settings(
            o.users,
            o.antennas,
            o.constellation,
            snr_db=o.snr_db,
            beta=beta,
            power=budget(o.power_db),
        )
    _checks.integer("seed", o.seed)
    channels = read_channel_file(o, (o.users, o.antennas))
    require_gnuradio()
    if window:
        if _has_display():
            from .flowgraphs.live import show

            show(channels, o.seed, o.snr_db, o.power_db)
            return
        print("No display, so running headless.", file=sys.stderr)
    _print_tables(o, channels)


def _has_display() -> bool:
    """Qt aborts the process if the display is unusable, so another process tries first."""
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    probe = "from PyQt5.QtGui import QGuiApplication; QGuiApplication([])"
    return not subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode


def _print_tables(o: argparse.Namespace, channels: np.ndarray | None) -> None:
    from .flowgraphs.symbols import Trial

    n_channels = o.max_channels if channels is None else min(o.max_channels, len(channels))
    level = f"target SNR {o.snr_db:g}" if o.power_db is None else f"power {o.power_db:g}"
    print(
        f"{o.users}×{o.antennas} {o.constellation}, {level} dB, distortion variance 0.02, "
        f"{n_channels} {'Rayleigh' if channels is None else 'replayed'} channels × "
        f"{o.symbols} vectors, seed {o.seed}; emulated in GNU Radio",
        flush=True,
    )
    trial = Trial((o.users, o.antennas), o.constellation, channels, n_channels, o.symbols, o.seed)
    if o.power_db is None:
        cases = [("wc-slp", beta) for beta in o.beta]
        cases += [(method, math.inf) for method in ("slp", "zf", "guaranteed")]
        _print_rows([trial.measure(method, beta, snr_db=o.snr_db) for method, beta in cases])
        return

    methods = "wc-slp", "rzf", "slp", "zf"
    cases = [("wc-slp", beta) for beta in o.beta if "beta" in o.given and beta != AUTO]
    cases += [(method, AUTO) for method in methods]
    print("\nAt equal power (rzf at automatic β is MMSE):")
    _print_rows([trial.measure(method, beta, power_db=o.power_db) for method, beta in cases])
    print(f"\nAt equal BER, {_GOAL:.0e}:", flush=True)
    needs = {method: trial.power_needed(method, _GOAL, o.power_db) for method in methods}
    print_table(
        methods,
        {
            "method": automatic_name,
            "power needed, dB": lambda m: f"{needs[m]:.1f}".replace("nan", "not found"),
            "saved over MMSE, dB": lambda m: f"{needs['rzf'] - needs[m]:+.1f}".replace("+nan", "-"),
        },
    )
    print(
        "These are uncoded. A channel code leaves less of the saving; `wcslp sweep` shows how much."
    )


def _print_rows(rows: list[dict[str, Any]]) -> None:
    print_table(
        rows,
        {
            "method": lambda row: row["setting"]["method"],
            "beta": lambda row: number_text(row["setting"]["beta"]),
            "BER (95 % interval)": ber_text,
            "median power, dB": lambda row: decibels(row["median_power"]),
            "bit errors": lambda row: row["bit_errors"],
        },
    )
