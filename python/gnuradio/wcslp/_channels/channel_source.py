"""The channel source block."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._channels import fading
from wcslp._channels.files import load_channels
from wcslp._channels.multipath import MAX_TAPS, Multipath, delay_profile, taps_of

from .._runtime.messages import CSI, OFFSET, TRUE_CHANNEL, encode, encode_complex
from .._runtime.tagger import Tagger


class channel_source(Tagger):
    """Draws Rayleigh channels or replays a file, and hands the estimates to the precoder.

    Put it in any one user's symbol stream. It passes the symbols on and adds a `csi` tag for each
    new channel, so a seeded run is the same every time. Each estimate also goes out on the message
    port `csi`, which need not be connected.

    Args:
        block_length: the number of symbols for which each channel lasts.
        correlation: how alike successive Rayleigh channels are: 0 is independent, and 1 is fixed.
        channels: a channel file, or an array of shape (n, users, antennas), to replay in a loop.
            Shape (n, tones, users, antennas) is replayed as tapped delay lines.
        estimation_error: the variance of Gaussian error on each entry of the estimate. The
            emulator still gets the true channel, in the metadata.
        stream_type: the stream that passes through, "byte" or "complex". With "none" there are
            only messages: one at the start, and one for each message on the port `next`.
        file_options: keywords for `wcslp.load_channels`, such as `variable`, `axes` and `cuts`.
        delay_spread: the r.m.s. delay spread, in samples. Above 0, each channel is a tapped delay
            line, for `tone_precoder`.
        doppler: the largest shift of Clarke fading, in cycles per item, in place of `correlation`.
    """

    _stream_types = ("byte", "complex", "none")

    def __init__(
        self,
        n_users: int = 8,
        n_antennas: int = 8,
        block_length: int = 500,
        *,
        correlation: float = 0.0,
        channels: Any = None,
        estimation_error: float = 0.0,
        seed: int = 0,
        stream_type: str = "byte",
        file_options: dict[str, Any] | None = None,
        delay_spread: float = 0.0,
        doppler: float = 0.0,
    ) -> None:
        shape = _checks.size(n_users, n_antennas)
        period = _checks.integer("block_length", block_length, 1)
        super().__init__("wcslp_channel_source", stream_type, CSI, period)
        self.set_estimation_error(estimation_error)
        random, self._errors = (
            np.random.default_rng([_checks.integer("seed", seed), part]) for part in (1, 2)
        )
        if isinstance(channels, str | os.PathLike):
            options = {"seed": seed, **(file_options or {})}
            channels = load_channels(channels, n_users, n_antennas, **options)
        correlation = _checks.number("correlation", correlation, 0, 1)
        depths = np.sqrt(delay_profile(delay_spread))[:, None, None]
        self._taps = {"taps": len(depths)} if len(depths) > 1 else {}
        if channels is not None and (correlation or delay_spread or doppler):
            raise ValueError(
                "correlation, delay_spread and doppler are for Rayleigh fading; "
                "leave them at 0 to replay channels"
            )
        if doppler and correlation:
            raise ValueError("give doppler or correlation, not both: each sets how fast it fades")
        if channels is not None:
            given = _checks.finite_array("channels", channels)
            if given.shape[-2:] != shape or given.ndim > 4 or not given.size:
                expected = f"{shape} or (n, {shape[0]}, {shape[1]})"
                raise ValueError(f"channels must have shape {expected}, got {given.shape}")
            given = taps_of(given) if given.ndim == 4 else given.reshape(-1, *shape)
            if given.ndim == 4:
                self._taps["taps"] = _checks.integer("the taps", len(given[0]), 1, MAX_TAPS)
            self._channels: Iterator[np.ndarray] = itertools.cycle(given.astype(np.complex64))
        elif doppler:
            paths = Multipath([seed, 1], shape, delay_spread, doppler)
            self._channels = map(paths.at, itertools.count(0, period))
        elif self._taps:
            drawn = fading.rayleigh(random, (len(depths), *shape), correlation)
            self._channels = (depths * channel for channel in drawn)
        else:
            self._channels = fading.rayleigh(random, shape, correlation)
        self._channels = itertools.chain([first := next(self._channels)], self._channels)
        self._metadata = encode({"shape": first.shape, **self._taps})
        self._csi_port = self._offer("csi")
        self._listen("next", self._on_next)

    def set_estimation_error(self, estimation_error: float) -> None:
        with self._setter():
            self._error_var = _checks.number("estimation_error", estimation_error, 0, 1e12)

    def start(self) -> bool:
        self._on_next(None)
        return super().start()

    def _on_next(self, _: Any) -> None:
        if not self._in_types:  # with a stream, the symbols set the pace
            self._value_at(None)

    def _value_at(self, offset: int | None) -> Any:
        """Publishes the next channel's estimate, and returns the message."""
        channel, metadata = next(self._channels), self._metadata
        if offset is not None:
            metadata = pmt.acons(OFFSET, pmt.from_long(offset), metadata)
        if variance := self._error_var / self._taps.get("taps", 1):
            metadata = pmt.acons(TRUE_CHANNEL, encode_complex(channel), metadata)
            channel = fading.estimate(self._errors, channel, variance)
        message = pmt.cons(metadata, encode_complex(channel))
        self.gateway.message_port_pub(self._csi_port, message)
        return message
