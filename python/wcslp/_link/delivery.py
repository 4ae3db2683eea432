"""From a receiver's payloads to its user's packets, for the blocks and the emulated loop alike."""

import functools
from collections import deque

import numpy as np

from .codes import Codec, block_codec
from .mcs import MCS, Outcome
from .packets import CONTENTS, Assembler
from .receiver import Payload, Receiver

_REPEATED = 4  # outcomes in each report, so that lost feedback loses none


class Delivery(Assembler):
    def __init__(self, receiver: Receiver) -> None:
        super().__init__()
        self._receiver, self._lost_frames = receiver, 0
        self.damaged_frames = self.blocks = self.failed_blocks = 0
        self.mcs = ""  # of the last LDPC payload
        self.outcomes: deque[Outcome] = deque(maxlen=_REPEATED)
        self._codec = functools.lru_cache(8)(Codec)

    def stats(self) -> dict[str, int | str]:
        names = "packets", "lost_packets", "duplicates", "damaged_frames", "blocks", "failed_blocks"
        return {name: getattr(self, name) for name in (*names, "mcs")}

    def take(self, payload: Payload) -> list[bytes]:
        """The packets that it completes. Raises ValueError if the constellation cannot have any."""
        if not payload.llrs or (code := CONTENTS[payload.content]) in ("pattern", "streams"):
            return []
        receiver, llrs, length = self._receiver, payload.llrs(), len(payload.symbols)
        shape, counts = (receiver.user, payload.alphabet, length), (0, 0)
        if code == "ldpc":
            blocks = block_codec(payload.mcs, receiver.user, length)
            data, failed, counts = blocks.decode(llrs)
        else:
            data = (codec := self._codec(code, *shape)).decode(llrs)
            if code != "none":  # the bits that it put right stand for the errors
                counts = len(llrs), int(np.count_nonzero(codec.air_bits(data) != (llrs > 0)))
        self.unread += (receiver.lost_frames - self._lost_frames) * len(data)
        self._lost_frames, packets = receiver.lost_frames, self.read(data)
        if self.unread >= len(data):  # it held no good piece
            if self.read_tally(self._codec("none", *shape).decode(llrs)):
                return []
            self.damaged_frames += 1
        receiver.bits += counts[0]
        receiver.bit_errors += counts[1]
        if code == "ldpc":
            self.outcomes.append(Outcome(payload.frame, blocks.blocks, failed, payload.snr_db))
            self.blocks += blocks.blocks
            self.failed_blocks += failed
            self.mcs = f"{MCS[payload.mcs].constellation} {MCS[payload.mcs].rate:.2f}"
            if 2 * failed < blocks.blocks:
                receiver.all_is_well()
        return packets
