"""From a receiver's payloads to its user's packets, for the blocks and the emulated loop alike."""

import numpy as np

from .codes import Codec
from .packets import CODES, CONTENTS, Assembler
from .receiver import Payload, Receiver


class Delivery(Assembler):
    def __init__(self, receiver: Receiver) -> None:
        super().__init__()
        self._receiver, self._lost_frames = receiver, 0
        self.damaged_frames = 0
        self._codecs: dict[str, Codec] = {}

    def stats(self) -> dict[str, int]:
        names = "packets", "lost_packets", "duplicates", "damaged_frames"
        return {name: getattr(self, name) for name in names}

    def take(self, payload: Payload) -> list[bytes]:
        """The packets that it completes. Raises ValueError if the constellation cannot have any."""
        if not payload.llrs or (code := CONTENTS[payload.content]) not in CODES:
            return []
        receiver, codec, llrs = self._receiver, self._codec(code), payload.llrs()
        self.unread += (receiver.lost_frames - self._lost_frames) * codec.capacity
        self._lost_frames, packets = receiver.lost_frames, self.read(data := codec.decode(llrs))
        if self.unread >= len(data):  # it held no good piece
            if self.read_tally(self._codec("none").decode(llrs)):
                return []
            self.damaged_frames += 1
        if codec.corrects:  # the bits that it put right stand for the errors
            receiver.bit_errors += int(np.count_nonzero(codec.air_bits(data) != (llrs > 0)))
            receiver.bits += len(llrs)
        return packets

    def _codec(self, code: str) -> Codec:
        if code not in self._codecs:
            r = self._receiver
            self._codecs[code] = Codec(code, r.user, r._alphabet, r.layout.payload_length)
        return self._codecs[code]
