"""The main job: symbols → precoder → emulator → detectors → error rates."""

import functools
import math
import sys
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio.wcslp import channel_emulator, channel_source, error_rate, ml_detector, precoder

import wcslp

from ..._parameters import AUTO
from ..._scoring.curves import power_at_ber
from ..options import budget

_VARIANCE, _EPSILON = 0.02, 0.56  # the paper's


class Trial:
    """Every measurement is on the same channels, symbols and noise."""

    def __init__(
        self,
        shape: tuple[int, int],
        constellation: str,
        channels: np.ndarray | None,
        n_channels: int,
        symbols: int,
        seed: int,
    ) -> None:
        self._shape, self._constellation, self._channels = shape, constellation, channels
        self._symbols, self._length, self._seed = symbols, n_channels * symbols, seed
        self.measure = functools.cache(self._measure)

    def power_needed(self, method: str, ber: float, power_db: float) -> float:
        """At automatic β. Walks from `power_db` until two runs enclose the BER; else NaN."""
        curve = []
        for _ in range(15):
            measured = self.measure(method, AUTO, power_db=power_db)
            curve.append((power_db, measured["ber"]))
            if not math.isnan(found := power_at_ber(curve, ber)):
                return found
            upward = measured["ber"] > ber
            power_db += 3 if upward else -3
            if any(power == power_db for power, _ in curve):  # one of the two had no errors
                power_db -= 1.5 if upward else -1.5
        return math.nan

    def _measure(
        self, method: str, beta: float | str, snr_db: float = 0.0, power_db: float | None = None
    ) -> dict[str, Any]:
        shape, name, seed = self._shape, self._constellation, self._seed
        n_users, order = shape[0], wcslp.constellation(name).order
        epsilon = _EPSILON if shape[1] == 8 else wcslp.distortion_radius(_VARIANCE, shape[1])
        top = gr.top_block()
        fading = channel_source(*shape, self._symbols, channels=self._channels, seed=seed)
        stated: dict[str, Any] = {"power": budget(power_db), "distortion_var": _VARIANCE}
        coder = precoder(*shape, name, method, snr_db, beta=beta, epsilon=epsilon, **stated)
        emulator = channel_emulator(*shape, distortion_var=_VARIANCE, power_output=True, seed=seed)
        counter = error_rate(n_users, name, power_input=True)
        # GNU Radio takes a seed of 0 to mean the clock.
        seeds = list(map(int, np.random.default_rng(seed).integers(1, 2**31, n_users)))
        for user in range(n_users):
            head = blocks.head(1, self._length)
            top.connect(
                analog.random_uniform_source_b(0, order, seeds[user]), head, (counter, user)
            )
            top.connect(head, *[fading] * (user == 0), (coder, user))
            top.connect((emulator, user), ml_detector(name), (counter, n_users + user))
        for antenna in range(shape[1]):
            top.connect((coder, antenna), (emulator, antenna))
        top.connect((emulator, n_users), (counter, 2 * n_users))
        top.run()
        counted = counter.results()
        if sum(result["user_symbols"] for result in counted) < self._length:
            raise KeyboardInterrupt  # run() swallows it
        if not (result := counted[-1])["channels"] or "method" not in result["setting"]:
            raise ValueError(f"{method} could use none of the channels")
        if skipped := coder.stats()["bad_channels"]:
            print(
                f"{method} could not use {skipped} channels, and kept the one before",
                file=sys.stderr,
            )
        return result
