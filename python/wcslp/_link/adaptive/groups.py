"""Groups of users that could share a frame, and what each user would get in each.

Let f(S) be the mean over the tones of log det(I + p H Hᴴ), for the users S at a power of p each.
MMSE precoding gives user k a capacity of f(S) − f(S without k). Vector perturbation comes near to
f(S) in all, so it wins back part of what each user has lost to the others.
"""

import numpy as np


def promising_groups(
    rows: np.ndarray, weights: np.ndarray, most: np.ndarray, p: float
) -> tuple[np.ndarray, np.ndarray]:
    """From rows over their noise, (tones, users, antennas), to the members, bool [group, user], and
    their SINR for a unit of power, [linear or folded, group, user].

    It adds one user at a time, always the one who brings the most weighted capacity, up to its
    `most` nats. Every group that it looks at on the way is returned.
    """
    tones, n, antennas = rows.shape
    size = min(n, antennas)
    # Pivoting on a user leaves the inverse on the users so far, and the Schur complement elsewhere.
    swept = np.einsum("tia,tja->tij", rows * p, rows.conj()) + np.eye(n)
    diagonal = np.einsum("tii->ti", swept).real  # a view
    alone = np.log(diagonal).sum(axis=0) / tones
    shared = (np.abs(swept) ** 2 / (diagonal[:, None] * diagonal[:, :, None])).sum(axis=0) / tones
    linear, totals = np.empty((size, n, n)), np.empty((size, n))  # [step, user added, user]
    members, new = np.zeros((size, n, n), bool), np.zeros((size, n), bool)
    others, total = np.ones(n, bool), 0.0
    for step in range(size):
        after = diagonal[:, None] - (swept.real**2 + swept.imag**2) / diagonal[:, :, None]
        np.einsum("tii->ti", after)[:] = 1 / diagonal
        linear[step] = np.log(np.abs(after) + 1e-300).sum(axis=0) / -tones
        added = linear[step].diagonal()
        totals[step], members[step], new[step] = total + added, ~others, others
        best = int(np.where(others, weights * np.minimum(added, most), -np.inf).argmax())
        others[best], total = False, total + added[best]
        pivot = swept[:, best, best, None].real.copy()
        column = swept[:, :, best] / pivot
        swept -= column[:, :, None] * swept[:, None, best]
        swept[:, :, best], swept[:, best] = column, column.conj()
        swept[:, best, best] = -1 / pivot[:, 0]
    members = (members | np.eye(n, dtype=bool))[new]
    linear = linear[new] * members
    lost = alone * members - linear
    regained = (totals[new] - linear.sum(axis=1)) / (lost.sum(axis=1) + 1e-9)
    # Users who hear nearly the same signal cannot be sent different images.
    lost *= 1 - ((shared - np.eye(n)) * members[:, None]).max(axis=2) ** 4
    gains = np.maximum(np.expm1([linear, linear + regained[:, None] * lost]) / p, 1e-12)
    # One level for all tones costs more, the fewer paths fade apart. This fit to `wc-vp` is right
    # to 0.7 dB from 2×2 to 8×8 at 23 dB. It leans high, as folding does better at low SINRs.
    count = members.sum(axis=1, keepdims=True)
    gains[1] *= np.exp(0.18 - 1 / (count * (antennas - (count - 1) / 2)))
    return members, gains
