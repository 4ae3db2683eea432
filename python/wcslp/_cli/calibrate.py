"""Fit G and ε from recordings of what was sent and what came out.

Give one stream per antenna on each side, in the same order: raw I/Q, File Meta Sink files, .npy or
SigMF. The signal may begin anywhere, and up to 1,048,576 samples from there are used.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import _storage
from .options import option
from .tables import print_table


def add_options(parser: argparse.ArgumentParser) -> None:
    types = "sample type of raw files: cf32 (default), ci16, ci8 or cf64"
    for flag, text in ("--sent", "what went to the DACs"), ("--observed", "what came out"):
        parser.add_argument(flag, type=Path, nargs="+", required=True, metavar="FILE", help=text)
        parser.add_argument(f"{flag}-type", metavar="TYPE", type=str.lower, help=types)
    option(parser, "--confidence", 0.99, "the share of samples to lie within ε")
    parser.add_argument("--diagonal", action="store_true", help="fit gains only, no crosstalk")
    parser.add_argument(
        "--keep-gain", action="store_true", help="do not scale G to unit gain and zero first phase"
    )
    option(parser, "--out", Path("calibration.json"), "the file to write", type=Path)
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def run(o: argparse.Namespace) -> None:
    from .._calibration.fit import fit
    from .._calibration.recordings import open_streams

    if o.out.exists() and not o.force:
        raise ValueError(f"{o.out} exists; choose another --out, or add --force")
    _storage.check_writable(o.out.parent)
    sent, observed = open_streams(o.sent, o.sent_type), open_streams(o.observed, o.observed_type)
    if len(rates := {stream.rate for stream in sent + observed if stream.rate}) > 1:
        raise ValueError(f"the recordings have different sample rates: {sorted(rates)}")
    calibration = fit(sent, observed, o.confidence, o.diagonal, o.keep_gain)
    calibration.save(o.out)
    gains, found = calibration.distortion.diagonal(), calibration.details
    for notice in found["notices"]:
        print(f"notice: {notice}", file=sys.stderr)
    columns: dict[str, Any] = {"antenna": str}
    columns["gain, dB"] = lambda a: f"{20 * np.log10(abs(gains[a])):+.2f}"
    columns["phase, °"] = lambda a: f"{np.angle(gains[a], deg=True):+.1f}"
    columns["delay, samples"] = lambda a: f"{found['delays'][a]:.3f}"
    print_table(range(len(gains)), columns)
    print(
        f"ε = {calibration.epsilon:.4g} at r.m.s. drive {found['drive_rms']:.3g}. It holds "
        f"{found['held_out_share']:.2%} of {found['held_out_samples']} held-out samples "
        f"(asked: {o.confidence:.2%}). Wrote {o.out}."
    )
