"""Run the closed loop on the emulated radio: sounding, feedback, precoding and BER.

No real radio is opened. The link starts with no channel knowledge. If it fails, the likely
cause is named; the exit status is 1 if a user found no frame at all.
"""

import argparse
import json
import math
import sys
from functools import partial
from typing import Any

from .._link.ofdm.frame import OfdmParameters
from .._link.run import PER_USER, RADIO, RunParameters, run_link
from .._link.sender_parameters import PRECODING, OfdmSenderParameters
from .._parameters import AUTO, declared
from .._precoding.methods import TABLE
from .install import require_gnuradio
from .options import add_budget, add_flag, add_size, budget, name, option, size_of
from .tables import decibels, print_table

_RUN = declared(RunParameters)
_OFDM = declared(OfdmParameters) | {"peak_mode": declared(OfdmSenderParameters)["peak_mode"]}


def add_options(parser: argparse.ArgumentParser) -> None:
    for key in "waveform", "frames", "seed":
        add_flag(parser, _RUN[key])
    add_size(parser, (3, 4))
    option(parser, "--constellation", "qpsk", "its name")
    add_flag(parser, PRECODING["method"], choices=TABLE, type=name)
    text = "The penalty, or auto, which is the default with a power or OFDM."
    add_flag(parser, PRECODING["beta"]._replace(help=text, default=1000.0))
    option(parser, "--snr-db", None, "target SNR (default: 13 for QPSK, or more)", type=float)
    add_budget(parser, "or a budget for the payload's mean total power, where full scale is 1")
    for key in "distortion_var", "estimation_error", "epsilon", "calibration":
        add_flag(parser, PRECODING[key])
    parser.add_argument("--json", action="store_true", help="print JSON, not a table")
    parser.add_argument("--record", metavar="FILE.npy", help="write the measured channels")
    how = parser.add_mutually_exclusive_group()
    add_flag(how, _RUN["perfect"])
    how.add_argument(
        "--flowgraph",
        action="store_true",
        help="run GNU Radio blocks; the scheduler then adds a varying feedback delay",
    )
    ofdm = parser.add_argument_group("OFDM; the radio's symbol rate is then the sample rate")
    for key, each in _OFDM.items():
        add_flag(ofdm, each._replace(name=key.removeprefix("n_")), dest=key)
    radio = parser.add_argument_group("the emulated radio")
    for each in *RADIO.values(), _RUN["feedback_delay"], _RUN["feedback_loss"]:
        add_flag(radio, each)


def run(options: argparse.Namespace) -> int:
    o = options
    if o.power_db is not None and o.snr_db is not None:
        raise ValueError("a budget sets the level, so give --snr-db or a power, not both")
    if not (ofdm := o.waveform == "ofdm") and _OFDM.keys() & o.given:
        raise ValueError("--tones, --prefix, --symbols and --peak-mode need --waveform ofdm")
    names = [*_RUN, *PRECODING, *RADIO, *(_OFDM if ofdm else ())]
    keywords = {key: value for key, value in vars(o).items() if key in names}
    keywords["power"] = budget(o.power_db)
    if (ofdm or o.power_db is not None) and "beta" not in o.given:
        keywords["beta"] = AUTO
    if o.record and (o.perfect or o.flowgraph):
        raise ValueError("--record needs the plain loop; in a flowgraph, use a channel_recorder")
    if o.flowgraph:
        require_gnuradio()
        from .flowgraphs.link import run_blocks

        report = run_blocks(size_of(o), keywords)
    else:
        report = run_link(*size_of(o), record=o.record, **keywords)
    if o.record:
        files = report["recorded_files"] or "no file"
        print(f"recorded {report['recorded_channels']} channels to {files}", file=sys.stderr)
    report.pop("frame_ber", None)
    report |= {
        key: [None if math.isnan(each) else each for each in report[key]] for key in PER_USER
    }
    if o.json:
        head = {"format": "wcslp-link", "version": 1, "radio": "emulated", "seed": o.seed}
        print(json.dumps(head | {"waveform": o.waveform} | report, allow_nan=False))
    else:
        _print(report)
    for user, cause in enumerate(report["diagnosis"]):
        if cause:
            print(f"user {user} fails; the likely cause is {cause}", file=sys.stderr)
    if report["warning"]:
        print(report["warning"], file=sys.stderr)
    return 0 if all(report["frames"]) else 1


def _print(report: dict[str, Any]) -> None:
    def cell(name: str, user: int) -> object:
        value = report[name][user]
        return f"{value:.3g}" if isinstance(value, float) else "-" if value is None else value

    print_table(
        range(len(report["ber"])),
        {"user": str, **{name: partial(cell, name) for name in PER_USER}},
    )
    print(
        f"power {decibels(report['power'])} dB, "
        f"peak {report['peak']:.3f} of full scale, back-off up to {report['backoff_db']:.1f} dB, "
        f"overhead {report['overhead']:.0%}, "
        f"{report['symbols_per_second']:,.0f} symbols/s for the whole emulated loop"
    )
