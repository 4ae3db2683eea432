"""Measure speed, beside general solvers and GNU Radio's own blocks.

Run it while the machine is otherwise idle. Only ratios within one run are worth comparing.
"""

import argparse
import importlib
import json
import math
import os
import sys
import warnings
from typing import Any

from .. import _checks
from .._link.ofdm.frame import OfdmParameters
from .._parameters import declared, pick
from .._simd import simd_path
from .install import require_gnuradio
from .options import add_flag, add_sizes, count, option, sizes_of
from .tables import number_text, print_table

# The module of each table's function, which yields its rows. The docstring is its title.
_TABLES = {
    **dict.fromkeys(("core", "limits", "stack", "vp_stack"), "wcslp._bench.precoding"),
    "flowgraph": "wcslp._cli.flowgraphs.speed",
    **dict.fromkeys(("ofdm", "coding", "sample_rate"), "wcslp._cli.flowgraphs.ofdm_speed"),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    text = "six sizes, three constellations, three β; takes minutes"
    parser.add_argument("--full", action="store_true", help=text)
    option(parser, "--only", None, "the tables to measure", several=True, type=str, choices=_TABLES)
    add_sizes(parser, None)
    option(parser, "--seconds", 2.0, "the time given to each flowgraph; 0 for none")
    option(parser, "--repeats", 9, "runs of each solver, of which the median counts", type=count)
    parser.add_argument("--json", action="store_true", help="print JSON, not tables")
    frame = parser.add_argument_group("the OFDM frame, for the table sample_rate")
    for parameter in declared(OfdmParameters).values():
        add_flag(frame, parameter)


def run(options: argparse.Namespace) -> None:
    from .._bench.rivals import INSTALLED

    if not 0 <= options.seconds < math.inf:
        raise ValueError(f"--seconds must be 0 or more, got {options.seconds}")
    options.sizes = [_checks.size(*size) for size in sizes_of(options)]
    OfdmParameters(**pick(OfdmParameters, vars(options)))  # refuses now, and not after two minutes
    wanted = [_checks.choice("--only", name, _TABLES) for name in options.only or _TABLES]
    if missing := {"daqp", "cvxpy"} - set(INSTALLED):
        print(f'Without {" and ".join(sorted(missing))}: pip install ".[bench]"', file=sys.stderr)
    # GNU Radio would log into the report, and warn of the jumps in replayed signals.
    os.environ.update(GR_CONF_LOG_LOG_FILE="stderr", GR_CONF_LOG_LOG_LEVEL="error")
    try:
        if options.seconds:
            require_gnuradio()
    except ValueError as error:
        options.seconds = 0
        print(f"No flowgraphs are measured: {error}", file=sys.stderr)
    warnings.filterwarnings("ignore", module="cvxpy")
    report: dict[str, Any] = {"simd": simd_path(), **{name: [] for name in _TABLES}}
    for name in (name for name in wanted if options.seconds or "_bench" in _TABLES[name]):
        measure = getattr(importlib.import_module(_TABLES[name]), name)
        report[name] = list(measure(options))
        if not options.json:
            print(f"\n{measure.__doc__} [{name}, {simd_path()}]")
            _print(report[name])
    if options.json:
        print(json.dumps(report, indent=1))


def _print(rows: list[dict[str, Any]]) -> None:
    keys = dict.fromkeys(key for row in rows for key in row)
    titles = {key.replace("times_", "× ").replace("_", " "): key for key in keys}
    cells = [{title: _text(row.get(key)) for title, key in titles.items()} for row in rows]
    print_table(cells, dict.fromkeys(titles))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(map(_text, value.values()))
    return number_text(value, ",.0f" if isinstance(value, float) and value >= 100 else ".3g")
