"""Run the closed loop on the emulated radio: sounding, feedback, precoding and BER.

No real radio is opened. The link starts with no channel knowledge. If it fails, the likely
cause is named; the exit status is 1 if a user found no frame at all.
"""

import argparse
import json
import math
import sys
import time
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

from .._link.radio import RadioModel
from .._parameters import AUTO
from .._precoding.methods import METHODS
from .._precoding.settings import Settings
from .._symbols.alphabets import Alphabets
from .._symbols.constellations import constellation
from .install import require_gnuradio
from .options import add_budget, add_size, budget, count, number_or_auto, option, size_of
from .tables import decibels, print_table

if TYPE_CHECKING:
    from .._link.loop import Scenario

_RADIO_HELP = {
    "snr_db": "SNR of a signal at r.m.s. 1 through a gain of 1",
    "antenna_gain_db": "each antenna's gain lies within ± this",
    "antenna_phase": "each antenna's phase, within ± this many radians",
    "antenna_delay": "each antenna's delay, up to this many samples",
    "dac_bits": "1 to 16",
    "saturation": "the Rapp amplifier's limit; full scale is 1",
    "smoothness": "the Rapp amplifier's p",
    "user_delay": "each user's delay, up to this many samples",
    "carrier_offset": "each user's, within ± this share of the symbol rate",
    "clock_ppm": "each user's sample-clock error, within ± this",
    "phase_noise": "r.m.s. phase step per symbol, in radians",
    "drop_rate": "chance per sample that a receiver starts to drop samples",
    "drop_length": "samples lost each time",
    "delay_spread": "r.m.s., in samples; echoes reach five times as far",
    "doppler": "the largest shift, as a share of the symbol rate",
    "receiver_dc": "the magnitude of each receiver's DC",
    "leakage": "the magnitude of each antenna's oscillator leakage",
    "iq_imbalance": "the magnitude of each antenna's image",
    "burst_duty": "the share of the time that others send bursts",
    "burst_db": "their strength over the noise",
    "receiver_limit": "where each receiver clips I and Q",
}
_PER_USER = ("ber", "bits", "bit_errors", "frames", "lost_frames", "unserved_frames", "snr_db")


def add_options(parser: argparse.ArgumentParser) -> None:
    option(
        parser,
        "--waveform",
        "single-carrier",
        "ofdm bears echoes",
        choices=("single-carrier", "ofdm"),
    )
    add_size(parser, (3, 4))
    option(parser, "--constellation", "qpsk", "its name")
    option(parser, "--method", "wc-slp", "the precoder", choices=METHODS)
    option(
        parser,
        "--beta",
        1000.0,
        "the penalty, or auto, which is the default with a power or OFDM",
        type=number_or_auto,
    )
    parser.add_argument(
        "--snr-db", type=float, help="target SNR (default: 13 for QPSK, more for denser points)"
    )
    add_budget(
        parser,
        "or a budget for the payload's mean total power, where full scale is 1",
    )
    option(parser, "--distortion-var", 0.0, "for auto: on each antenna, where full scale is 1")
    option(parser, "--estimation-error", 0.0, "for auto: beyond the sounding's own noise")
    option(parser, "--epsilon", 0.0, "the distortion radius, in units of full scale")
    parser.add_argument("--calibration", metavar="FILE", help="from wcslp calibrate")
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
    option(ofdm, "--tones", 64, "the FFT's length, up to 2048")
    ofdm.add_argument(
        "--prefix", type=int, help="in samples (default: 16, or an eighth of the tones)"
    )
    ofdm.add_argument(
        "--symbols", type=int, help="in a payload (default: 120, or 48 above 64 tones)"
    )
    option(
        ofdm,
        "--peak-mode",
        "scale",
        "for a frame that would pass full scale",
        choices=("scale", "clip", "joint"),
    )
    radio = parser.add_argument_group("the emulated radio")
    for field in fields(RadioModel):
        flag = "radio-snr-db" if field.name == "snr_db" else field.name.replace("_", "-")
        text = _RADIO_HELP[field.name]
        option(radio, f"--{flag}", field.default, text, dest=f"radio_{field.name}", metavar="X")
    option(radio, "--feedback-delay", 1, "frames")
    option(radio, "--feedback-loss", 0.0, "share of reports lost")


def run(options: argparse.Namespace) -> int:
    from .._link.loop import Scenario  # scipy.signal is slow to import
    from .._link.ofdm.frame import OfdmFormat
    from .._link.transmitter import usual_snr_db

    o = options
    alphabet = constellation(o.constellation)
    if alphabet.order > 256:
        raise ValueError(f"the link carries at most 256 points, got {alphabet.order}")
    if o.power_db is not None and o.snr_db is not None:
        raise ValueError("a budget sets the level, so give --snr-db or a power, not both")
    ofdm = o.waveform == "ofdm"
    if not ofdm and ({"tones", "peak_mode"} & set(o.given) or o.prefix or o.symbols):
        raise ValueError("--tones, --prefix, --symbols and --peak-mode need --waveform ofdm")
    settings = Settings(
        *size_of(o),
        alphabet,
        o.method,
        usual_snr_db(Alphabets(alphabet, 1)) if o.snr_db is None else o.snr_db,
        beta=AUTO if (ofdm or o.power_db is not None) and "beta" not in o.given else o.beta,
        epsilon=o.epsilon,
        calibration=o.calibration,
        power=budget(o.power_db),
        distortion_var=o.distortion_var,
        estimation_error=o.estimation_error,
    )
    model = RadioModel(**{f.name: getattr(o, f"radio_{f.name}") for f in fields(RadioModel)})
    layout = OfdmFormat(*settings.shape, o.tones, o.prefix, o.symbols) if ofdm else None
    report = _measure(
        Scenario(settings, model, o.seed, o.feedback_delay, o.feedback_loss, layout, o.peak_mode), o
    )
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


def _measure(scenario: "Scenario", options: argparse.Namespace) -> dict[str, Any]:
    from .._link.loop import Loop, PerfectLoop
    from .._link.recording import Recording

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
        users, sent = run_loop(scenario, options.frames)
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
