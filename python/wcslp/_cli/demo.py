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
from .._channels.files import load_channels
from .._parameters import AUTO
from .._precoding.methods import automatic_name
from .._precoding.settings import Settings
from .._sweep.axes import AXES
from .._sweep.call import run_sweep
from .install import require_gnuradio
from .options import (
    add_budget,
    add_channel_file,
    add_flag,
    add_size,
    budget,
    count,
    file_options,
    option,
    size_of,
)
from .tables import ber_text, decibels, number_text, print_table

_BUDGET_DB = 18.0
_GOAL = 1e-3


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--headless", action="store_true", help="print a table; open no window")
    option(parser, "--seed", 0, "of all random numbers")
    option(parser, "--snr-db", 10.0, "the target SNR")
    add_budget(parser, "or a power budget, which the window has by default; the last given counts")
    add_size(parser, (8, 8))
    option(parser, "--constellation", "qpsk", "its name")
    table = parser.add_argument_group("the table; each of these implies --headless")
    add_flag(table, AXES["beta"].parameter)
    option(table, "--max-channels", 1000, "channels per row", type=count)
    option(table, "--symbols", 100, "symbol vectors per channel", type=count)
    add_channel_file(parser)


def run(options: argparse.Namespace) -> None:
    o = options
    o.users, o.antennas = shape = size_of(o)
    levels = [name for name in o.given if name in ("snr_db", "power_db")]
    if levels[-1:] == ["snr_db"]:
        o.power_db = None
    for beta in o.beta:  # checks them
        power = budget(o.power_db)
        settings = Settings(*shape, o.constellation, snr_db=o.snr_db, beta=beta, power=power)
        settings.alphabets.fitting_bytes()
    _checks.integer("seed", o.seed)
    reading = file_options(o)
    channels = load_channels(o.channels, *shape, **reading) if reading else None
    require_gnuradio()
    if not (o.headless or {"beta", "max_channels", "symbols"} & set(o.given)):
        is_usual = (*shape, o.constellation) == (8, 8, "qpsk")
        if _has_display():
            from .flowgraphs.live import show

            if not levels:
                usual = is_usual and channels is None
                o.power_db = _BUDGET_DB if usual else _telling_power_db(o, channels)
            show(shape, o.constellation, channels, o.seed, o.snr_db, o.power_db)
            return
        print("No display, so running headless.", file=sys.stderr)
        if is_usual and not levels:
            o.power_db = _BUDGET_DB
    _print_tables(o, channels)


def _telling_power_db(o: argparse.Namespace, channels: np.ndarray | None) -> float:
    """One at which "wc-slp" makes some errors, but few."""
    table = None if channels is None else channels[:: -(-len(channels) // 20)]
    given: dict[str, Any] = {"size": (o.users, o.antennas), "constellation": o.constellation}
    given |= {"channels": table, "max_channels": 20, "symbols": 100, "seed": o.seed}
    low, high = -20, 60
    while high - low > 1:
        db = (low + high) // 2
        (row,) = run_sweep(method="wc-slp", power_db=db, quiet=True, **given)
        low, high = (db, high) if row["ber"] > 2 * _GOAL else (low, db)
    return float(high)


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
            "saved over MMSE, dB": lambda m: number_text(needs["rzf"] - needs[m], "+.1f"),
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
