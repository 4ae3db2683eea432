"""The distortion and channel emulator block."""

import threading
from typing import Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._channels.emulator import ADVERSARIES, Aim, Emulator, Impairments
from wcslp._channels.hardware import Hardware
from wcslp._channels.multipath import checked_taps
from wcslp._simd import squared_norms
from wcslp._symbols.alphabets import Alphabets
from wcslp._symbols.square import folded

from .._runtime import messages
from .._runtime.block import Buffers, SyncBlock, segments
from .._runtime.messages import CSI, GAIN, NOISE_VAR, PRECODING, SETTING, TRUE_CHANNEL
from .._runtime.tags import read_aim


class channel_emulator(SyncBlock):
    """Takes the antennas' samples u, and gives what each user receives: r = H (G u + w) + z.

    H follows the precoder's `csi` tags, so both change channel on the same sample. Each output
    is tagged with that user's `gain` and `noise_var`, for its detector. A `csi` tag with `taps`
    makes H a tapped delay line, for use after a cyclic prefixer; the outputs are then not tagged.

    Args:
        noise_var: the variance of the noise z, as one number or a list with one for each user.
        distortion_model: the distortion w: "gaussian", "bounded" (uniform in a ball), "none", or an
            adversary. "worst-case" raises the cost most, and "boundary" pushes one user toward its
            nearest decision boundary. An adversary adds a byte input per user for the sent symbols.
        distortion_var: the complex variance of Gaussian w on each antenna.
        epsilon: the largest norm of the other kinds of w.
        distortion: the matrix G, antennas × antennas, or None for the identity.
        channel: a true channel, users × antennas, to use in place of the one in the tags.
        target_user: the user whom the "boundary" adversary pushes.
        power_output: adds a float output with ‖u‖² before any hardware, for `error_rate`.
        peak: the full scale of each antenna's DAC and amplifier, or None for ideal hardware.
        dac_bits: the bits of each I and Q DAC, whose largest complex output is the peak, or None.
        amplifier: "clip" clips at the peak, and "rapp" saturates there by Rapp's model.
        smoothness: the exponent p of Rapp's model.
        unit_gain: divides each output by its user's gain, as GNU Radio's own sinks and decoders
            need, and folds the points of "wc-vp". Otherwise points arrive at the target amplitude.
    """

    def __init__(
        self,
        n_users: int = 8,
        n_antennas: int = 8,
        *,
        noise_var: Any = 1.0,
        distortion_model: str = "gaussian",
        distortion_var: float = 0.02,
        epsilon: float = 0.56,
        distortion: Any = None,
        channel: Any = None,
        constellation: Any = "qpsk",
        target_user: int = 0,
        power_output: bool = False,
        seed: int = 0,
        peak: float | None = None,
        dac_bits: int | None = None,
        amplifier: str = "clip",
        smoothness: float = 2.0,
        unit_gain: bool = False,
    ) -> None:
        self._shape = _checks.size(n_users, n_antennas)
        self._has_symbols = distortion_model in ADVERSARIES
        super().__init__(
            "wcslp_channel_emulator",
            [np.complex64] * n_antennas + [np.uint8] * (n_users * self._has_symbols),
            [np.complex64] * n_users + [np.float32] * bool(power_output),
        )
        self._lock = threading.Lock()
        hardware = Hardware.checked(peak, dac_bits, amplifier, smoothness)
        self._impairments = Impairments.checked(
            n_users, noise_var, distortion_model, distortion_var, epsilon, target_user, hardware
        )
        self.set_channel(channel)
        self._alphabets = Alphabets(constellation, n_users)
        seeds = np.random.SeedSequence([_checks.integer("seed", seed), 3])
        self._emulator = Emulator(n_antennas, self._impairments, self._alphabets, distortion, seeds)
        self._followed: np.ndarray = np.zeros(self._shape, complex)
        self._channel = self._followed
        self._aim: Aim | None = None
        self._unit_gain, self._factors = bool(unit_gain), np.ones(n_users, np.complex64)
        self._setting = pmt.make_dict()
        self._described: Impairments | None = None

    def set_noise_var(self, noise_var: Any) -> None:
        self._change(noise_var=noise_var)

    def set_distortion_model(self, distortion_model: str) -> None:
        self._change(model=distortion_model)

    def set_distortion_var(self, distortion_var: float) -> None:
        self._change(variance=distortion_var)

    def set_epsilon(self, epsilon: float) -> None:
        self._change(epsilon=epsilon)

    def set_hardware(
        self,
        peak: float | None,
        dac_bits: int | None = None,
        amplifier: str = "clip",
        smoothness: float = 2.0,
    ) -> None:
        with self._setter():
            self._change(hardware=Hardware.checked(peak, dac_bits, amplifier, smoothness))

    def set_channel(self, channel: Any) -> None:
        """Holds a true channel, or with None goes back to following the `csi` tags."""
        with self._setter():
            self._held = None if channel is None else checked_taps(channel, self._shape)

    def _change(self, **changes: Any) -> None:
        with self._setter(), self._lock:
            if changes.get("model") in ADVERSARIES and not self._has_symbols:
                raise ValueError("an adversary needs the symbol inputs; choose it before the start")
            fields = vars(self._impairments) | changes
            self._impairments = Impairments.checked(self._shape[0], **fields)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, n = self.nitems_read(0), len(output_items[0])
        n_users, n_antennas = self._shape
        u = self._finite(np.column_stack(input_items[:n_antennas]))  # [item, antenna]
        symbols = np.zeros((n, n_users), np.uint8)
        for user, given in enumerate(input_items[n_antennas:]):  # as the precoder sent them
            symbols[:, user] = np.where(given < self._alphabets.orders[user], given, 0)
        received = np.empty((n, n_users), np.complex64)
        for piece, tags in segments(first, n, self.get_tags_in_range(0, first, first + n)):
            self._enter(first + piece.start, tags)
            received[piece] = self._emulator.run(u[piece], self._channel, self._aim, symbols[piece])
            if self._unit_gain:
                received[piece] *= self._factors
                if self._aim and self._aim.periods is not None and self._channel.ndim == 2:
                    received[piece] = folded(received[piece], self._aim.periods)
        for output, values in zip(output_items, received.T, strict=False):
            output[:] = values
        if len(output_items) > n_users:
            output_items[-1][:] = squared_norms(u)
        return n

    def _enter(self, offset: int, tags: list[Any]) -> None:
        """Applies the tags and setters that are due on this item, and tags the outputs."""
        aim, outgoing = self._aim, []
        for tag in tags:
            with self._surviving("bad_tags"):
                if pmt.eq(tag.key, PRECODING):
                    self._aim = read_aim(tag.value, self._shape)
                elif pmt.eq(tag.key, SETTING):
                    self._setting = pmt.dict_update(pmt.make_dict(), tag.value)
                    self._described = None
                else:
                    outgoing.append((tag.key, tag.value, tag.srcid))
                    if pmt.eq(tag.key, CSI):
                        self._follow(messages.read_csi(tag.value, self._shape, True, ("taps",)))

        held, impairments = self._held, self._impairments
        channel = self._followed if held is None else held
        changed = channel is not self._channel or self._aim is not aim
        self._channel, self._emulator.impairments = channel, impairments
        if impairments is not self._described:
            self._described, changed = impairments, True
            setting = pmt.dict_update(self._setting, _describe(impairments))
            outgoing.append((SETTING, setting, pmt.PMT_F))

        add_tag = self.gateway.add_item_tag
        for user in range(self._shape[0]):
            for key, value, source in outgoing:
                add_tag(user, offset, key, value, source)
        if changed and self._aim and channel.ndim == 2:
            gains, variances = self._emulator.expected(channel, self._aim)
            if self._unit_gain:
                served = np.abs(gains) > 1e-15
                self._factors = (1 / np.where(served, gains, 1)).astype(np.complex64)
                gains[served], variances = 1, variances * np.abs(self._factors) ** 2
            for user, (gain, variance) in enumerate(zip(gains, variances, strict=True)):
                add_tag(user, offset, GAIN, pmt.from_complex(complex(gain)), pmt.PMT_F)
                add_tag(user, offset, NOISE_VAR, pmt.from_double(variance), pmt.PMT_F)

    def _follow(self, csi: messages.Csi) -> None:
        if pmt.dict_has_key(csi.metadata, TRUE_CHANNEL):
            truth = pmt.dict_ref(csi.metadata, TRUE_CHANNEL, pmt.PMT_NIL)
            if csi.axis:
                self._followed = messages.read_list(truth, csi.axis, len(csi.values), self._shape)
            else:
                self._followed = messages.read_matrix(truth, self._shape)
        elif csi.user is None:
            self._followed = csi.values
        else:
            old = self._followed.reshape(-1, *self._shape)
            row = csi.values.reshape(-1, self._shape[1])
            taps = np.zeros((max(len(old), len(row)), *self._shape), complex)
            taps[: len(old)], taps[:, csi.user] = old, 0
            taps[: len(row), csi.user] = row
            self._followed = taps if len(taps) > 1 else taps[0]


def _describe(i: Impairments) -> Any:
    hardware = vars(i.hardware) if i.hardware else {}
    size = {"gaussian": i.variance, "none": 0.0}.get(i.model, i.epsilon)
    fields = {f"hardware_{name}": value for name, value in hardware.items() if value}
    fields.update(noise_var=i.noise_var, distortion_model=i.model, distortion_size=size)
    return messages.encode(fields)
