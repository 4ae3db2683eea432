"""Names the likely cause when a receiver fails."""

import numpy as np

# Each starts with the word that docs/testbed.md lists it under.
OFFSET = "offset: there is a signal, but too far off the carrier; tune closer, or share a reference"
NO_SIGNAL = "no signal: check the frequency, the gains and the antennas"
MISMATCH = "mismatched frames: there is a signal but no header; match the waveform, size and frame"
CLIPPED = "clipping: the receiver's converter is overdriven; lower its gain"
ECHOES = "skew or echoes: they reach further than this frame allows; use OFDM, or a longer prefix"
AGE = "age: the channel changes faster than it is fed back; shorten the frames, or keep still"
DISTORTION = (
    "clipping: the transmitter distorts, or its I and Q are unequal; lower full_scale or its gain"
)
BURSTS = "bursts: someone else uses this frequency"
INTERFERENCE = "interference: the users leak into one another; raise beta, or serve fewer"
WEAK = "weak: the payload is too near the noise; raise the target, the power or the transmit gain"


def without_frames(samples: np.ndarray, reach: float, echoes: float) -> str:
    """From the latest samples, and the carrier offset that can be acquired in cycles a sample."""
    blocks = (samples - samples.mean())[: len(samples) // 32 * 32].reshape(-1, 32)
    density = (np.abs(np.fft.fft(blocks * np.hanning(32))) ** 2).sum(axis=0) + 1e-300
    # Cut to a flat top, the spectrum shows its band's centre whatever the echoes do within it.
    band = np.minimum(density / density.min(), 10)
    centre = np.fft.ifft(band)[1] / band.mean()
    if is_clipped(samples):
        return CLIPPED
    if band.max() < 1.5 + 8 / (len(blocks) + 1) ** 0.5:
        return NO_SIGNAL
    if abs(np.angle(centre)) > 2 * np.pi * 0.9 * reach:
        return OFFSET
    return ECHOES if echoes > 0.05 else MISMATCH


def with_frames(
    clipped: bool, echoes: float, distortion: float, change: float, excess: float, bursts: bool
) -> str:
    """`echoes` beyond the frame's reach, other `distortion` of the sounding, and the channel's
    `change` are shares of the signal's power. `excess` is the disturbance over the noise."""
    if clipped:
        return CLIPPED
    if echoes > 0.02:  # they spill into the quiet part, and would pass for noise or bursts
        return ECHOES
    if excess < 2:
        return WEAK
    if bursts:
        return BURSTS
    # Rows are some frames old when used, and their error grows as the square of that.
    suspects = {ECHOES: echoes, DISTORTION: distortion, AGE: 16 * change}
    worst = max(suspects, key=suspects.__getitem__)
    return worst if suspects[worst] > 1e-3 else INTERFERENCE


def is_clipped(samples: np.ndarray) -> bool:
    parts = np.abs(np.ascontiguousarray(samples).view(np.float32))
    return bool(
        parts.any() and np.count_nonzero(parts > 0.9999 * parts.max()) > 8 + len(parts) / 500
    )


def difference(before: np.ndarray, after: np.ndarray) -> float:
    """The share of a row that no multiple of the one before accounts for."""
    overlap = abs((after * before.conj()).sum()) ** 2
    return 1 - overlap / float((np.abs(before) ** 2).sum() * (np.abs(after) ** 2).sum() + 1e-300)
