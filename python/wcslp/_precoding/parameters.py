"""A precoder's parameters, in three groups: each takes those of the one before, and more."""

import math
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._parameters import declared, parameter


@dataclass(frozen=True)
class IterativeOptions:
    """Options of the method "wc-slp-iterative".

    The iteration starts from u = 0 and t = 0, and tends to a cycle of period two. So a vector
    stops at the first even k with ‖G(uₖ − uₖ₋₂)‖ ≤ tolerance · ‖G uₖ‖, or at `max_iterations`.

    Attributes:
        approximate_root: take μ from Lemma 2 and not from the secular equation.
        momentum: "nesterov" for (κ − 1)/(κ + 1), or "paper" for (1 − √κ)/(1 + √κ).
    """

    max_iterations: int = 200
    tolerance: float = 1e-4
    approximate_root: bool = False
    momentum: str = "nesterov"

    def __post_init__(self) -> None:
        _checks.integer("max_iterations", self.max_iterations, 1, 100_000)
        _checks.number("tolerance", self.tolerance, 0, 1)
        _checks.choice("momentum", self.momentum, ("nesterov", "paper"))


def _check_iterative(options: Any) -> IterativeOptions:
    if not isinstance(options, IterativeOptions):
        raise TypeError(f"iterative must be a wcslp.IterativeOptions, got {options!r}")
    return options


@dataclass(eq=False, kw_only=True)
class CommonParameters:
    """Of everything that precodes, the link's transmitters too."""

    constellation: Any = parameter("qpsk", fixed=True)
    """A name such as "16qam", a list of points or a constellation object, or a list with one of
    these for each user."""
    method: Any = parameter("wc-slp")
    """The name of a precoding method, or a function of your own."""
    snr_db: Any = parameter(10.0, unit="dB", within=(-100, 100), per="user", auto=True)
    """The target SNR, as one number or one for each user; with a peak, "auto" picks the target that
    gives the lowest BER."""
    beta: float | str = parameter(10.0, within=(1e-30, math.inf), auto=True)
    """The penalty on missing the targets: a small beta saves power but leaves interference, inf
    leaves none, and "auto" aims at the lowest BER, which makes "rzf" MMSE."""
    epsilon: float = parameter(
        0.0, within=(0, 1e9), convert=lambda radius: radius if radius > 1e-30 else 0.0
    )
    """The largest norm of the transmitter's unknown distortion, over all antennas."""
    calibration: Any = parameter(None, fixed=True)
    """A calibration, or its file from `wcslp calibrate`; it supplies the transmitter's matrix G,
    and also epsilon if you leave that at 0."""
    power: float | None = parameter(None, within=(1e-20, 1e20))
    """A budget for the mean power of all antennas together, not in dB; the target SNRs then set
    only the ratios between users."""
    distortion_var: float = parameter(0.0, within=(0, 1e12))
    """The variance of the distortion on each antenna, for automatic beta."""
    estimation_error: float = parameter(0.0, within=(0, 1e12))
    """The variance of the error on each entry of the channel estimate, for automatic beta."""
    paths: int = parameter(4, within=(1, 64))
    """How many candidates the search of "wc-vp" keeps; more take longer and save a little power,
    and 1 is Tomlinson-Harashima precoding."""


@dataclass(eq=False, kw_only=True)
class ToneParameters(CommonParameters):
    """Of the precoders that are given a channel and its noise, and do not measure them."""

    noise_var: Any = parameter(1.0, within=(1e-30, 1e12), per="user")
    """The noise variance that the precoder assumes at the receivers, for all users or for each."""
    level_per_tone: bool = parameter(False)
    """With a power budget, gives every subcarrier the same power, which suits a channel code;
    otherwise all get the same gain, and faded ones take most of the power."""
    threads: int = parameter(1, within=(1, 1024), fixed=True)
    """How many threads may share the work; the samples stay the same to the bit."""


@dataclass(eq=False, kw_only=True)
class PrecoderParameters(ToneParameters):
    """Of `Precoder` and the precoder block."""

    distortion: Any = parameter(None, fixed=True)
    """The matrix G of the antennas' known gains and crosstalk, or None for the identity."""
    iterative: IterativeOptions | None = parameter(None, fixed=True, convert=_check_iterative)
    """The options of the method "wc-slp-iterative"."""
    peak: float | None = parameter(None, within=(1e-10, 1e10))
    """The largest magnitude that any antenna may send, or None; it bounds the samples, and not a
    signal that is filtered afterwards."""
    dac_bits: int | None = parameter(None, within=(1, 8))
    """The bits of each I and Q DAC, whose largest complex output has magnitude `peak`, or None."""


PARAMETERS = declared(PrecoderParameters)
check_beta = PARAMETERS["beta"]._replace(auto=False).check  # where it must be a number
