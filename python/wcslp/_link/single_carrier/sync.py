"""Finding a frame, its timing and its carrier.

GNU Radio's symbol synchroniser and Costas loop would take the outward moves of precoded symbols
for errors. So this uses known symbols, and measures decided ones only against their regions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve1d, uniform_filter1d

from ..._simd import multiply, squared_norms
from ..._symbols.constellations import Constellation, fit_regions
from ..noise import tamed
from .frame import BEAMS, CHIPS, FrameFormat

_PIECE = CHIPS // 2  # short enough to add up coherently at a carrier offset of 2 %
GUESSES = (0, 1 / 32, -1 / 32, 2 / 32, -2 / 32)  # of the carrier offset; they reach 8 %
_STRETCH = 16  # symbols, as between pilots
_SMOOTHING = np.hanning(67)[1:-1]  # stretches; about 700 symbols count


def preamble_match(
    filtered: np.ndarray, layout: FrameFormat, guess: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each start: the share of the energy that is preamble, and the carrier offset if it is.

    The share is about 1/16 on noise or data, and SNR / (1 + SNR) on a preamble whose offset is
    near the guess.
    """
    sps, count = layout.samples_per_symbol, BEAMS * CHIPS
    windows = sliding_window_view(filtered, (_PIECE - 1) * sps + 1)[:, ::sps].copy()
    chips = layout.chips.ravel() * np.exp(2j * np.pi * guess * np.arange(count))
    sums = multiply(chips.reshape(-1, _PIECE).conj(), windows)  # [start, piece]
    piece = np.arange(count // _PIECE)[:, None]
    at = piece * _PIECE * sps + np.arange(len(filtered) - (count - 1) * sps)  # [piece, start]
    pieces, energies = sums[at, piece].astype(complex), squared_norms(windows)[at].astype(float)
    share = (np.abs(pieces) ** 2).sum(axis=0) / (_PIECE * energies.sum(axis=0) + 1e-300)
    turn = np.angle((pieces[1::2] * pieces[::2].conj()).sum(axis=0))
    return share, guess + turn / (2 * np.pi * _PIECE)


class Lock(NamedTuple):
    """How to read a frame. It is anchored at the middle of the sounding, where it is measured."""

    time: float  # samples
    carrier_offset: float  # cycles per symbol


Reader = Callable[[Lock, np.ndarray], np.ndarray]  # the symbols at given positions


def refine(lock: Lock, read: Reader, layout: FrameFormat) -> tuple[Lock, np.ndarray, np.ndarray]:
    """Fits timing and carrier to the sounding pilots. Returns them, the row and the symbols."""
    pilots = layout.sounding_pilots.conj()
    half, step = len(pilots) // 2, layout.samples_per_symbol / 4

    def halves(at: Lock) -> np.ndarray:
        products = read(at, layout.sounding)[:, None] * pilots
        return products.reshape(2, half, -1).mean(axis=1)

    for _ in range(2):
        early, middle, late = (halves(lock._replace(time=lock.time + d)) for d in (-step, 0, step))
        a, b, c = (np.linalg.norm(rows) for rows in (early, middle, late))
        shift = np.clip((c - a) / (2 * (2 * b - a - c)), -2, 2) if 2 * b > a + c else 0
        turn = np.angle(np.vdot(middle[0], middle[1])) / (2 * np.pi * half)
        lock = Lock(lock.time + step * shift, lock.carrier_offset + turn)
    symbols = read(lock, layout.sounding)
    return lock, (symbols[:, None] * pilots).mean(axis=0), symbols


def equalise(
    body: np.ndarray, user: int, layout: FrameFormat, leakage: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """The payload at unit gain, its pilots over what was sent, and the gain that they showed.

    The transmitter's `leakage` follows the carrier's phase, so once that is known it is a constant.
    """
    positions, where = np.arange(len(body)), np.flatnonzero(layout.is_pilot)
    pilots = layout.user_pilots[:, user].conj()
    drift = uniform_filter1d(body, 257)[where] if leakage else 0
    gains = tamed(body[where] - drift) * pilots
    slope = 0.0
    for parts in (8, 2):  # short parts resolve the turns; long ones give the precision
        size = len(where) // parts
        turned = (gains * np.exp(-1j * slope * where))[: parts * size]
        means = turned.reshape(parts, -1).mean(axis=1)
        slope += np.angle(np.vdot(means[:-1], means[1:])) / where[size]
    smooth = convolve1d(gains * np.exp(-1j * slope * where), _SMOOTHING, mode="constant")
    phase = np.interp(positions, where, np.unwrap(np.angle(smooth))) + slope * positions
    body = body * np.exp(-1j * phase)
    body -= body.mean() * leakage
    gains = body[where] * pilots
    gain = max(tamed(gains).real.mean(), 1e-4 * np.abs(body).mean(), 1e-15)
    return body[~layout.is_pilot] / gain, gains / gain, gain


def polish_phase(symbols: np.ndarray, alphabet: Constellation) -> np.ndarray:
    """Turns unit-gain symbols, stretch by stretch, to lie as near to their regions as they can.

    On a poor channel the precoder moves points ten times as far out as the constellation, where
    even the pilots' small phase error carries them over a boundary. Those same points, lying
    along their regions' edges, show the phase far better than the pilots do.
    """
    positions = np.arange(len(symbols))
    starts = positions[::_STRETCH]

    def local_sums(values: np.ndarray) -> np.ndarray:
        return convolve1d(np.add.reduceat(values, starts), _SMOOTHING, mode="constant")

    for _ in range(3):  # Gauss–Newton steps on the squared distance from the regions
        pulls = fit_regions(symbols, alphabet)[1]
        # The pilots have already voted for no turn; they stand for one symbol in sixteen.
        turn = local_sums(pulls.real) / local_sums(pulls.imag + 1 / _STRETCH)
        symbols = symbols * np.exp(-1j * np.interp(positions, starts + _STRETCH / 2, turn))
    return symbols.astype(np.complex64)


def misfit(symbols: np.ndarray, layout: FrameFormat) -> tuple[float, float]:
    """The shares of a sounding's power that a flat channel misses: in echoes or skew, which follow
    the pilots nearby, and in the rest."""
    pilots, reach = layout.sounding_pilots, min(6, max(24 // layout.n_antennas, 1))
    inner = slice(reach, -reach)
    delayed = np.hstack([np.roll(pilots, lag, axis=0)[inner] for lag in range(-reach, reach + 1)])

    if delayed.shape[1] >= len(delayed):  # too many antennas to tell
        return 0.0, 0.0

    def left(model: np.ndarray) -> float:
        rest = symbols[inner] - model @ np.linalg.lstsq(model, symbols[inner], rcond=None)[0]
        return float((np.abs(rest) ** 2).sum()) / (len(model) - model.shape[1])

    flat, echoing = left(pilots[inner]), left(delayed)
    power = np.mean(np.abs(symbols) ** 2) + 1e-300
    return (flat - echoing) / power, echoing / power
