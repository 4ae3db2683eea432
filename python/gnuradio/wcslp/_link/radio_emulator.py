"""The blocks that stand in for radios and for the feedback path."""

import threading
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._link.feedback import FeedbackPath
from wcslp._link.impairments import RadioModel
from wcslp._link.radio import Radio
from wcslp._parameters import takes

from .._runtime.block import BasicBlock, Buffers
from .._runtime.messages import decode

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords

_CALLED_PRODUCE = -2
_ROOM = 256  # a fast receiver clock gives more samples than were taken


@takes(RadioModel)
class radio_emulator(BasicBlock):
    """DACs, amplifiers, a channel and each user's front end: antennas in, users out.

    To go on the air, replace it with a USRP Sink, and a USRP Source for each user.

    Args:
        channel: shape (users, antennas) or (taps, users, antennas), or None for a Rayleigh draw.
        samples_per_symbol: the single-carrier transmitter's, or 1 for OFDM.
    """

    def __init__(
        self,
        n_users: int = 2,
        n_antennas: int = 4,
        *,
        samples_per_symbol: int = 2,
        channel: Any = None,
        seed: int = 0,
        **impairments: "Unpack[_keywords.radio_emulator]",
    ) -> None:
        model = RadioModel(**impairments)
        radio = Radio(n_users, n_antennas, model, samples_per_symbol, channel, seed)
        super().__init__(
            "wcslp_radio_emulator", [np.complex64] * n_antennas, [np.complex64] * n_users
        )
        self._radio, self._lock = radio, threading.Lock()
        self.set_output_multiple(_ROOM)

    def set_snr_db(self, snr_db: float) -> None:
        with self._setter():
            self._radio.set_snr_db(snr_db)

    def set_channel(self, channel: Any) -> None:
        with self._setter():
            self._radio.channel = channel

    def set_doppler(self, doppler: float) -> None:
        """Changes to drawn, moving echoes. The channel jumps once."""
        with self._setter():
            self._radio.set_doppler(doppler)

    def set_delay_spread(self, delay_spread: float) -> None:
        """Changes to drawn echoes. One seed gives the same taps at any spread."""
        with self._setter():
            self._radio.set_delay_spread(delay_spread)

    def set_user_gain_db(self, user_gain_db: Any) -> None:
        """Changes the users' paths, as when they come nearer or walk away."""
        with self._setter():
            self._radio.set_user_gain_db(user_gain_db)

    def set_receiver_gain_db(self, receiver_gain_db: Any) -> None:
        """Turns the receivers' gains, which scale signal and noise alike."""
        with self._setter():
            self._radio.set_receiver_gain_db(receiver_gain_db)

    def jump_phase(self, antenna: int, radians: float) -> None:
        """Turns one antenna's phase, as a retune does."""
        with self._setter():
            self._radio.jump_phase(antenna, radians)

    def drop_samples(self, user: int, count: int) -> None:
        """Loses one user's next samples, as an overflow does."""
        with self._setter(), self._lock:
            self._radio.drop_samples(user, count)

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        n = min(*map(len, input_items), int(len(output_items[0]) * 0.99))
        samples = self._finite(np.column_stack([stream[:n] for stream in input_items]))
        with self._lock:
            received = self._radio.run(samples)
        for user, values in enumerate(received):
            output_items[user][: len(values)] = values
            self.produce(user, len(values))
        self.consume_each(n)
        return _CALLED_PRODUCE


class feedback_emulator(BasicBlock):
    """Delays and loses the receivers' `csi` messages on their way to the transmitter.

    Args:
        delay: the delay in frames, beside what the buffers add.
        loss: the share of messages that never arrive.
    """

    def __init__(self, delay: int = 1, loss: float = 0.0, seed: int = 0) -> None:
        super().__init__("wcslp_feedback_emulator", None, None)
        self._path = FeedbackPath(delay, loss, seed)
        self._listen("in", self._on_report)
        self._port = self._offer("out")

    def stats(self) -> dict[str, Any]:
        """How many messages were malformed, and how many were dropped in a flood."""
        return {kind: self._problems[kind] for kind in ("bad_messages", "dropped_messages")}

    def _on_report(self, message: Any) -> None:
        with self._surviving("bad_messages"):
            user = decode(pmt.dict_ref(pmt.car(message), pmt.intern("user"), pmt.PMT_NIL))
            arrived = self._path.send(
                _checks.integer("user", user, 0, _checks.MAX_USERS - 1), message
            )
            if arrived is not None:
                self.message_port_pub(self._port, arrived)
