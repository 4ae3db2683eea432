"""Fits x = G u + w to recordings."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _checks
from .align import align
from .model import Calibration
from .search import Samples

_NEGLIGIBLE = 1e-4  # of the drive; an ε this small is rounding


def fit(
    sent: Sequence[Samples],
    observed: Sequence[Samples],
    confidence: float = 0.99,
    diagonal: bool = False,
    keep_gain: bool = False,
) -> Calibration:
    """One stream per antenna on each side.

    G comes from the first quarter of the samples by least squares. ε is an order statistic of ‖w‖
    over the next half, so it assumes nothing about w's distribution. The last quarter checks it.
    """
    confidence = _checks.probability("confidence", confidence)
    if len(sent) != len(observed):
        raise ValueError(f"got {len(sent)} streams sent, {len(observed)} observed; need one each")
    u, x, found = align(sent, observed)
    busy = u.any(axis=1)  # silence between frames would make the ball look smaller than it is
    u, x = u[busy], x[busy]
    # Ten samples outside the ball in the half that sets ε, and ten for each unknown in G's quarter.
    needed = max(math.ceil(20 / (1 - confidence)), 40 * len(sent))
    if len(u) < needed:
        raise ValueError(f"confidence {confidence} needs {needed} aligned samples, got {len(u)}")

    quarter = len(u) // 4
    distortion = _least_squares(u[:quarter], x[:quarter], diagonal)
    # The recording receiver's own gain and phase are not the transmitter's.
    gain = np.linalg.norm(distortion) / math.sqrt(len(sent))
    scale = 1.0 if keep_gain else gain * np.exp(1j * np.angle(distortion[0, 0]))
    norms = np.linalg.norm(x - u @ distortion.T, axis=1) / abs(scale)
    ranked, held_out = np.sort(norms[quarter:-quarter]), norms[-quarter:]
    epsilon = float(ranked[min(math.ceil((len(ranked) + 1) * confidence), len(ranked)) - 1])
    drive = float(np.sqrt(np.mean(np.abs(u) ** 2)))
    share = float(np.mean(held_out <= epsilon))
    # The share is far off if it is beyond chance, and at three times the odds or a third of them.
    odds = (share + 1 / quarter) / (1 - share + 1 / quarter) * (1 - confidence) / confidence
    chance = 6 * math.sqrt(confidence * (1 - confidence) / quarter)
    far = abs(share - confidence) > chance and not 1 / 3 < odds < 3
    if far and abs(np.quantile(held_out, confidence) - epsilon) > _NEGLIGIBLE * drive:
        raise ValueError(
            f"ε holds {share:.2%} of the held-out samples, not {confidence:.2%}, so nothing was "
            "written. The level, a gain or a phase changed during the recording; keep them steady, "
            "let the radios warm up, and share one reference"
        )
    details = {
        "samples": len(u),
        "held_out_samples": quarter,
        "held_out_share": share,
        **found,
        "recorded_gain": float(gain),
        "drive_rms": drive,
        "distortion_var": float(np.mean(norms**2) / len(sent)),
    }
    return Calibration(distortion / scale, epsilon, confidence, details)


def _least_squares(u: np.ndarray, x: np.ndarray, diagonal: bool) -> np.ndarray:
    if diagonal:
        return np.diag((x * u.conj()).sum(axis=0) / (np.abs(u) ** 2).sum(axis=0))
    solution, _, _, values = np.linalg.lstsq(u, x, rcond=None)
    if values[-1] < 1e-2 * values[0]:  # noise would grow by over 40 dB in G
        raise ValueError(
            "the sent streams depend on one another, so crosstalk cannot be told from gain; "
            "send independent noise on each antenna, or use --diagonal"
        )
    return solution.T
