"""Compare precoders over a grid of parameters.

Every combination of the values given is one point. Repeat a command to resume it.
With a power budget, the defaults become wc-slp, rzf (MMSE), slp and zf, at automatic β,
and no point stops early.
"""

import argparse
import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .._channels.emulator import DISTORTION_MODELS
from .._precoding.methods import METHODS
from .._precoding.settings import AUTO
from .._scoring.curves import power_at_ber, power_reaching
from .._sweep.experiment import Experiment, grid
from .._symbols.constellations import constellation
from .options import (
    add_budget,
    add_channel_file,
    ber_text,
    count,
    decibels,
    number_text,
    option,
    penalty,
    print_table,
    read_channel_file,
    size,
)

Row = dict[str, Any]
_CODE_RATES = {"1/2": 1 / 2, "2/3": 2 / 3, "3/4": 3 / 4, "9/10": 9 / 10}


def add_options(parser: argparse.ArgumentParser) -> None:
    axes = parser.add_argument_group("the grid; each takes one or more values")
    option(axes, "--method", ["wc-slp", "slp", "zf"], "precoders", choices=METHODS)
    option(axes, "--beta", [1.0, 10.0, 100.0], "penalties, inf or auto", type=penalty)
    option(axes, "--snr-db", [0.0, 5.0, 10.0, 15.0], "target SNRs")
    add_budget(axes, "budgets for the mean power, in place of target SNRs", "+")
    axes.add_argument(
        "--size", type=size, nargs="+", default=[(8, 8)], help="USERSxANTENNAS (default: 8x8)"
    )
    option(axes, "--constellation", ["qpsk"], "names")
    option(axes, "--distortion-model", ["gaussian"], "kinds of w", choices=DISTORTION_MODELS)
    option(axes, "--distortion-var", [0.02], "complex variances of Gaussian w")
    axes.add_argument(
        "--epsilon",
        type=float,
        nargs="+",
        default=[None],
        help="radii (default: the one that holds 99 %% of the Gaussian w)",
    )
    option(axes, "--estimation-error", [0.0], "variances of the error on each entry of H")
    length = parser.add_argument_group("the length of a point")
    option(length, "--target-errors", 1000, "stop at this many bit errors; 0 for never")
    option(length, "--min-channels", 200, "but not before this many, as errors cluster", type=count)
    option(length, "--max-channels", 2000, "stop here at the latest", type=count)
    option(length, "--symbols", 500, "symbol vectors per channel", type=count)
    add_channel_file(parser)
    add_run_options(parser, "wcslp-sweep")


def add_run_options(parser: argparse.ArgumentParser, folder: str) -> None:
    option(parser, "--seed", 0, "of all random numbers")
    option(parser, "--out", Path(folder), "the results folder", metavar="FOLDER", type=Path)
    parser.add_argument("--jobs", type=count, help="local processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(options: argparse.Namespace) -> None:
    o = options
    if o.power_db:
        if "snr_db" in o.given:
            raise ValueError("a budget sets the level, so give --snr-db or a power, not both")
        o.method = o.method if "method" in o.given else ["wc-slp", "rzf", "slp", "zf"]
        o.beta = o.beta if "beta" in o.given else [AUTO]
        # Errors then come from rare channels, and stopping just after one would inflate the BER.
        o.target_errors = o.target_errors if "target_errors" in o.given else 0
    points = grid(
        o.method,
        o.beta,
        o.snr_db,
        o.size,
        o.constellation,
        o.distortion_model,
        o.distortion_var,
        o.epsilon,
        o.estimation_error,
        o.power_db or (),
    )
    tables = {s: table for s in o.size if (table := read_channel_file(o, s)) is not None}
    experiment = Experiment(
        points, o.max_channels, o.symbols, o.seed, o.target_errors, o.min_channels, tables
    )
    rows = run_experiment(experiment, o)
    print_rows(rows)
    if len(o.power_db or ()) > 1:
        _print_needs(rows)


def run_experiment(experiment: Experiment, options: argparse.Namespace) -> list[Row]:
    from .._sweep.plots import write_plots
    from .._sweep.run import run as run_sweep

    try:
        rows = run_sweep(experiment, options.out, options.jobs, options.scheduler).rows()
    except KeyboardInterrupt:
        print("Interrupted and saved. Repeat the command to resume.", file=sys.stderr)
        raise
    names = ", ".join(file.name for file in write_plots(rows, options.out))
    print(f"Wrote results.csv, {names} to {options.out}", file=sys.stderr)
    if missing := sum(math.isnan(row["rate"]) for row in rows):
        print(
            f"{missing} points have no rate: format version 1 could overstate it. "
            "Their counts are whole; to measure the rate, run the sweep into another folder.",
            file=sys.stderr,
        )
    return rows


def _parameters(rows: list[Row], but: str = "") -> dict[str, Callable[[Row], str]]:
    """A column for the method, and for each parameter that varies."""
    names = ["method", "beta", "snr_db", "power_db", "n_users", "n_antennas", "constellation"]
    names += ["distortion_model", "distortion_var", "epsilon", "estimation_error"]
    return {
        name: partial(lambda name, row: number_text(row[name]), name)
        for name in names
        if name == "method" or (name != but and len({row[name] for row in rows}) > 1)
    }


def _shown(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def print_rows(rows: list[Row]) -> None:
    print_table(
        rows,
        {
            **_parameters(rows),
            "BER (95 % interval)": ber_text,
            "power, dB": lambda row: decibels(row["median_power"]),
            "rate": lambda row: _shown(row["rate"], ".3f"),
            "bit-wise": lambda row: _shown(row["bitwise_rate"], ".3f"),
            "efficiency": lambda row: _shown(row["energy_efficiency"], ".4f"),
            "channels": lambda row: row["channels"],
        },
    )


def _print_needs(rows: list[Row]) -> None:
    parameters = _parameters(rows, but="power_db")
    curves: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        curves.setdefault(tuple(text(row) for text in parameters.values()), []).append(row)

    def uncoded(curve: list[Row]) -> str:
        return _shown(power_at_ber([(r["power_db"], r["ber"]) for r in curve], 1e-3), ".1f")

    def coded(code_rate: float, curve: list[Row]) -> str:
        bits = code_rate * constellation(curve[0]["constellation"]).bits_per_symbol
        return _shown(
            power_reaching([(r["power_db"], r["bitwise_rate"]) for r in curve], bits), ".1f"
        )

    print(
        "\nPower needed, in dB: uncoded, and with an ideal binary code (- is outside the budgets)"
    )
    print_table(
        list(curves.values()),
        {
            **{name: partial(lambda f, curve: f(curve[0]), f) for name, f in parameters.items()},
            "BER 1e-3": uncoded,
            **{f"rate {text}": partial(coded, share) for text, share in _CODE_RATES.items()},
        },
    )
