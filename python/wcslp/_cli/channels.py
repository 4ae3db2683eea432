"""Show what a channel file holds, and how it would be read."""

import argparse
import textwrap
from pathlib import Path

import numpy as np

from .._channels.files import is_channel, read_channels, rms_gain
from .options import add_reading, add_size, option

_MOST = 2000  # channels whose conditioning is worked out


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="NumPy, MATLAB, Octave, HDF5 or text")
    add_size(parser, None)
    add_reading(parser)
    option(parser, "--seed", 0, "the seed of the random cuts")


def run(o: argparse.Namespace) -> None:
    size = o.users, o.antennas
    if any(size) != all(size):
        raise ValueError("give both --users and --antennas, or neither")
    reading = size if all(size) else None, o.variable, o.axes, o.parts, o.cuts, o.seed
    table, channels, notes = read_channels(o.file, *reading, show=lambda it: _say("It holds", it))
    _say("Reading", "; ".join(notes))
    tones = f" × {table.shape[1]} tones" * (table.shape[1] > 1)
    _say("Channels", f"{len(table)}{tones}, of {table.shape[2]} users × {table.shape[3]} antennas")
    first = " ".join(f"{value:.3g}" for value in table[0, 0, 0, :4])
    _say("First row", first + " …" * (table.shape[3] > 4))
    _print_gains(table)
    if is_channel(channels.shape[2:]):
        _print_conditioning(channels[:: -(-len(channels) // _MOST), 0])
    else:
        _say("Conditioning", "give --size, to draw cuts that can be precoded")


def _say(title: str, text: str) -> None:
    lines = textwrap.fill(text, 100, initial_indent=f"{title:14}", subsequent_indent=" " * 14)
    print(lines, flush=True)


def _print_gains(table: np.ndarray) -> None:
    gain = rms_gain(table)
    _say("Gain", f"{gain:.4g} r.m.s., or {20 * np.log10(gain):.1f} dB; normalising divides by it")
    powers = np.mean(np.abs(table / gain) ** 2, axis=(0, 1))
    for title, each in ("Users", powers.mean(axis=1)), ("Antennas", powers.mean(axis=0)):
        live = 10 * np.log10(each[each > 0])
        dead = f"; all zero: {np.flatnonzero(each == 0)[:10].tolist()}" * (len(live) < len(each))
        _say(title, f"{live.min():+.1f} to {live.max():+.1f} dB from that{dead}")


def _print_conditioning(channels: np.ndarray) -> None:
    values = np.linalg.svd(channels, compute_uv=False)
    ratios = values[:, -1] / np.maximum(values[:, 0], np.finfo(float).tiny)
    numbers = 20 * np.log10(1 / np.maximum(ratios, 1e-16))  # double precision shows no more
    median, most, worst = np.percentile(numbers, [50, 90, 100])
    text = f"condition number {median:.1f} dB (median), {most:.1f} (90 %), {worst:.1f} (worst)"
    if singular := np.count_nonzero(numbers > 120):
        text += f"; {singular} of {len(numbers)} are singular, which zf, slp and guaranteed refuse"
    _say("Conditioning", text)
