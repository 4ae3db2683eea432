"""Compare precoders over a grid of parameters.

Every combination of the values given is one point. Repeat a command to resume it, and give more
points or channels to extend it. With a power budget, the defaults become wc-slp, rzf (MMSE), slp
and zf, at automatic β, and no point stops early. With hardware they are wc-slp and rzf, with no w.
"""

import argparse
import math
import sys
from pathlib import Path

from .._parameters import declared, pick
from .._scoring.curves import power_at_ber, power_reaching
from .._sweep.axes import AXES, COLUMNS, Row, has_hardware
from .._sweep.curves import grouped, level_of
from .._sweep.experiment import Experiment, grid, with_defaults
from .._symbols.constellations import constellation
from .options import (
    add_budget,
    add_channel_file,
    add_flag,
    add_sizes,
    count,
    option,
    read_channel_file,
    sizes_of,
)
from .tables import ber_text, decibels, number_text, print_table

_CODE_RATES = {"1/2": 1 / 2, "2/3": 2 / 3, "3/4": 3 / 4, "9/10": 9 / 10}


def add_options(parser: argparse.ArgumentParser) -> None:
    axes = parser.add_argument_group(
        "the grid; each takes several values, as 0 5 10, 0,5,10 or 0:5:10"
    )
    real = parser.add_argument_group("real hardware, whose full power --peak-db sets the level")
    for name, axis in AXES.items():
        if name == "size":
            add_sizes(axes, axis.parameter.default)
        elif name == "power_db":
            add_budget(axes, "budgets for the mean power, in place of target SNRs", True)
        else:
            group = real if name == "peak_db" or axis.applies is has_hardware else axes
            add_flag(group, axis.parameter, several=True)
    length = parser.add_argument_group("the random numbers, and the length of a point")
    for parameter in declared(Experiment).values():
        add_flag(length, parameter)
    add_channel_file(parser)
    add_run_options(parser, "wcslp-sweep")


def add_run_options(parser: argparse.ArgumentParser, folder: str) -> None:
    option(parser, "--out", Path(folder), "the results folder", metavar="FOLDER", type=Path)
    parser.add_argument("--jobs", type=count, help="local processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(options: argparse.Namespace) -> None:
    o = options
    given = with_defaults({name: getattr(o, name) for name in o.given} | {"size": sizes_of(o)})
    points = grid(given)
    tables = {s: table for s in given["size"] if (table := read_channel_file(o, s)) is not None}
    rows = run_experiment(Experiment(points, tables, **pick(Experiment, given)), o)
    print_rows(rows)
    if len(o.power_db or o.peak_db or ()) > 1:
        _print_needs(rows)


def run_experiment(experiment: Experiment, options: argparse.Namespace) -> list[Row]:
    from .._sweep.plots import write_plots
    from .._sweep.run import run as run_sweep

    try:
        results = run_sweep(experiment, options.out, options.jobs, options.scheduler)
    except KeyboardInterrupt:
        print("Interrupted and saved. Repeat the command to resume.", file=sys.stderr)
        raise
    rows, every = results.rows(asked=True), results.rows()
    alike = [row for row in every if level_of(row) == level_of(rows[0])]
    names = ", ".join(file.name for file in write_plots(alike, options.out))
    print(f"Wrote results.csv, {names} to {options.out}", file=sys.stderr)
    if more := len(every) - len(rows):
        print(f"It also keeps {more} points from earlier commands.", file=sys.stderr)
    if missing := sum(math.isnan(row["rate"]) for row in rows):
        print(
            f"{missing} points have no rate: format version 1 could overstate it. "
            "Their counts are whole; to measure the rate, run the sweep into another folder.",
            file=sys.stderr,
        )
    return rows


def _varying(rows: list[Row]) -> list[str]:
    """The method, and each other parameter that varies."""
    names = (name for name in COLUMNS if len({row[name] for row in rows}) > 1)
    return list(dict.fromkeys(["method", *names]))


def print_rows(rows: list[Row]) -> None:
    print_table(
        rows,
        {
            **dict.fromkeys(_varying(rows)),
            "BER (95 % interval)": ber_text,
            "power, dB": lambda row: decibels(row["median_power"]),
            "rate": lambda row: number_text(row["rate"], ".3f"),
            "bit-wise": lambda row: number_text(row["bitwise_rate"], ".3f"),
            "efficiency": lambda row: number_text(row["energy_efficiency"], ".4f"),
            "channels": None,
        },
    )


def _print_needs(rows: list[Row]) -> None:
    level = level_of(rows[0])
    along = (level, "epsilon") if level == "peak_db" else (level,)  # a fitted ε follows the level
    names = [name for name in _varying(rows) if name not in along]
    needs = []
    for key, curve in grouped(rows, lambda row: tuple(row[name] for name in names)).items():
        bits = constellation(curve[0]["constellation"]).bits_per_symbol
        rates = [(row[level], row["bitwise_rate"] / bits) for row in curve]
        found = {"BER 1e-3": power_at_ber([(row[level], row["ber"]) for row in curve], 1e-3)}
        found |= {f"rate {text}": power_reaching(rates, r) for text, r in _CODE_RATES.items()}
        needs.append(
            dict(zip(names, key, strict=True))
            | {k: number_text(db, ".1f") for k, db in found.items()}
        )
    print("\nPower needed, in dB: uncoded, and with an ideal binary code (- is outside the sweep)")
    print_table(needs, dict.fromkeys(needs[0]))
