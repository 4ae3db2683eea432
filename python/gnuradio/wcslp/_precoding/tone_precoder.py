"""The per-tone precoder block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from wcslp import _checks, _keywords
from wcslp._channels.multipath import response
from wcslp._parameters import pick, takes
from wcslp._precoding.methods import checked, make_plan
from wcslp._precoding.parameters import ToneParameters
from wcslp._precoding.plan import Plan, Totals
from wcslp._precoding.settings import Settings
from wcslp._precoding.tones import Allocation, precode_tones

from .._runtime.block import Buffers
from .._runtime.messages import CSI, SETTING, Csi, message_of
from .._runtime.tags import setting_tag
from .base import Pieces, Precoding

_DATA = (tuple(k for k in range(-26, 27) if k not in (-21, -7, 0, 7, 21)),)
_PILOTS = ((-21, -7, 7, 21),)


@takes(ToneParameters)
class tone_precoder(Precoding):
    """Precodes OFDM symbols, between each user's OFDM Carrier Allocator and each antenna's FFT.

    Data is precoded symbol by symbol, pilots and sync words linearly, and empty carriers stay
    empty. The port and the tag `csi` take a channel for each tone, or an impulse response such as
    `channel_source` gives with a delay spread. A tone whose channel is unusable stays empty.

    Args:
        snr_db: the target SNR in dB, for all users or for each.
        fft_len, occupied_carriers, pilot_carriers, sync_words: the same as in the allocators.
        length_tag: the allocators' length tag. All users' packets must have as many OFDM symbols.
        shifted: the allocators' Shift Output.
        power: a budget for the mean power of a tone that holds data, on all antennas together and
            not in dB. The target SNRs then set only the ratios between users.
        wait_for_channel: holds the symbols until the first channel comes. Otherwise the block
            sends zeros until then, and those symbols are lost.
    """

    _axes = "taps", "tones"

    def __init__(
        self,
        n_users: int = 2,
        n_antennas: int = 4,
        constellation: Any = "qpsk",
        method: Any = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        *,
        beta: float | str = "auto",
        fft_len: int = 64,
        occupied_carriers: Sequence[Sequence[int]] = _DATA,
        pilot_carriers: Sequence[Sequence[int]] = _PILOTS,
        sync_words: Sequence[Sequence[complex]] = (),
        length_tag: str = "packet_len",
        shifted: bool = True,
        stats_interval: float = 0.0,
        wait_for_channel: bool = False,
        **keywords: "_keywords.Unpack[_keywords.tone_precoder]",
    ) -> None:
        settings = checked(Settings(n_users, n_antennas, **pick(ToneParameters, locals())))
        allocation = Allocation(fft_len, occupied_carriers, pilot_carriers, sync_words, shifted)
        item = np.complex64, (fft_len,)
        name = "wcslp_tone_precoder"
        super().__init__(name, settings, (item, item), stats_interval, wait_for_channel)
        self._vectors_per_item = len(allocation.used)
        self._allocation, self._length_key = allocation, pmt.intern(length_tag)
        self._channel = np.zeros((len(allocation.used), n_users, n_antennas), complex)
        self._heard = np.zeros(n_users, bool)
        self._plan: Plan | None = None
        self._tried: Settings | None = None
        self._packet = range(0)  # its items
        # Tags for the next item: the setting, and the last estimate of each user or of all.
        self._news: dict[Any, tuple[Any, Any]] = {}

    def stats(self) -> dict[str, float]:
        """The content of a `stats` message. `vectors` counts OFDM symbols; means are per tone."""
        return {**super().stats(), "bad_packets": self._problems["bad_packets"]}

    def _precode(self, pieces: Pieces, inputs: Buffers, outputs: Buffers) -> Totals:
        ((plan, first, end),), used = pieces, self._allocation.used
        values = self._finite(np.stack([stream[first:end, used] for stream in inputs], axis=-1))
        places = np.arange(first, end) + (self.nitems_read(0) - self._packet.start)
        u, totals = precode_tones(plan, values, self._allocation.holds_data(places))
        for antenna, output in enumerate(outputs):
            output[first:end] = 0
            output[first:end, used] = u[..., antenna]
        if totals.bad_symbols:
            text = "data is not a constellation point; precoded it linearly"
            self._complain("bad_symbols", text, totals.bad_symbols)
        return totals

    def _enter(self, offset: int, estimates: list[Csi], tags: list[Any]) -> Plan | None:
        for tag in tags:
            if tag.key is not self._length_key or self._starts_packet(offset, tag.value):
                self._tag_all(offset, tag.key, tag.value, tag.srcid)
        self._try(estimates, offset)
        for key, value in self._news.values():
            self._tag_all(offset, key, value)
        self._news.clear()
        return self._plan

    def _try(self, estimates: list[Csi], offset: int) -> bool:
        settings, before, taken = self._settings, self._plan, []
        for csi in estimates:
            with self._surviving("bad_channels"):
                self._take(csi)
                taken.append(csi)
        if self._heard.all() and (taken or settings is not self._tried):
            self._tried = settings
            with self._surviving("bad_channels" if taken else "bad_settings"):
                self._plan = make_plan(settings, self._channel.copy(), tolerant=True)
                if faults := self._plan.faults:
                    self._complain(
                        "bad_channels", self._plan.describe_faults(self._name), len(faults)
                    )
        for csi in taken:
            self._news.pop(csi.user, None)  # so that they stay in the order of their coming
            self._news[csi.user] = CSI, message_of(csi)
        if self._plan and not (before and before.settings is self._plan.settings):
            self._news["setting"] = SETTING, setting_tag(self._plan.settings, False)
        return self._plan is not None

    def _name(self, index: int) -> str:
        n = self._allocation.fft_len
        return f"the channel of carrier {(self._allocation.bins[index] + n // 2) % n - n // 2}"

    def _starts_packet(self, offset: int, length: Any) -> bool:
        """The first user to start a packet sets its length for all."""
        if offset in self._packet or not pmt.is_integer(length):
            self._complain("bad_packets", f"the users' packets differ in length at item {offset}")
            return False
        self._packet = range(offset, offset + pmt.to_long(length))
        return True

    def _take(self, csi: Csi) -> None:
        a = self._allocation
        if csi.axis == "tones":
            _checks.integer("csi tones", len(csi.values), a.fft_len, a.fft_len)
            values = csi.values[a.used]
        else:
            values = response(csi.values, a.fft_len)[a.bins] if csi.axis else csi.values
        users = slice(None) if csi.user is None else [csi.user]
        self._channel[:, users], self._heard[users] = values, True
