"""Compare precoders over a grid of parameters.

Every combination of the values given is one point. Repeat a command to resume it.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from .._channels.emulator import DISTORTION_MODELS
from .._precoding.methods import METHODS
from .._sweep.experiment import Experiment, grid
from .options import (
    add_channel_file,
    ber_text,
    count,
    decibels,
    option,
    print_table,
    read_channel_file,
    size,
)


def add_options(parser: argparse.ArgumentParser) -> None:
    axes = parser.add_argument_group("the grid; each takes one or more values")
    option(axes, "--method", ["wc-slp", "slp", "zf"], "precoders", choices=METHODS)
    option(axes, "--beta", [1.0, 10.0, 100.0], "penalties; inf is allowed")
    option(axes, "--snr-db", [0.0, 5.0, 10.0, 15.0], "target SNRs")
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
    )
    tables = {s: table for s in o.size if (table := read_channel_file(o, s)) is not None}
    experiment = Experiment(
        points, o.max_channels, o.symbols, o.seed, o.target_errors, o.min_channels, tables
    )
    print_rows(run_experiment(experiment, o))


def run_experiment(experiment: Experiment, options: argparse.Namespace) -> list[dict[str, Any]]:
    from .._sweep.plots import write_plots
    from .._sweep.run import run as run_sweep

    try:
        rows = run_sweep(experiment, options.out, options.jobs, options.scheduler).rows()
    except KeyboardInterrupt:
        print("Interrupted and saved. Repeat the command to resume.", file=sys.stderr)
        raise
    names = ", ".join(file.name for file in write_plots(rows, options.out))
    print(f"Wrote results.csv, {names} to {options.out}", file=sys.stderr)
    return rows


def print_rows(rows: list[dict[str, Any]]) -> None:
    """The results, beside the parameters that vary."""
    names = ["method", "beta", "snr_db", "n_users", "n_antennas", "constellation"]
    names += ["distortion_model", "distortion_var", "epsilon", "estimation_error"]

    def column(name: str) -> Any:
        return lambda row: f"{row[name]:g}" if isinstance(row[name], float) else row[name]

    varying = [name for name in names if name == "method" or len({r[name] for r in rows}) > 1]
    print_table(
        rows,
        {
            **{name: column(name) for name in varying},
            "BER (95 % interval)": ber_text,
            "power, dB": lambda row: decibels(row["median_power"]),
            "rate": lambda row: f"{row['rate']:.3f}",
            "efficiency": lambda row: f"{row['energy_efficiency']:.4f}",
            "channels": column("channels"),
        },
    )
