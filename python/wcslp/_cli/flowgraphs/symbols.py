"""The main job: symbols → precoder → emulator → detectors → error rates."""

import math
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio.wcslp import channel_emulator, channel_source, error_rate, ml_detector, precoder

import wcslp

_EPSILON = 0.56  # the paper's


def measure(
    shape: tuple[int, int],
    constellation: str,
    snr_db: float,
    betas: list[float],
    channels: np.ndarray | None,
    n_channels: int,
    symbols: int,
    seed: int,
) -> list[dict[str, Any]]:
    """One result for each β and each baseline, all on the same channels, symbols and noise."""
    n_users, order = shape[0], wcslp.constellation(constellation).order
    epsilon = _EPSILON if shape[1] == 8 else wcslp.distortion_radius(0.02, shape[1])
    cases = [("wc-slp", beta) for beta in betas]
    cases += [(method, math.inf) for method in ("slp", "zf", "guaranteed")]
    # GNU Radio takes a seed of 0 to mean the clock.
    seeds = np.random.default_rng(seed).integers(1, 2**31, n_users).tolist()
    results = []
    for method, beta in cases:
        top = gr.top_block()
        fading = channel_source(*shape, symbols, channels=channels, seed=seed)
        coder = precoder(*shape, constellation, method, snr_db, beta=beta, epsilon=epsilon)
        emulator = channel_emulator(*shape, power_output=True, seed=seed)
        counter = error_rate(n_users, constellation, power_input=True)
        for user in range(n_users):
            head = blocks.head(1, n_channels * symbols)
            top.connect(
                analog.random_uniform_source_b(0, order, seeds[user]), head, (counter, user)
            )
            top.connect(head, *[fading] * (user == 0), (coder, user))
            top.connect((emulator, user), ml_detector(constellation), (counter, n_users + user))
        for antenna in range(shape[1]):
            top.connect((coder, antenna), (emulator, antenna))
        top.connect((emulator, n_users), (counter, 2 * n_users))
        top.run()
        counted = counter.results()
        if sum(result["user_symbols"] for result in counted) < n_channels * symbols:
            raise KeyboardInterrupt  # run() swallows it
        if not (result := counted[-1])["channels"] or "method" not in result["setting"]:
            raise ValueError(f"{method} could use none of the channels")
        results.append(result)
    return results
