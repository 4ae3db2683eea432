"""Compare precoders over a grid of parameters.

Every combination of the values given is one point. Repeat a command to resume it, and give more
points or channels to extend it. With a power budget, the defaults become wc-slp, rzf (MMSE), slp
and zf, at automatic β, and no point stops early. With hardware they are wc-slp and rzf, with no w.
"""

import argparse
import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .._channels.emulator import DISTORTION_MODELS
from .._channels.hardware import AMPLIFIERS
from .._parameters import AUTO
from .._precoding.methods import TABLE
from .._scoring.curves import power_at_ber, power_reaching
from .._sweep.curves import level_of
from .._sweep.experiment import LIMITS, Experiment, grid, hardware_levels
from .._symbols.constellations import constellation
from .options import (
    add_budget,
    add_channel_file,
    add_sizes,
    count,
    name,
    number_or_auto,
    option,
    read_channel_file,
    sizes_of,
)
from .tables import ber_text, decibels, number_text, print_table

Row = dict[str, Any]
_CODE_RATES = {"1/2": 1 / 2, "2/3": 2 / 3, "3/4": 3 / 4, "9/10": 9 / 10}


def add_options(parser: argparse.ArgumentParser) -> None:
    axes = parser.add_argument_group(
        "the grid; each takes several values, as 0 5 10, 0,5,10 or 0:5:10"
    )
    option(axes, "--method", ["wc-slp", "slp", "zf"], "precoders", choices=TABLE)
    option(axes, "--beta", [1.0, 10.0, 100.0], "penalties, inf or auto", type=number_or_auto)
    option(axes, "--snr-db", [0.0, 5.0, 10.0, 15.0], "target SNRs")
    add_budget(axes, "budgets for the mean power, in place of target SNRs", True)
    add_sizes(axes, [(8, 8)])
    option(axes, "--constellation", ["qpsk"], "names")
    option(axes, "--distortion-model", ["gaussian"], "kinds of w", choices=DISTORTION_MODELS)
    option(axes, "--distortion-var", [0.02], "complex variances of Gaussian w")
    text = "radii (default: one that holds 99 %% of the Gaussian w, and of unknown hardware's)"
    option(axes, "--epsilon", [None], text, type=float)
    option(axes, "--estimation-error", [0.0], "variances of the error on each entry of H")
    real = parser.add_argument_group("real hardware; each takes several values too")
    text = "its full power, antennas × peak², in place of target SNRs or budgets"
    option(real, "--peak-db", None, text, type=float, several=True, metavar="DB")
    option(real, "--dac-bits", [None], "1 to 8, or none", type=_bits, metavar="BITS")
    option(real, "--amplifier", ["clip"], "which saturates at the peak", choices=AMPLIFIERS)
    option(real, "--limit", ["known"], "to the precoder", choices=LIMITS)
    text = "of the mean power; auto is the best level under a known limit"
    option(real, "--backoff-db", [AUTO], text, type=number_or_auto, metavar="DB")
    length = parser.add_argument_group("the length of a point")
    option(length, "--target-errors", 1000, "stop at this many bit errors; 0 for never")
    option(length, "--min-channels", 200, "but not before this many, as errors cluster", type=count)
    option(length, "--max-channels", 2000, "stop here at the latest", type=count)
    option(length, "--symbols", 500, "symbol vectors per channel", type=count)
    add_channel_file(parser)
    add_run_options(parser, "wcslp-sweep")


def _bits(text: str) -> int | None:
    return None if name(text) == "none" else count(text)


def add_run_options(parser: argparse.ArgumentParser, folder: str) -> None:
    option(parser, "--seed", 0, "of all random numbers")
    option(parser, "--out", Path(folder), "the results folder", metavar="FOLDER", type=Path)
    parser.add_argument("--jobs", type=count, help="local processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(options: argparse.Namespace) -> None:
    o = options
    if len({"snr_db", "power_db", "peak_db"} & set(o.given)) > 1:
        raise ValueError("each sets the level, so give --snr-db, or a power or peak, not both")
    if not o.peak_db and {"dac_bits", "amplifier", "limit", "backoff_db"} & set(o.given):
        raise ValueError("--dac-bits, --amplifier, --limit and --backoff-db need --peak-db")
    # Under a budget errors come from rare channels, and stopping just after one would inflate BER.
    usual: dict[str, Any] = {
        "method": ["wc-slp", "rzf", "slp", "zf"],
        "beta": [AUTO],
        "target_errors": 0,
    }
    if o.peak_db:
        usual |= {"method": ["wc-slp", "rzf"], "distortion_model": ["none"]}
        usual |= {"distortion_model": ["gaussian"]} if "distortion_var" in o.given else {}
    if o.power_db or o.peak_db:
        vars(o).update({key: value for key, value in usual.items() if key not in o.given})
    sizes = sizes_of(o)
    points = grid(
        o.method,
        o.beta,
        o.snr_db,
        sizes,
        o.constellation,
        o.distortion_model,
        o.distortion_var,
        o.epsilon,
        o.estimation_error,
        o.power_db or (),
        hardware_levels(o.peak_db or (), o.dac_bits, o.amplifier, o.backoff_db, o.limit),
    )
    tables = {s: table for s in sizes if (table := read_channel_file(o, s)) is not None}
    experiment = Experiment(
        points, o.max_channels, o.symbols, o.seed, o.target_errors, o.min_channels, tables
    )
    rows = run_experiment(experiment, o)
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
    rows, every = results.asked_rows(), results.rows()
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


def _parameters(rows: list[Row], but: str = "") -> dict[str, Callable[[Row], str]]:
    """A column for the method, and for each parameter that varies."""
    names = ["method", "beta", "snr_db", "power_db", "n_users", "n_antennas", "constellation"]
    names += ["distortion_model", "distortion_var", "epsilon", "estimation_error"]
    names += ["peak_db", "dac_bits", "amplifier", "limit", "backoff_db"]
    return {
        key: partial(lambda key, row: number_text(row[key]), key)
        for key in names
        if key == "method" or (key != but and len({row[key] for row in rows}) > 1)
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
    level = level_of(rows[0])
    parameters = _parameters(rows, but=level)
    if level == "peak_db":  # a fitted ε follows the level
        parameters.pop("epsilon", None)
    curves: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        curves.setdefault(tuple(text(row) for text in parameters.values()), []).append(row)

    def uncoded(curve: list[Row]) -> str:
        return _shown(power_at_ber([(r[level], r["ber"]) for r in curve], 1e-3), ".1f")

    def coded(code_rate: float, curve: list[Row]) -> str:
        bits = code_rate * constellation(curve[0]["constellation"]).bits_per_symbol
        return _shown(power_reaching([(r[level], r["bitwise_rate"]) for r in curve], bits), ".1f")

    print("\nPower needed, in dB: uncoded, and with an ideal binary code (- is outside the sweep)")
    print_table(
        list(curves.values()),
        {
            **{key: partial(lambda f, curve: f(curve[0]), f) for key, f in parameters.items()},
            "BER 1e-3": uncoded,
            **{f"rate {text}": partial(coded, share) for text, share in _CODE_RATES.items()},
        },
    )
