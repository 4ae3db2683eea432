"""Reproduce the paper's experiment.

8×8 Rayleigh channels, β = 1, 10 and 100, target SNR 0 to 20 dB, and undistorted SLP as the
benchmark. Distorted SLP, zero forcing and the guaranteed method run beside them.
"""

import argparse
from functools import partial

from .._channels.emulator import distortion_radius
from .._sweep.experiment import Experiment, grid
from .options import count, option
from .sweep import add_run_options, print_rows, run_experiment

_BETAS = (1, 10, 100)
_MORE_BETAS = (0.1, 0.3, 3, 30, 300, 1000)  # for the plot against β
_SNRS_DB = range(0, 21, 2)
_MIDDLE_DB = 10


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--iterative", action="store_true", help="add Algorithm 1; takes minutes")
    option(parser, "--constellation", "qpsk", "the paper names none")
    option(parser, "--distortion-var", 0.02, "0.02 fits the paper's ε; its text says 0.1")
    option(parser, "--max-channels", 500, "channels per point", type=count)
    option(parser, "--symbols", 500, "symbol vectors per channel", type=count)
    add_run_options(parser, "wcslp-paper")


def run(options: argparse.Namespace) -> None:
    variance = options.distortion_var
    points_of = partial(
        grid,
        constellations=[options.constellation],
        distortion_vars=[variance],
        epsilons=[0.56 if variance == 0.02 else distortion_radius(variance, 8)],
    )
    methods = ["wc-slp", "wc-slp-iterative"] if options.iterative else ["wc-slp"]
    points = [
        *points_of(methods, _BETAS, _SNRS_DB),
        *points_of(methods, _MORE_BETAS, [_MIDDLE_DB]),
        *points_of(["slp"], _BETAS, _SNRS_DB, distortion_models=["none"]),
        *points_of(["slp", "zf", "guaranteed"], _BETAS, _SNRS_DB),
    ]
    if options.iterative and options.out.name == "wcslp-paper":
        options.out = options.out / "iterative"  # another grid, so a folder of its own
    experiment = Experiment(points, options.max_channels, options.symbols, options.seed)
    rows = run_experiment(experiment, options)
    print(f"At a target SNR of {_MIDDLE_DB} dB:")
    print_rows([r for r in rows if r["snr_db"] == _MIDDLE_DB and r["beta"] not in _MORE_BETAS])
