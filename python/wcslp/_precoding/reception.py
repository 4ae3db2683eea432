"""What the users receive from a linear precoder."""

import numpy as np

from .._simd import multiply, squared_norms


def distort(distortion: np.ndarray | None, u: np.ndarray) -> np.ndarray:
    """G u for each row."""
    return u if distortion is None else multiply(distortion, u)


def reception(
    channel: np.ndarray, distortion: np.ndarray | None, matrix: np.ndarray, collinear: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each user's gain, and the variance of the others' interference, under a linear precoder.

    A collinear constellation's detector looks only along the line, so only that part counts.
    """
    coupling = multiply(channel, distort(distortion, matrix.T)).T  # [receiver, sender]
    if collinear:
        coupling = coupling.real.astype(complex)
    gains = coupling.diagonal().copy()
    np.fill_diagonal(coupling, 0)
    return gains, squared_norms(coupling) * (2 if collinear else 1)
