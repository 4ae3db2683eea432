"""Measure speed, beside general solvers and GNU Radio's linear precoder.

Run it while the machine is otherwise idle. Only ratios within one run are worth comparing.
"""

import argparse
import itertools
import json
import math
import sys
from typing import Any

from tqdm import tqdm

from .._bench.case import Case
from .._simd import PATHS, simd_path
from .install import require_gnuradio
from .options import add_sizes, count, option, sizes_of
from .tables import print_table

_SIZES = [(2, 2), (4, 4), (8, 8), (16, 16), (8, 64), (32, 64)]
_STACK_SIZES, _FRAME_SIZES = [(8, 8), (4, 4), (16, 64)], [(2, 4), (4, 4)]
_STACK_METHODS = ("wc-slp", "qpsk"), ("wc-vp", "64qam")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--full",
        action="store_true",
        help="six sizes, three constellations, three β; takes minutes",
    )
    add_sizes(parser, None)
    option(parser, "--seconds", 2.0, "the length of each flowgraph run; 0 for none")
    option(parser, "--repeats", 9, "runs of each solver, of which the median counts", type=count)
    parser.add_argument("--json", action="store_true", help="print JSON, not tables")


def run(options: argparse.Namespace) -> None:
    from .._bench import core, limits, rivals, stack

    if not 0 <= options.seconds < math.inf:
        raise ValueError(f"--seconds must be 0 or more, got {options.seconds}")
    sizes = sizes_of(options) or (_SIZES if options.full else [(8, 8), (4, 4)])
    names, betas = (
        (["qpsk", "8psk", "16qam"], [1, 10, math.inf]) if options.full else (["qpsk"], [10])
    )
    cases = [
        Case(k, n, name, beta) for (k, n), name, beta in itertools.product(sizes, names, betas)
    ]
    if missing := {"daqp", "cvxpy"} - set(rivals.installed()):
        print(f'Without {" and ".join(sorted(missing))}: pip install ".[bench]"', file=sys.stderr)
    flowgraphs = options.seconds > 0
    try:
        if flowgraphs:
            require_gnuradio()
    except ValueError as error:
        flowgraphs = False
        print(f"No flowgraphs are measured: {error}", file=sys.stderr)
    paths = list(dict.fromkeys([simd_path(), *PATHS[:2]]))  # for stacks, which take long
    report: dict[str, Any] = {
        "simd": simd_path(),
        "core": [],
        "stack": [],
        "more_stacks": [],
        "limits": limits.measure(PATHS, options.repeats),
        "peak_stack": stack.under_a_peak(paths, min(options.repeats, 5)),
        "flowgraph": [],
        "ofdm": [],
        "coding": [],
    }
    for case in tqdm(cases, unit=" cases", leave=False, disable=None):
        report["core"] += core.measure(case, PATHS, options.repeats)
        if flowgraphs:
            report["flowgraph"] += _flowgraph_rows(case, options.seconds)
    for size, shapes in (stack.LTE, _STACK_SIZES), (stack.FRAME, _FRAME_SIZES):
        for shape, (method, name) in itertools.product(sizes_of(options) or shapes, _STACK_METHODS):
            row = stack.measure(Case(*shape, name), method, size, paths, options.repeats)
            report["stack" if (size, method) == (stack.LTE, "wc-slp") else "more_stacks"] += [row]
    if flowgraphs:
        from .flowgraphs import coding_speed, ofdm_speed

        report["ofdm"] = ofdm_speed.measure(options.seconds)
        report["coding"] = coding_speed.measure(options.repeats)
    if options.json:
        print(json.dumps(report, indent=1))
    else:
        _print(report)


def _flowgraph_rows(case: Case, seconds: float) -> list[dict[str, Any]]:
    from .._bench.core import changing_rate
    from .flowgraphs.speed import linear_speed, one_core, precoder_speed

    linear = linear_speed(case, seconds)
    rows = []
    for mode in ("fixed", "changing"):
        before = changing_rate(case, 15)
        speed = precoder_speed(case, mode == "changing", seconds)
        ratio = {"linear_rate": linear, "times_linear": speed["rate"] / linear}
        if mode == "changing":
            between = changing_rate(case, 15)
            with one_core():
                alone = precoder_speed(case, True, seconds)["rate"]
            ratio["times_core"] = 2 * speed["rate"] / (before + between)
            ratio["times_core_on_one_core"] = 2 * alone / (between + changing_rate(case, 15))
        rows.append({"case": str(case), "channel": mode, **speed, **ratio})
    return rows


def _print(report: dict[str, Any]) -> None:
    common = {"case": lambda row: row["case"], "channel": lambda row: row["channel"]}
    print("Core, one thread, set-up counted. A changing channel lasts 500 vectors.")
    print_table(
        report["core"],
        {
            **common,
            "solver": lambda row: row["solver"],
            "vectors/s": lambda row: f"{row['rate']:,.0f}",
            "× SciPy": lambda row: f"{row['times_scipy']:.4g}",
            "worst error": lambda r: f"{r['worst_error']:.0e}" if r["worst_error"] else "reference",
            "in float64": lambda row: f"{row['float64']:.2%}" if "float64" in row else "",
        },
    )
    print(f"\nStacks of channels × vectors, {report['simd']}, set-up counted.")
    print_table(
        report["stack"] + report["more_stacks"],
        {
            "case": common["case"],
            "method": lambda row: row["method"],
            "stack": lambda row: "{} × {}".format(*row["size"]),
            "vectors/s": lambda row: f"{row['rate']:,.0f}",
            "× NumPy linear": lambda row: ", ".join(
                f"{ratio:.2f} {path}" for path, ratio in row["times_numpy_by_path"].items()
            ),
            "with a budget": lambda row: f"{row['times_numpy_with_budget']:.2f}",
            "2 threads": lambda row: f"{row['two_threads']:.2f} ×",
            "2 separate calls": lambda row: f"{row['two_cores']:.2f} ×",
            "worst error": lambda r: f"{r['worst_error']:.0e}" if r["worst_error"] else "",
            "MiB, and at 10 ×": lambda row: ", ".join(f"{mib:.1f}" for mib in row["mib"].values()),
        },
    )
    print("\nUnder a limit, at the automatic level, with a new channel every 500 vectors.")
    print_table(
        report["limits"],
        {
            "case": common["case"],
            "solver": lambda row: row["solver"],
            "vectors/s": lambda row: f"{row['rate']:,.0f}",
            "× rival": lambda r: f"{r['times_rival']:,.1f} × {r['rival']}" if r["rival"] else "",
            "set-up and level": lambda row: f"{row['level_share']:.0%} of the time",
            "cost over CVXPY's": lambda r: f"{r['cost_excess']:.0e}" if r["cost_excess"] else "",
        },
    )
    print("\nA stack of 1,200 × 13 under a peak, beside a search for each channel's level.")
    print_table(
        report["peak_stack"],
        {
            "case": common["case"],
            "solver": lambda row: row["solver"],
            "vectors/s": lambda row: f"{row['rate']:,.0f}",
            "× a search for each": lambda row: f"{row['times_each']:.1f}",
            "with gains": lambda row: f"{row['times_each_with_gains']:.1f}",
        },
    )
    if report["flowgraph"]:
        print(f"\nFlowgraph, {report['simd']}. multiply_matrix_cc always has a fixed matrix.")
        print_table(
            report["flowgraph"],
            {
                **common,
                "vectors/s": lambda row: f"{row['rate']:,.0f}",
                "multiply_matrix_cc": lambda row: f"{row['linear_rate']:,.0f}",
                "ratio": lambda row: f"{row['times_linear']:.2f}",
                "× core, all on one core": lambda row: ", ".join(
                    f"{row[key]:.2f}" for key in row if key.startswith("times_core")
                ),
                "work() 99.9 %, ms": lambda row: f"{1e3 * row['work_p999']:.2f}",
                "items/call": lambda row: f"{row['items_per_call']:.0f}",
                "calls": lambda row: row["work_calls"],
            },
        )
        print("\nOFDM at 4×4 on one core, beside the single-antenna ofdm_tx and ofdm_rx.")
        print_table(
            report["ofdm"],
            {
                "block": lambda row: row["block"],
                "case": common["case"],
                "samples/s, all antennas": lambda row: f"{row['rate']:,.0f}",
                "stock": lambda row: f"{row['stock']:,.0f}",
                "ratio": lambda row: f"{row['times_stock']:.2f}",
            },
        )
        print("\nThe LDPC code 1 dB above its threshold, beside the stock K = 7 Viterbi decoder.")
        print_table(
            report["coding"],
            {
                "case": common["case"],
                "decoded bits/s": lambda row: f"{row['rate']:,.0f}",
                "× Viterbi": lambda row: f"{row['times_viterbi']:.1f}",
                "blocks lost": lambda row: f"{row['lost']:.1%}",
                "encoded bits/s": lambda row: f"{row['encoder']:,.0f}",
            },
        )
