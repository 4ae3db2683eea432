"""What the users receive from a linear precoder."""

import numpy as np

from .._simd import multiply, squared_norms


def distort(distortion: np.ndarray | None, u: np.ndarray) -> np.ndarray:
    """G u for each row."""
    return u if distortion is None else multiply(distortion, u)


def behind(channel: np.ndarray, distortion: np.ndarray | None) -> np.ndarray:
    """H G, for a channel or a stack."""
    if distortion is None:
        return channel
    return multiply(distortion.T, channel.reshape(-1, channel.shape[-1])).reshape(channel.shape)


def reception(
    channel: np.ndarray, distortion: np.ndarray | None, matrix: np.ndarray, collinear: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each user's gain, and the variance of the others' interference, for a channel or a stack.

    The detector of a `collinear` user looks only along its line, so only that part counts.
    """
    if distortion is not None:
        matrix = np.einsum("ab,...bk->...ak", distortion, matrix)
    coupling = np.einsum("...ia,...ak->...ik", channel, matrix)  # [receiver, sender]
    if collinear.any():
        coupling = np.where(collinear[:, None], coupling.real, coupling)
    users = np.arange(coupling.shape[-1])
    gains = coupling[..., users, users]
    coupling[..., users, users] = 0
    return gains, squared_norms(coupling) * (1 + collinear)
