"""Reproduce the paper's experiment.

8×8 Rayleigh channels, β = 1, 10 and 100, target SNR 0 to 20 dB, and undistorted SLP as the
benchmark. Distorted SLP, zero forcing and the guaranteed method run beside them.
"""

import argparse
from typing import Any

from .options import count, option
from .sweep import add_run_options, print_rows, run_saved

_MORE_BETAS = (0.1, 0.3, 3, 30, 300, 1000)  # for the plot against β
_MIDDLE_DB = 10


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--iterative", action="store_true", help="add Algorithm 1; takes minutes")
    option(parser, "--constellation", "qpsk", "the constellation, which the paper does not name")
    option(parser, "--distortion-var", 0.02, "the paper's ε implies 0.02, but its text says 0.1")
    option(parser, "--max-channels", 500, "channels per point", type=count)
    option(parser, "--symbols", 500, "symbol vectors per channel", type=count)
    option(parser, "--seed", 0, "the seed of all random numbers")
    add_run_options(parser, "wcslp-paper")


def run(o: argparse.Namespace) -> None:
    methods = ["wc-slp", "wc-slp-iterative"] if o.iterative else ["wc-slp"]
    grids: list[dict[str, Any]] = [
        {"method": methods},
        {"method": methods, "beta": _MORE_BETAS, "snr_db": [_MIDDLE_DB]},
        {"method": ["slp"], "distortion_model": ["none"]},
        {"method": ["slp", "zf", "guaranteed"]},
    ]
    if o.iterative and o.out.name == "wcslp-paper":
        o.out = o.out / "iterative"  # another grid, so a folder of its own
    names = "constellation", "distortion_var", "seed", "symbols", "max_channels"
    given = {name: getattr(o, name) for name in names}
    epsilon = 0.56 if o.distortion_var == 0.02 else None
    rows = run_saved(o, *grids, **given, epsilon=epsilon, snr_db=range(0, 21, 2), target_errors=0)
    print(f"At a target SNR of {_MIDDLE_DB} dB:")
    print_rows([r for r in rows if r["snr_db"] == _MIDDLE_DB and r["beta"] not in _MORE_BETAS])
