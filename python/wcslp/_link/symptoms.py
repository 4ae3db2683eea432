"""Measurements that tell one cause of a failing link from another."""

from collections.abc import Iterable

import numpy as np

from .._simd import squared_norms
from .noise import spurs_in


def is_clipped(samples: np.ndarray) -> bool:
    """Many lie at the largest value, and not merely because there are few values."""
    parts = np.abs(np.ascontiguousarray(samples).view(np.float32))
    at_limit = np.count_nonzero(parts > 0.9999 * parts.max(initial=0))
    return at_limit > 8 + len(parts) / 500 and len(np.unique(parts)) > 16


def density(pieces: np.ndarray) -> np.ndarray:
    """The mean spectrum of the rows, without DC."""
    windowed = (pieces - pieces.mean()) * np.hanning(pieces.shape[1])
    return (np.abs(np.fft.fft(windowed)) ** 2).mean(axis=0) + 1e-300


def band_centre(samples: np.ndarray) -> float | None:
    """In cycles a sample, or None if the spectrum is as flat as noise."""
    pieces = samples[: len(samples) // 32 * 32].reshape(-1, 32)
    if len(pieces) < 16:
        return None
    # Cut to a flat top, the spectrum shows its band's centre whatever the echoes do within it.
    band = np.minimum((spectrum := density(pieces)) / spectrum.min(), 10)
    if band.max() < 1.5 + 8 / len(pieces) ** 0.5:
        return None
    return float(np.angle(np.fft.ifft(band)[1])) / (2 * np.pi)


def tone_in(gaps: np.ndarray, band_edge: float, carrier: float) -> tuple[float, float]:
    """The height over the median, and the frequency, of the strongest bin within the band. The
    bins of the transmitter's leakage do not count."""
    spectrum, frequencies = density(gaps), np.fft.fftfreq(gaps.shape[1], 1.0)
    apart = np.abs(frequencies - carrier)
    heights = spectrum / np.median(spectrum) * (apart < band_edge) * (apart * len(apart) > 2.5)
    return float(heights.max()), float(frequencies[heights.argmax()])


def receiver_image(samples: np.ndarray, carrier: float) -> float:
    """As a share of the power. A receiver's image makes the samples lean along one fixed line,
    where a transmitter's turns with the carrier; without an offset it cannot tell, and gives 0."""
    if abs(carrier) * len(samples) < 2:
        return 0.0
    changes = np.diff(samples)  # free of DC
    phases = np.exp(2j * np.angle(changes)) * (changes != 0)
    fit = spurs_in(phases, 2 * carrier)
    return max(abs(fit.dc) ** 2 - 16 * fit.variance, 0)


def clock_error(spacings: list[float], frame: int, bearable: float) -> float:
    """From the frames' spacings, each as a clock error; or 0 if it is `bearable`. A frame's start
    is known to a sample or two, and may jump when the signal is weak or the echoes change."""
    mean = sum(spacings) / (count := max(len(spacings), 1))
    steady = 2 * sum(error * mean > 0 for error in spacings) > count
    # Only the errors of the first and the last start stay in the sum.
    doubt = (4 / frame + 2 * float(np.std(spacings or [0]))) / count
    return mean if steady and abs(mean) > bearable + doubt else 0.0


def gain_rise(pilots: np.ndarray) -> float:
    """From the first tenth of each payload to the last, or 0 if the frames do not agree on it.

    `pilots` are (frames, pilots, tones), and would all be 1 on a perfect link.
    """
    tenth = max(pilots.shape[1] // 10, 1)
    rises = (pilots[:, -tenth:] - pilots[:, :tenth]).real.mean(axis=(1, 2))
    low, middle = np.percentile(rises, [10, 50])
    return float(middle) if len(rises) > 4 and low > middle / 3 else 0.0


def leaked_share(pilots: np.ndarray, sent: np.ndarray, user: int) -> float:
    """The share of the pilots' error that follows others'. `sent` is (users, pilots, tones)."""
    others = np.delete(sent, user, axis=0) * sent[user].conj()
    errors, count = pilots - pilots.mean(axis=1, keepdims=True), pilots.shape[1]
    matches = np.abs(np.einsum("fpt,upt->uft", errors, others.conj(), dtype=complex) / count) ** 2
    shares = matches.mean(axis=(1, 2)) / (np.mean(np.abs(errors) ** 2) + 1e-30)
    return float((shares - 1 / count).sum() / (1 - 1 / count))


def difference(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The share of each flat row that no multiple of the one before accounts for."""
    overlap = np.abs(np.einsum("...k,...k->...", after, before.conj())) ** 2
    return 1 - overlap / (squared_norms(before) * squared_norms(after) + 1e-300)


def motion(history: Iterable[np.ndarray]) -> float:
    """The share of a row that changes in four frames, or 0 unless the channel really moves.

    Noise and distortion part two rows as much after one frame as after four; motion parts them 16
    times as much, until they have little in common.
    """
    rows = np.array([row.ravel() for row in history][-16:], complex)
    if len(rows) < 7:
        return 0.0
    near, far = (float(np.median(difference(rows[:-lag], rows[lag:]))) for lag in (1, 4))
    return far if far > 4 * near or near > 0.2 else 0.0
