"""Run the closed loop on the emulated radio: sounding, feedback, precoding and BER.

No real radio is opened. The link starts with no channel knowledge. If it fails, the likely
cause is named; the exit status is 1 if a user found no frame at all.
"""

import argparse
import contextlib
import json
import math
import os
import sys
from typing import Any

from .._channels.files import load_channels
from .._channels.multipath import taps_of
from .._link.ofdm.frame import OfdmParameters
from .._link.run import PER_USER, RADIO, RunParameters, run_link
from .._link.sender_parameters import PRECODING, OfdmSenderParameters
from .._parameters import AUTO, declared
from .._precoding.methods import TABLE
from .install import require_gnuradio
from .options import (
    add_budget,
    add_channel_file,
    add_flag,
    add_size,
    budget,
    file_options,
    name,
    option,
)
from .tables import decibels, number_text, print_table

_RUN = declared(RunParameters)
_SENDING = declared(OfdmSenderParameters)
_OFDM = declared(OfdmParameters) | {"peak_mode": _SENDING["peak_mode"]}
_COLUMNS = *PER_USER, "goodput", "lost_packets", "bits_per_symbol", "code_rate"


def add_options(parser: argparse.ArgumentParser) -> None:
    for key in "waveform", "frames", "seed":
        add_flag(parser, _RUN[key])
    add_size(parser, (3, 4))
    option(parser, "--constellation", "qpsk", "its name")
    text = "The precoding method; auto is the default with --adapt."
    add_flag(parser, PRECODING["method"]._replace(help=text), choices=[*TABLE, AUTO], type=name)
    option(parser, "--compare", None, "methods to run in its place", several=True, type=name)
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
    packets = parser.add_argument_group("packets; --adapt implies them, and OFDM")
    packets.add_argument("--packets", action="store_true", help="keep every user's queue full")
    for each in _SENDING["adapt"], _SENDING["code"], _SENDING["retransmit"], _RUN["packet_size"]:
        add_flag(packets, each)
    add_channel_file(parser)
    radio = parser.add_argument_group("the emulated radio")
    for each in *RADIO.values(), _RUN["feedback_delay"], _RUN["feedback_loss"]:
        add_flag(radio, each._replace(default=[0.0]) if each.name == "user_gain_db" else each)


def run(o: argparse.Namespace) -> int:
    if o.power_db is not None and o.snr_db is not None:
        raise ValueError("a budget replaces the target, so give --snr-db or a power, not both")
    o.waveform = "ofdm" if o.adapt and "waveform" not in o.given else o.waveform
    if not (ofdm := o.waveform == "ofdm") and (o.adapt or _OFDM.keys() & o.given):
        raise ValueError(
            "--adapt, --tones, --prefix, --symbols and --peak-mode need --waveform ofdm"
        )
    names = [*_RUN, *PRECODING, *RADIO, "code", "retransmit", *([*_OFDM, "adapt"] if ofdm else ())]
    keywords = {key: value for key, value in vars(o).items() if key in names}
    keywords |= {"power": budget(o.power_db), "channel": None}
    if (ofdm or o.power_db is not None) and "beta" not in o.given:
        keywords["beta"] = AUTO
    if o.packets or o.adapt or o.retransmit or o.code != "none":
        keywords["payload"] = "packets"
    if reading := file_options(o):
        keywords["channel"] = _channel(o, reading)
    methods = o.compare or [AUTO if o.adapt and "method" not in o.given else o.method]
    if o.record and (o.perfect or o.flowgraph or o.compare):
        raise ValueError(
            "--record needs the plain loop and one method; in a flowgraph, use a channel_recorder"
        )
    reports = [_report(o, keywords | {"method": method}) for method in methods]
    if o.compare and not o.json:
        columns: dict[str, Any] = {
            "method": None,
            "power_db": lambda report: decibels(report["power"]),
            "ber": lambda report: f"{sum(report['bit_errors']) / max(sum(report['bits']), 1):.3g}",
        }
        if "payload" in keywords:
            columns["goodput"] = lambda report: f"{sum(report['goodput']):.2f}"
            columns["least_user"] = lambda report: f"{min(report['goodput']):.2f}"
            columns["lost_packets"] = lambda report: sum(report["lost_packets"])
        print_table(reports, columns)
    elif not o.json:
        _print(reports[0])
    return 0 if all(all(report["frames"]) for report in reports) else 1


def _channel(o: argparse.Namespace, reading: dict[str, Any]) -> Any:
    """The seed picks one from the file. OFDM takes all its subcarriers, if it has any."""
    with contextlib.suppress(ValueError):  # a real fault is raised again below
        if o.waveform == "ofdm":
            table = load_channels(o.channels, o.users, o.antennas, tones=True, **reading)
            return taps_of(table[o.seed % len(table), None])[0]
    table = load_channels(o.channels, o.users, o.antennas, **reading)
    return table[o.seed % len(table)]


def _report(o: argparse.Namespace, keywords: dict[str, Any]) -> dict[str, Any]:
    """Runs one method, and prints its warnings, and its JSON if that is wanted."""
    if o.flowgraph:
        os.environ["GR_CONF_LOG_LOG_FILE"] = "stderr"  # or GNU Radio would log into the report
        require_gnuradio()
        from .flowgraphs.link import run_blocks

        report = run_blocks((o.users, o.antennas), keywords)
    else:
        report = run_link(o.users, o.antennas, record=o.record, **keywords)
    if o.record:
        files = report["recorded_files"] or "no file"
        print(f"recorded {report['recorded_channels']} channels to {files}", file=sys.stderr)
    report.pop("frame_ber", None)
    report["method"] = keywords["method"]
    report |= {
        key: [None if math.isnan(each) else each for each in report[key]] for key in PER_USER
    }
    if o.json:
        head = {"format": "wcslp-link", "version": 1, "radio": "emulated", "seed": o.seed}
        print(json.dumps(head | {"waveform": o.waveform} | report, allow_nan=False))
    for user, cause in enumerate(report["diagnosis"]):
        if cause:
            print(f"user {user} fails; the likely cause is {cause}", file=sys.stderr)
    if report["warning"]:
        print(report["warning"], file=sys.stderr)
    return report


def _print(report: dict[str, Any]) -> None:
    users = {key: [number_text(x, ".3g") for x in report[key]] for key in _COLUMNS if key in report}
    columns = {key: cells.__getitem__ for key, cells in users.items()}
    print_table(range(len(report["ber"])), {"user": str, **columns})
    print(
        f"power {decibels(report['power'])} dB, "
        f"peak {report['peak']:.3f} of full scale, back-off up to {report['backoff_db']:.1f} dB, "
        f"overhead {report['overhead']:.0%}, "
        f"{report['symbols_per_second']:,.0f} symbols/s for the whole emulated loop"
    )
