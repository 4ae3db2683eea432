"""Compare the precoders, uncoded and under a channel code.

Opens the live demo, at equal power unless --snr-db is given. Without a display it prints the same
comparison. --headless prints a table: at a target SNR, or with --power-db at equal power.
"""

import argparse
import functools
import math
import os
import subprocess
import sys
from collections.abc import Callable

import numpy as np

from .._channels.files import load_channels
from .._parameters import AUTO
from .._precoding.methods import automatic_name
from .._precoding.settings import Settings
from .._scoring.curves import power_at_ber
from .._sweep.axes import AXES, Row
from .._sweep.best_mode import LABELS, POWERS_DB, SHOWN, SHOWN_DB, BestMode
from .._sweep.call import run_sweep
from .._symbols.constellations import constellation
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
)
from .tables import ber_text, decibels, number_text, print_table

_BUDGET_DB = 18.0
_GOAL = 1e-3
_SINGULAR = 1e6  # a condition number, past which float32 cannot invert a channel
_FRAMES = 12  # coded ones for each point, which take a few seconds in all


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--headless", action="store_true", help="print a table; open no window")
    parser.add_argument("--coded", action="store_true", help="go straight to the coded comparison")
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


def run(o: argparse.Namespace) -> None:
    shape = o.users, o.antennas
    levels = [name for name in o.given if name in ("snr_db", "power_db")]
    if levels[-1:] == ["snr_db"]:
        o.power_db = None
    settings = Settings(*shape, o.constellation, snr_db=o.snr_db, power=budget(o.power_db))
    settings.alphabets.fitting_bytes()
    reading = file_options(o)
    channels = load_channels(o.channels, *shape, **reading) if reading else None
    modes = BestMode(shape, channels, min(1 + o.max_channels // 50, _FRAMES), o.seed)
    if not (o.headless or {"beta", "max_channels", "symbols"} & set(o.given)):
        require_gnuradio()
        if not levels:
            o.power_db = _telling_power_db(o, channels)
        if _has_display():
            from .flowgraphs.live import show

            return show(o, channels, modes)
        print("No display, so running headless.", file=sys.stderr)
    if not o.coded:
        _print_tables(o, channels)
    if o.coded or o.power_db is not None:
        _print_coded(modes)


def _measurer(o: argparse.Namespace, channels: np.ndarray | None, n: int) -> Callable[..., Row]:
    """Every measurement is on the same channels, symbols and noise."""
    given: Row = {"size": (o.users, o.antennas), "constellation": o.constellation, "seed": o.seed}
    given |= {"channels": channels, "max_channels": n, "symbols": o.symbols}
    given |= {"target_errors": 0, "jobs": 1, "quiet": True}
    return functools.cache(lambda method, **axes: run_sweep(method=method, **given, **axes)[0])


def _power_needed(measure: Callable[..., Row], method: str, ber: float, power_db: float) -> float:
    """At automatic β. Walks from `power_db` until two runs enclose the BER; else NaN."""
    curve: dict[float, float] = {}
    while len(curve) < 15:
        curve[power_db] = measure(method, power_db=power_db)["ber"]
        if not math.isnan(found := power_at_ber(curve.items(), ber)):
            return found
        step = 3.0 if curve[power_db] > ber else -3.0
        while power_db + step in curve:  # one of the two had no errors
            step /= 2
        power_db += step
    return math.nan


def _telling_power_db(o: argparse.Namespace, channels: np.ndarray | None) -> float:
    """One at which "wc-slp" makes some errors, but few."""
    if (o.users, o.antennas, o.constellation) == (8, 8, "qpsk") and channels is None:
        return _BUDGET_DB
    measure = _measurer(o, None if channels is None else channels[:: -(-len(channels) // 20)], 20)
    found = _power_needed(measure, "wc-slp", 2 * _GOAL, _BUDGET_DB)
    return _BUDGET_DB if math.isnan(found) else math.ceil(found)


def _has_display() -> bool:
    """Qt aborts the process if the display is unusable, so another process tries first."""
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    probe = "from PyQt5.QtGui import QGuiApplication; QGuiApplication([])"
    return not subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode


def _print_tables(o: argparse.Namespace, channels: np.ndarray | None) -> None:
    if channels is not None and (singular := np.linalg.cond(channels) > _SINGULAR).any():
        print(f"Left out {singular.sum()} singular channels.", file=sys.stderr)
        channels = channels[~singular]
    n_channels = o.max_channels if channels is None else min(o.max_channels, len(channels))
    level = f"target SNR {o.snr_db:g}" if o.power_db is None else f"power {o.power_db:g}"
    print(
        f"{o.users}×{o.antennas} {o.constellation}, {level} dB, distortion variance 0.02, "
        f"{n_channels} {'Rayleigh' if channels is None else 'replayed'} channels × "
        f"{o.symbols} vectors, seed {o.seed}",
        flush=True,
    )
    measure = _measurer(o, channels, n_channels)
    if o.power_db is None:
        rows = [measure("wc-slp", beta=beta, snr_db=o.snr_db) for beta in o.beta]
        _print_rows(rows + [measure(m, snr_db=o.snr_db) for m in ("slp", "zf", "guaranteed")])
        return
    methods = "wc-slp", "rzf", "slp", "zf"
    betas = [beta for beta in o.beta if "beta" in o.given and beta != AUTO]
    print("\nUncoded, at equal power (rzf at automatic β is MMSE):")
    rows = [measure("wc-slp", beta=beta, power_db=o.power_db) for beta in betas]
    _print_rows(rows + [measure(method, power_db=o.power_db) for method in methods])
    print(f"\nUncoded, at equal BER, {_GOAL:.0e}:", flush=True)
    needs = {method: _power_needed(measure, method, _GOAL, o.power_db) for method in methods}
    columns: Row = {"method": automatic_name}
    columns["power needed, dB"] = lambda m: f"{needs[m]:.1f}".replace("nan", "not found")
    columns["saved over MMSE, dB"] = lambda m: number_text(needs["rzf"] - needs[m], "+.1f")
    print_table(methods, columns)


def _print_coded(modes: BestMode) -> None:
    print(f"\n{modes.title}; bits per symbol and user, at the best constellation and rate:")
    rows: list[Row] = [{"power, dB": db} for db in POWERS_DB]
    for row, (db, capacity) in zip(rows, modes.capacities.items(), strict=True):
        row |= {LABELS[m]: "{:.2f} ({})".format(*modes.best(m, db, modes.count)) for m in LABELS}
        row["capacity"] = f"{capacity:.2f}"
    print_table(rows, dict.fromkeys(rows[0]))
    sent, received = modes.points(0)
    wrong = (np.mean(constellation(SHOWN)._nearest(received, f) != sent) for f in (False, True))
    print(f"Of wc-vp's {SHOWN.upper()} points at {SHOWN_DB} dB,", end=" ")
    print("{:.1%} are wrong before folding, and {:.1%} after.".format(*wrong))


def _print_rows(rows: list[Row]) -> None:
    columns: Row = {"method": None, "beta": None, "BER (95 % interval)": ber_text}
    columns["median power, dB"] = lambda row: decibels(row["median_power"])
    print_table(rows, columns | {"bit errors": lambda row: row["bit_errors"]})
