"""Run the closed loop on the emulated radio: sounding, feedback, precoding and BER.

No real radio is opened. The link starts with no channel knowledge. If it fails, the likely
cause is named; the exit status is 1 if a user found no frame at all.
"""

import argparse
import json
import math
import sys
import time
from functools import partial
from typing import Any

from .._link.impairments import IMPAIRMENTS, RadioModel
from .._link.ofdm.frame import OfdmFormat, OfdmParameters
from .._link.sender_parameters import PRECODING, OfdmSenderParameters
from .._link.transmitter import usual_snr_db
from .._parameters import AUTO, declared, pick
from .._precoding.methods import TABLE
from .._precoding.parameters import CommonParameters
from .._precoding.settings import Settings
from .._symbols.alphabets import Alphabets
from .install import require_gnuradio
from .options import add_budget, add_flag, add_size, budget, count, name, option, size_of
from .tables import decibels, print_table

_OFDM = declared(OfdmParameters) | {"peak_mode": declared(OfdmSenderParameters)["peak_mode"]}
_PER_USER = ("ber", "bits", "bit_errors", "frames", "lost_frames", "unserved_frames", "snr_db")


def add_options(parser: argparse.ArgumentParser) -> None:
    waveforms = "single-carrier", "ofdm"
    option(parser, "--waveform", waveforms[0], "ofdm bears echoes", choices=waveforms)
    add_size(parser, (3, 4))
    option(parser, "--constellation", "qpsk", "its name")
    add_flag(parser, PRECODING["method"], choices=TABLE, type=name)
    text = "The penalty, or auto, which is the default with a power or OFDM."
    add_flag(parser, PRECODING["beta"]._replace(help=text, default=1000.0))
    option(parser, "--snr-db", None, "target SNR (default: 13 for QPSK, or more)", type=float)
    add_budget(parser, "or a budget for the payload's mean total power, where full scale is 1")
    for key in "distortion_var", "estimation_error", "epsilon", "calibration":
        add_flag(parser, PRECODING[key])
    option(parser, "--frames", 100, "frames to send", type=count)
    option(parser, "--seed", 0, "of the channel, the impairments and the noise")
    parser.add_argument("--json", action="store_true", help="print JSON, not a table")
    parser.add_argument("--record", metavar="FILE.npy", help="write the measured channels")
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--perfect", action="store_true", help="know H, timing and carrier exactly")
    how.add_argument(
        "--flowgraph",
        action="store_true",
        help="run GNU Radio blocks; the scheduler then adds a varying feedback delay",
    )
    ofdm = parser.add_argument_group("OFDM; the radio's symbol rate is then the sample rate")
    for key, each in _OFDM.items():
        add_flag(ofdm, each._replace(name=key.removeprefix("n_")), dest=key)
    radio = parser.add_argument_group("the emulated radio")
    for key, each in IMPAIRMENTS.items():
        add_flag(radio, each, "radio" * (key == "snr_db"), dest=f"radio_{key}")
    option(radio, "--feedback-delay", 1, "frames")
    option(radio, "--feedback-loss", 0.0, "share of reports lost")


def run(options: argparse.Namespace) -> int:
    o = options
    alphabets = Alphabets(o.constellation, 1).fitting_bytes()
    if o.power_db is not None and o.snr_db is not None:
        raise ValueError("a budget sets the level, so give --snr-db or a power, not both")
    if not (ofdm := o.waveform == "ofdm") and _OFDM.keys() & o.given:
        raise ValueError("--tones, --prefix, --symbols and --peak-mode need --waveform ofdm")
    keywords = {key: value for key, value in vars(o).items() if key in PRECODING or key in _OFDM}
    keywords["power"] = budget(o.power_db)
    if o.snr_db is None:
        keywords["snr_db"] = usual_snr_db(alphabets).item()
    if (ofdm or o.power_db is not None) and "beta" not in o.given:
        keywords["beta"] = AUTO
    report = _measure(o, keywords, {key: getattr(o, f"radio_{key}") for key in IMPAIRMENTS})
    if o.json:
        print(json.dumps(report, allow_nan=False))
    else:
        _print(report)
    for user, cause in enumerate(report["diagnosis"]):
        if cause:
            print(f"user {user} fails; the likely cause is {cause}", file=sys.stderr)
    return 0 if all(report["frames"]) else 1


def _print(report: dict[str, Any]) -> None:
    def cell(name: str, user: int) -> object:
        value = report[name][user]
        return f"{value:.3g}" if isinstance(value, float) else "-" if value is None else value

    print_table(
        range(len(report["ber"])),
        {"user": str, **{name: partial(cell, name) for name in _PER_USER}},
    )
    print(
        f"power {decibels(report['power'])} dB, "
        f"peak {report['peak']:.3f} of full scale, back-off up to {report['backoff_db']:.1f} dB, "
        f"overhead {report['overhead']:.0%}, "
        f"{report['symbols_per_second']:,.0f} symbols/s for the whole emulated loop"
    )


def _measure(
    options: argparse.Namespace, keywords: dict[str, Any], radio: dict[str, Any]
) -> dict[str, Any]:
    from .._link.loop import Loop, PerfectLoop, Scenario  # scipy.signal is slow to import
    from .._link.recording import Recording

    o, shape = options, size_of(options)
    settings = Settings(*shape, **pick(CommonParameters, keywords))
    layout = OfdmFormat(*shape, **pick(OfdmParameters, keywords)) if o.waveform == "ofdm" else None
    feedback = o.feedback_delay, o.feedback_loss
    scenario = Scenario(settings, RadioModel(**radio), o.seed, *feedback, layout, o.peak_mode)
    loop = (PerfectLoop if options.perfect else Loop)(scenario)
    if options.record and (options.perfect or options.flowgraph):
        raise ValueError("--record needs the plain loop; in a flowgraph, use a channel_recorder")
    if options.record:
        loop.recording = Recording(options.record, *scenario.settings.shape)
    if options.flowgraph:
        require_gnuradio()
        from .flowgraphs.link import run_loop

    began = time.perf_counter()
    if options.flowgraph:
        users, sent = run_loop(o, loop.layout, keywords, radio)
    else:
        for _ in range(options.frames):
            loop.step()
        users, sent = loop.finish(), loop.transmitter.stats()
    seconds = time.perf_counter() - began
    if recording := loop.recording:
        files = ", ".join(map(str, recording.files)) or "no file"
        print(f"recorded {recording.channels} channels to {files}", file=sys.stderr)
    symbols = loop.layout.n_samples / loop.layout.samples_per_symbol
    return {
        "format": "wcslp-link",
        "version": 1,
        "radio": "emulated",
        "seed": scenario.seed,
        **{key: [None if math.isnan(u[key]) else u[key] for u in users] for key in _PER_USER},
        "peak": sent["peak"],
        "backoff_db": sent["largest_backoff_db"],
        "power": sent["power"],
        "symbols_per_second": options.frames * symbols / seconds,
        "diagnosis": [user["diagnosis"] for user in users],
        "waveform": options.waveform,
        "overhead": loop.layout.overhead,
    }
