"""Show BER against β from a running flowgraph.

Opens the live demo, or prints a table if there is no display or --headless is given.
"""

import argparse
import os
import subprocess
import sys
from typing import Any

import numpy as np

from .. import _checks
from .._precoding.settings import Settings, check_beta
from .install import require_gnuradio
from .options import (
    add_channel_file,
    ber_text,
    count,
    decibels,
    option,
    print_table,
    read_channel_file,
)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--headless", action="store_true", help="print a table; open no window")
    option(parser, "--seed", 0, "of all random numbers")
    option(parser, "--snr-db", 10.0, "the target SNR")
    table = parser.add_argument_group("the table; each of these implies --headless")
    for name, (default, text) in _TABLE_OPTIONS.items():
        more: dict[str, Any] = {"type": count} if isinstance(default, int) else {}
        option(table, f"--{name.replace('_', '-')}", default, text, **more)
    add_channel_file(parser)


_TABLE_OPTIONS: dict[str, tuple[Any, str]] = {
    "users": (8, "number of users"),
    "antennas": (8, "number of antennas"),
    "constellation": ("qpsk", "its name"),
    "beta": ([1.0, 10.0, 100.0], "penalties"),
    "max_channels": (1000, "channels per row"),
    "symbols": (100, "symbol vectors per channel"),
}


def run(options: argparse.Namespace) -> None:
    o = options
    Settings(o.users, o.antennas, o.constellation, snr_db=o.snr_db)  # checks them
    _checks.integer("seed", o.seed)
    betas = [check_beta(beta) for beta in o.beta]
    channels = read_channel_file(o, (o.users, o.antennas))
    require_gnuradio()
    if not o.headless and all(getattr(o, name) == v[0] for name, v in _TABLE_OPTIONS.items()):
        if _has_display():
            from .flowgraphs.live import show

            show(channels, o.seed, o.snr_db)
            return
        print("No display, so running headless.", file=sys.stderr)
    _print_table(o, betas, channels)


def _has_display() -> bool:
    """Qt aborts the process if the display is unusable, so another process tries first."""
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    probe = "from PyQt5.QtGui import QGuiApplication; QGuiApplication([])"
    return not subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode


def _print_table(o: argparse.Namespace, betas: list[float], channels: np.ndarray | None) -> None:
    from .flowgraphs.symbols import measure

    n_channels = o.max_channels if channels is None else min(o.max_channels, len(channels))
    print(
        f"{o.users}×{o.antennas} {o.constellation}, target SNR {o.snr_db:g} dB, "
        "distortion variance 0.02, "
        f"{n_channels} {'Rayleigh' if channels is None else 'replayed'} channels × "
        f"{o.symbols} vectors, seed {o.seed}; emulated in GNU Radio"
    )
    rows = measure(
        (o.users, o.antennas),
        o.constellation,
        o.snr_db,
        betas,
        channels,
        n_channels,
        o.symbols,
        o.seed,
    )
    print_table(
        rows,
        {
            "method": lambda row: row["setting"]["method"],
            "beta": lambda row: f"{row['setting']['beta']:g}",
            "BER (95 % interval)": ber_text,
            "median power, dB": lambda row: decibels(row["median_power"]),
            "bit errors": lambda row: row["bit_errors"],
        },
    )
