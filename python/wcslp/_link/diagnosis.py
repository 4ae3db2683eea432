"""What a link that fails says of the cause, or of what it measured if nothing tells the cause.

Each text starts with the word that docs/diagnosis.md lists it under.
"""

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
CLOCK = (
    "clock: the sample clock is {:+.0f} ppm off the transmitter's; check both sample rates, or "
    "share a reference"
)
AGC = "AGC: the receiver's gain rises within each frame; turn its automatic gain off"
IMAGE = "IQ imbalance: this receiver has an image at {}; calibrate it, or tune its oscillator aside"
SPUR = (
    "spur: a narrow signal at {:+.2f} of the sample rate is too unsteady to cancel; find its "
    "source, or change the frequency"
)
COARSE = "coarse samples: the converter's steps are larger than the noise; raise its gain"
BURSTS = "bursts: someone else uses this frequency"
FIGURES = "the payload's SINR is {}, where noise alone would leave {}"
DISTORTION = (
    "distortion: {}, and the sounding is distorted at {}; an overdriven amplifier, phase noise "
    "and IQ imbalance all do that"
)
INTERFERENCE = (
    "interference: {}, as the other users' signals leak in; the cause is a small beta, inexact "
    "channel estimates, or users whose channels are nearly the same"
)


def similar(pairs: list[tuple[int, int]]) -> str:
    """What the transmitter says of these pairs of users."""
    named = ", and of ".join(f"users {first} and {second}" for first, second in pairs)
    return (
        f"the channels of {named} are nearly the same, so serving both takes over 13 dB more "
        "power; move them apart, or serve one at a time"
    )
