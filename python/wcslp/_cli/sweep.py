"""Compare precoders over a grid of parameters.

Every combination of the values given is one point. Repeat a command to resume it, and give more
points or channels to extend it. With a power budget, the defaults become wc-slp, rzf (MMSE), slp
and zf, at automatic β, and no point stops early. With hardware they are wc-slp and rzf, with no w.
With a code rate they are wc-vp, wc-slp and rzf-unit, with no w, at powers from 6 to 30 dB.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from .._parameters import declared
from .._scoring.curves import power_at_ber, power_reaching
from .._sweep.axes import AXES, COLUMNS, Row, has_hardware, rate_text
from .._sweep.call import run_sweep
from .._sweep.curves import CAPACITY, best_throughputs, grouped, level_of
from .._sweep.experiment import Experiment
from .._symbols.constellations import constellation
from . import options
from .options import count
from .tables import ber_text, decibels, number_text, print_table

_CODE_RATES = 1 / 2, 2 / 3, 3 / 4, 9 / 10


def add_options(parser: argparse.ArgumentParser) -> None:
    axes = parser.add_argument_group(
        "the grid; each takes several values, written 0 5 10, or 0,5,10, or FIRST:STEP:LAST"
    )
    real = parser.add_argument_group("a DAC and an amplifier; full power is antennas × peak²")
    for key, axis in AXES.items():
        if key == "size":
            options.add_sizes(axes, axis.parameter.default)
        elif key == "power_db":
            options.add_budget(axes, "budgets for the mean power, in place of target SNRs", True)
        else:
            group = real if key == "peak_db" or axis.applies is has_hardware else axes
            options.add_flag(group, axis.parameter, several=True)
    length = parser.add_argument_group("the random numbers, and the length of a point")
    for parameter in declared(Experiment).values():
        options.add_flag(length, parameter)
    options.add_channel_file(parser)
    add_run_options(parser, "wcslp-sweep")


def add_run_options(parser: argparse.ArgumentParser, folder: str) -> None:
    options.option(parser, "--out", Path(folder), "the results folder", metavar="FOLDER", type=Path)
    options.option(parser, "--jobs", None, "local processes (default: one per core)", type=count)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(o: argparse.Namespace) -> None:
    given = {key: getattr(o, key) for key in o.given if key in AXES | declared(Experiment)}
    given["size"] = options.sizes_of(o)
    rows = run_saved(o, channels=o.channels, file_options=options.file_options(o), **given)
    print_rows(rows)
    if (level := level_of(rows[0])) != "snr_db" and level in _varying(rows):
        _print_needs(rows, level)
    if o.code_rate and level == "power_db" and {"constellation", "code_rate"} & {*_varying(rows)}:
        _print_best(rows)


def run_saved(o: argparse.Namespace, *grids: Row, **keywords: Any) -> list[Row]:
    try:
        return run_sweep(*grids, out=o.out, jobs=o.jobs, scheduler=o.scheduler, **keywords)
    except KeyboardInterrupt:
        print("Interrupted and saved. Repeat the command to resume.", file=sys.stderr)
        raise


def _varying(rows: list[Row]) -> list[str]:
    """The method, and each parameter that varies within one method, or for β at all."""
    groups = grouped(rows, lambda row: row["method"]).values()
    varying = {name for name in COLUMNS for some in groups if len({r[name] for r in some}) > 1}
    varying |= {"beta"} if len({row["beta"] for row in rows}) > 1 else set()
    return ["method", *(name for name in COLUMNS if name in varying)]


def print_rows(rows: list[Row]) -> None:
    figures: Row = {
        "BER (95 % interval)": ber_text,
        "power, dB": lambda row: decibels(row["median_power"]),
        "rate": lambda row: number_text(row["rate"], ".3f"),
        "bit-wise": lambda row: number_text(row["bitwise_rate"], ".3f"),
        "efficiency": lambda row: number_text(row["energy_efficiency"], ".4f"),
    }
    if rows[0]["code_rate"]:
        figures = {
            "block error rate (95 % interval)": lambda row: ber_text(row, "bler"),
            "throughput": lambda row: f"{row['throughput']:.3f}",
        }
    print_table(rows, {**dict.fromkeys(_varying(rows)), **figures, "channels": None})


def _print_needs(rows: list[Row], level: str) -> None:
    along = (level, "epsilon") if level == "peak_db" else (level,)  # a fitted ε follows the level
    names = [name for name in _varying(rows) if name not in along]
    needs = []
    for key, curve in grouped(rows, lambda row: tuple(row[name] for name in names)).items():
        found = {goal: number_text(db, ".1f") for goal, db in _needs(curve, level).items()}
        needs.append(dict(zip(names, key, strict=True)) | found)
    kinds = "" if rows[0]["code_rate"] else ": uncoded, and with an ideal binary code"
    print(f"\nPower needed, in dB{kinds} (a dash needs a wider or finer sweep)")
    print_table(needs, dict.fromkeys(needs[0]))


def _needs(curve: list[Row], level: str) -> dict[str, float]:
    if curve[0]["code_rate"]:
        return {"10 % block errors": power_at_ber([(r[level], r["bler"]) for r in curve], 0.1)}
    bits = constellation(curve[0]["constellation"]).bits_per_symbol
    rates = [(row[level], row["bitwise_rate"] / bits) for row in curve]
    found = {"BER 1e-3": power_at_ber([(row[level], row["ber"]) for row in curve], 1e-3)}
    return found | {f"rate {rate_text(r)}": power_reaching(rates, r) for r in _CODE_RATES}


def _print_best(rows: list[Row]) -> None:
    best = [row for row in best_throughputs(rows) if row["method"] != CAPACITY]
    columns: Row = {n: None for n in _varying(best) if n not in ("constellation", "code_rate")}
    columns["throughput"] = lambda row: f"{row['throughput']:.2f}"
    columns["with"] = lambda row: f"{row['constellation']} {rate_text(row['code_rate'])}"
    columns["capacity"] = lambda row: f"{row['capacity']:.2f}"
    print("\nThe best throughput, in bits per symbol and user")
    print_table(sorted(best, key=lambda row: row["power_db"]), columns)
