"""The block that brings symbols from PDUs to the precoder."""

import itertools
from collections import deque
from typing import Any

import numpy as np
import pmt

from wcslp import _checks

from .._runtime.block import BasicBlock, Buffers
from .._runtime.messages import ACTIVE, encode, read_bytes


class pdu_aligner(BasicBlock):
    """Turns each user's PDUs of symbol bytes into the precoder's input streams.

    A burst holds the oldest PDU of every user who has one, and is as long as the longest. It has
    one length tag, and a `lengths` tag with each user's own. `active` tags make the precoder
    ignore a user who is idle or has finished, so that it stalls nobody and costs no power.

    Args:
        length_tag: the key of the tag that gives each burst's length.
        queue_length: how many PDUs may wait for each user. More are dropped and counted.
    """

    def __init__(
        self, n_users: int = 2, *, length_tag: str = "packet_len", queue_length: int = 1024
    ) -> None:
        n_users = _checks.integer("n_users", n_users, 1, _checks.MAX_USERS)
        super().__init__("wcslp_pdu_aligner", None, [np.uint8] * n_users)
        self._length_key = pmt.intern(length_tag)
        self._queue_length = _checks.integer("queue_length", queue_length, 1)
        self._queues: list[deque[bytes]] = [deque() for _ in range(n_users)]
        self._unsent: np.ndarray = np.zeros((n_users, 0), np.uint8)
        self._listen_to_each("symbols", n_users, self._on_symbols, self._on_overflow, self._room)

    def stats(self) -> dict[str, int]:
        return {kind: self._problems[kind] for kind in ("overflows", "bad_packets")}

    def _room(self, user: int) -> int:
        return self._queue_length - len(self._queues[user])

    def _on_overflow(self, user: int, count: int) -> None:
        self._complain("overflows", f"the queue of user {user} is full; dropped PDUs", count)

    def _on_symbols(self, user: int, message: Any) -> None:
        if symbols := read_bytes(message):
            self._queues[user].append(symbols)

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        if not self._unsent.size and any(self._queues):
            self._begin(self.nitems_written(0))
        n = min(self._unsent.shape[1], len(output_items[0]))
        for output, symbols in zip(output_items, self._unsent, strict=True):
            output[:n] = symbols[:n]
        self._unsent = self._unsent[:, n:]
        return n

    def _begin(self, first: int) -> None:
        packets = [queue.popleft() if queue else b"" for queue in self._queues]
        lengths = np.array([len(packet) for packet in packets])
        longest = int(lengths.max())
        self._unsent = np.array([np.frombuffer(p.ljust(longest, b"\0"), np.uint8) for p in packets])
        tags = [(0, self._length_key, longest), (0, pmt.intern("lengths"), lengths)]
        for start in sorted({0, *lengths.tolist()} - {longest}):
            tags.append((start, ACTIVE, (lengths > start).astype(int)))
        for (start, key, value), user in itertools.product(tags, range(len(packets))):
            self.add_item_tag(user, first + start, key, encode(value))  # it waits for its item
