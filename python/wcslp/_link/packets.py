"""Packets over a lossy stream of frames. docs/ofdm.md gives the format.

A packet travels as numbered pieces, each with a CRC-32. Every piece also names the oldest one that
may still come, so a receiver need not know whether its sender retransmits. Where it does not,
and the acknowledgements show losses that the receiver has not noticed, a tally tells it of them.
"""

import math
import struct
import zlib
from collections import deque
from dataclasses import dataclass

import numpy as np

PLAIN_CODES = "none", "conv-1/2", "conv-2/3", "conv-3/4"  # one codeword fills a payload
_LDPC_RATES = "1/5", "1/4", "1/3", "1/2", "2/3", "3/4", "5/6", "9/10"
CODES = *PLAIN_CODES, *(f"ldpc-{rate}" for rate in _LDPC_RATES)
CONTENTS = "pattern", "streams", *PLAIN_CODES, "ldpc"  # of a payload, by the number in its header
LONGEST = 65536  # bytes in a packet

_MARK, _FIRST, _LAST = 0xA7, 0x8000, 0x4000
_PIECE = struct.Struct(">BIIHHH")  # mark, session, number, back to the oldest, packet, flags | size
_OVERHEAD = _PIECE.size + 4
_ACK = struct.Struct(">II")  # session, the first missing piece; then a bit for each later one
_TALLY = struct.Struct(">III")  # session, pieces sent, packets sent
_TALLY_AFTER = 16  # frames with nothing acknowledged; a link that works does not pay for any
_TALLIES = 3  # in a row at most, as an older receiver never answers one
LONGEST_PIECE = 512
_WINDOW = 4096  # pieces under way
_NUMBERS = 1 << 32


@dataclass
class _Piece:
    packet: int
    flags: int
    data: bytes
    frame: float | None = None  # that it last ended in; None while it is due


class Outbox:
    """One user's packets, from the queue until they are sent, or until they are acknowledged."""

    def __init__(self, queue_length: int, retransmit: bool, session: int) -> None:
        self._queue_length, self._retransmit, self._session = queue_length, retransmit, session
        self._queue: deque[bytes] = deque()
        self._taken = 0  # bytes of the first in the queue
        self._unacknowledged: dict[int, _Piece] = {}  # by rising number
        self._next = 0
        # A repeat that is longer than a whole frame runs on into the next ones.
        self._rest, self._running_on = b"", _Piece(0, 0, b"")
        self._last_ack, self._tallies = b"", _TALLIES
        self._unanswered: list[int] = []  # the first and the last frame since `_last_ack`
        self.owes_tally = False
        self.sent_packets = self.overflows = self.retransmissions = 0
        self.queued_bytes = self.sent_bytes = 0  # of packets; repeats do not count

    def put(self, packet: bytes) -> bool:
        """False if the queue is full. It is the new packet that is then dropped."""
        if len(packet) > LONGEST:
            raise ValueError(f"a packet has {len(packet)} bytes, and the limit is {LONGEST}")
        if not self.room:
            self.overflows += 1
            return False
        self._queue.append(packet)
        self.queued_bytes += len(packet)
        return True

    @property
    def room(self) -> int:
        return self._queue_length - len(self._queue)

    @property
    def pending(self) -> int:
        """Packets that are queued, or not yet acknowledged in full."""
        done = {piece.packet for piece in list(self._unacknowledged.values())} - {self.sent_packets}
        return len(self._queue) + len(done)

    @property
    def backlog(self) -> int:
        """About how many bytes of payload would leave it idle."""
        due = sum(_OVERHEAD + len(p.data) for p in self._unacknowledged.values() if p.frame is None)
        pieces = len(self._queue) + self.queued_bytes // LONGEST_PIECE
        new = (self.queued_bytes + _OVERHEAD * pieces) * self._may_add()
        return max(len(self._rest) + due + new, 100 * self.owes_tally)

    @property
    def idle(self) -> bool:
        return not self.backlog

    def _oldest(self) -> int:
        return next(iter(self._unacknowledged), self._next)

    def _may_add(self) -> bool:
        return bool(self._queue) and self._next - self._oldest() < _WINDOW

    def fill(self, capacity: int, frame: int) -> bytes:
        """What this frame carries: lost pieces first, then new ones, then zeros; or a tally."""
        if self.owes_tally:
            self.owes_tally, self._tallies, self._unanswered = False, self._tallies + 1, [frame]
            tally = _TALLY.pack(self._session, self._next % _NUMBERS, self.sent_packets % _NUMBERS)
            return (_sealed(tally) * capacity)[:capacity]
        self._tallies, self._unanswered = 0, [*self._unanswered[:1], frame]
        if out := bytearray(self._rest):
            self._running_on.frame = frame
        for number, piece in self._unacknowledged.items():
            size = _OVERHEAD + len(piece.data)
            if piece.frame is None and len(out) + (size if size <= capacity else 1) <= capacity:
                out += self._record(number, piece, frame)
                self._running_on = piece
                self.retransmissions += 1
        while self._may_add() and (room := capacity - len(out) - _OVERHEAD) > 0:
            packet = self._queue[0]
            data = packet[self._taken : self._taken + min(room, LONGEST_PIECE)]
            piece = _Piece(self.sent_packets, 0 if self._taken else _FIRST, data)
            self._taken += len(data)
            self.queued_bytes -= len(data)
            self.sent_bytes += len(data)
            if self._taken == len(packet):
                piece.flags |= _LAST
                self._queue.popleft()
                self._taken, self.sent_packets = 0, self.sent_packets + 1
            out += self._record(self._next, piece, frame)
            if self._retransmit:
                self._unacknowledged[self._next] = piece
            self._next += 1
        self._rest = bytes(out[capacity:])
        if self._rest:
            self._running_on.frame = math.inf
        return bytes(out[:capacity].ljust(capacity, b"\0"))

    def _record(self, number: int, piece: _Piece, frame: int) -> bytes:
        piece.frame = frame
        places = number % _NUMBERS, number - self._oldest(), piece.packet % 65536
        head = _PIECE.pack(_MARK, self._session, *places, piece.flags | len(piece.data))
        return _sealed(head + piece.data)

    def acknowledge(self, ack: bytes, frame: int) -> None:
        """`ack` tells of every frame before `frame`."""
        if len(ack) < _ACK.size + 4 or _sealed(ack[:-4]) != ack:
            raise ValueError("an acknowledgement is damaged")
        session, missing = _ACK.unpack_from(ack)
        later = int.from_bytes(ack[_ACK.size : -4], "little")
        if (session, missing) == (self._session, self._next % _NUMBERS):
            self._unanswered, self.owes_tally = [], False
        elif self._unanswered and not self._retransmit:
            if ack != self._last_ack:
                del self._unanswered[:-1]
            overdue = min(self._unanswered[0] + _TALLY_AFTER, self._unanswered[-1])
            self.owes_tally = frame > overdue and self._tallies < _TALLIES
        self._last_ack = ack
        for number, piece in list(self._unacknowledged.items()):
            ahead = _signed(number - missing)
            if session == self._session and (ahead < 0 or later >> ahead & 1):
                del self._unacknowledged[number]
            elif piece.frame is not None and piece.frame < frame:
                piece.frame = None


class Assembler:
    """Gives one user's packets whole, once and in order, or not at all."""

    def __init__(self) -> None:
        self._session: int | None = None
        self._missing = 0  # the first piece that has not come
        self._held: dict[int, _Piece] = {}  # those after it
        self._parts: bytearray | None = None  # of the packet under way
        self._next_packet: int | None = None
        self._tail = b""  # of the payloads so far, in which a piece may have begun
        self.unread = 0  # bytes of payloads that were lost since the last good piece
        self.packets = self.packet_bytes = self.lost_packets = self.duplicates = 0

    def read(self, payload: bytes) -> list[bytes]:
        packets: list[bytes] = []
        payload, end = self._tail + payload, len(self._tail)
        start, used = payload.find(_MARK), 0
        while 0 <= start <= len(payload) - _OVERHEAD:
            _, session, number, back, packet, size = _PIECE.unpack_from(payload, start)
            record = payload[start : start + _OVERHEAD + size % _LAST]
            if _sealed(record[:-4]) != record:
                start = payload.find(_MARK, start + 1)  # the damage may be in the size
                continue
            self.unread += max(start - end, 0)
            piece = _Piece(packet, size - size % _LAST, record[_PIECE.size : -4])
            self._take(session, number, back, piece, packets)
            end = used = start + len(record)
            self.unread, start = 0, payload.find(_MARK, end)
        self._tail = payload[used:][-_OVERHEAD - LONGEST_PIECE :]
        self.unread += len(payload) - end
        return packets

    def read_tally(self, payload: bytes) -> bool:
        """Whether it is one, by a majority of its copies on each bit."""
        size = _TALLY.size + 4
        copies = np.frombuffer(payload, np.uint8, len(payload) // size * size).reshape(-1, size)
        votes = np.unpackbits(copies, axis=1).sum(axis=0, dtype=np.uint16)
        if _sealed((tally := np.packbits(votes > len(copies) / 2).tobytes())[:-4]) != tally:
            return False
        session, pieces, packets = _TALLY.unpack_from(tally)
        self._enter(session, pieces)
        if (skipped := _signed(pieces - self._missing)) > 0:
            self._missing, self._parts = self._missing + skipped, None
        self._count_up_to(packets)
        return True

    def acknowledgement(self) -> bytes:
        later = sum(1 << number - self._missing for number in self._held)
        ack = _ACK.pack(self._session or 0, self._missing % _NUMBERS)
        return _sealed(ack + later.to_bytes(-(-later.bit_length() // 8), "little"))

    def _enter(self, session: int, missing: int) -> None:
        if session != self._session:  # the transmitter is new, or we are
            self._session, self._missing, self._held, self._parts = session, missing, {}, None
            self._next_packet = None

    def _count_up_to(self, packet: int) -> None:
        """Those before it that have not come are lost."""
        if self._next_packet is None:
            # More than fit in what we failed to read were sent before we were there to listen.
            self._next_packet = 0 if packet <= self.unread // _OVERHEAD else packet
        if (lost := (packet - self._next_packet) % 65536) < 65535:  # else it is counted already
            self.lost_packets, self._next_packet = self.lost_packets + lost, packet

    def _take(self, session: int, number: int, back: int, piece: _Piece, out: list[bytes]) -> None:
        self._enter(session, number - back)
        number = self._missing + _signed(number - self._missing)
        if number < self._missing or number in self._held:
            self.duplicates += 1
            return
        self._held[number] = piece
        while self._missing in self._held or self._missing < number - back:
            if self._missing in self._held:
                self._join(self._held.pop(self._missing), out)
                self._missing += 1
            else:  # it will never come
                self._missing, self._parts = min(number - back, *self._held), None

    def _join(self, piece: _Piece, out: list[bytes]) -> None:
        if piece.flags & _FIRST:
            self._parts = bytearray()
        if self._parts is None or len(self._parts) > LONGEST:
            self._count_up_to(piece.packet + 1)
            return
        self._count_up_to(piece.packet)
        self._parts += piece.data
        if piece.flags & _LAST:
            out.append(bytes(self._parts))
            self.packets += 1
            self.packet_bytes += len(self._parts)
            self._next_packet, self._parts = piece.packet + 1, None


def _sealed(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "big")


def _signed(difference: int) -> int:
    return (difference + _NUMBERS // 2) % _NUMBERS - _NUMBERS // 2
