"""Names the cause when a receiver fails, or says what was measured if nothing tells which it is.

Each text starts with the word that docs/diagnosis.md lists it under. The thresholds were set
between what studies/diagnosis.py measures with the cause and without it.
"""

import math
from typing import NamedTuple

OFFSET = "offset: the carrier frequency is too far off; tune closer, or share a reference"
NO_SIGNAL = "no signal: check the frequency, the gains and the antennas"
SWAPPED = "swapped I and Q: the frames can be read in the mirrored spectrum; conjugate the samples"
MISMATCH = "mismatched frames: the receiver {}"
NO_HEADER = (
    "no header: there is a signal, but no frame can be read; it may be too weak or distorted, or "
    "the transmitter may have another frequency, waveform, size or frame"
)
CLIPPED = "clipping: the receiver's converter is overdriven; lower its gain"
ECHOES = "skew or echoes: part of the signal arrives too late; use OFDM, or a longer prefix"
AGE = "age: the channel changes faster than it is fed back; shorten the frames, or keep still"
WEAK = "weak: the payload is too near the noise; raise the target SNR, power or transmit gain"


class Symptoms(NamedTuple):
    """Of the recent frames. Shares are of the signal's power."""

    disturbance: float  # the share of noise and all else in the payload
    excess: float  # that disturbance over the noise of the quiet gap
    clipped: bool
    coarse: bool  # the noise is under one step of the converter
    bursts: bool
    clock_error: float  # or 0, where the receiver bears it
    gain_rise: float  # within a payload
    image: float  # the receiver's, as a share
    tone: tuple[float, float]  # in the quiet gap: its height over the noise, and its frequency
    misfit: tuple[float, float]  # of the sounding, the shares in late echoes and in all else
    distortion: float  # the share of the sounding that is neither signal nor noise
    motion: float
    leaked: float  # the part of the disturbance that is the other users' signals


def with_frames(seen: Symptoms) -> str:
    """The order matters: each fault also shows the symptoms of some that are tested after it."""
    noisy = seen.excess < 2
    if seen.clipped:
        return CLIPPED
    if seen.clock_error:
        return (
            f"clock: the sample clock is {1e6 * seen.clock_error:+.0f} ppm off the transmitter's; "
            "check both sample rates, or share a reference"
        )
    if seen.gain_rise > max(0.1, 10 * seen.motion) and not noisy:
        return "AGC: the receiver's gain rises within each frame; turn its automatic gain off"
    if seen.image > 0.1 * seen.disturbance and not noisy:
        return (
            f"IQ imbalance: this receiver has an image at {_db(seen.image)}; calibrate it, or "
            "tune its oscillator aside"
        )
    if seen.tone[0] > 20 and not seen.coarse:
        return (
            f"spur: a narrow signal at {seen.tone[1]:+.2f} of the sample rate is too unsteady to "
            "cancel; find its source, or change the frequency"
        )
    if echoing(*seen.misfit):  # they spill into the gap, and would pass for noise
        return ECHOES
    if noisy and seen.coarse:
        return "coarse samples: the converter's steps are larger than the noise; raise its gain"
    if noisy:
        return WEAK
    if seen.motion > max(1e-3, seen.distortion):  # distorted estimates drift a little by themselves
        return AGE
    if seen.bursts and not _distorted(seen):  # a burst spoils only some soundings
        return "bursts: someone else uses this frequency"
    return _measured(seen)


def _measured(seen: Symptoms) -> str:
    figures = (
        f"the payload's SINR is {_db(1 / seen.disturbance)}, where noise alone would leave "
        f"{_db(seen.excess / seen.disturbance)}"
    )
    if _distorted(seen):
        return (
            f"distortion: {figures}, and the sounding is distorted at {_db(seen.distortion)}; an "
            "overdriven amplifier, phase noise and IQ imbalance all do that"
        )
    if seen.leaked > 0.3:
        return (
            f"interference: {figures}, as the other users' signals leak in; the cause is a small "
            "beta, inexact channel estimates, or users whose channels are nearly the same"
        )
    return f"unknown: {figures}"


def similar(pairs: list[tuple[int, int]]) -> str:
    """What the transmitter says of these pairs of users."""
    named = ", and of ".join(f"users {first} and {second}" for first, second in pairs)
    return (
        f"the channels of {named} are nearly the same, so serving both takes over 13 dB more "
        "power; move them apart, or serve one at a time"
    )


def echoing(echoes: float, rest: float) -> bool:
    return echoes > max(0.02, rest / 3)


def _distorted(seen: Symptoms) -> bool:
    return seen.distortion > min(0.01, seen.disturbance / 4)


def _db(ratio: float) -> str:
    return f"{10 * math.log10(ratio + 1e-30):.0f} dB"
