"""What the frames of both waveforms are made from."""

import binascii
import hashlib
from typing import Any

import numpy as np

from .._parameters import declared
from .._symbols.detection import labels

FRAME_NUMBERS = 1 << 24
CRC_HOLDS = bytes(2)
_QPSK = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 2**0.5  # a Constellation would load SciPy


def known_bytes(label: str, count: int) -> np.ndarray:
    """The same on every machine and in every release, which NumPy's generators do not promise."""
    return np.frombuffer(hashlib.shake_128(f"wcslp 1 {label}".encode()).digest(count), np.uint8)


def known_chips(label: str, count: int) -> np.ndarray:
    return _QPSK[known_bytes(label, count) % 4]


def round_up(n: int, multiple: int) -> int:
    return -(-n // multiple) * multiple


def qpsk_of(bits: np.ndarray) -> np.ndarray:
    return _QPSK[2 * bits[::2] + bits[1::2]]


def sealed(number: int, fields: bytes) -> np.ndarray:
    """The bits of a header: the frame number, the fields and a CRC-16."""
    data = (number % FRAME_NUMBERS).to_bytes(3, "big") + fields
    return np.unpackbits(np.frombuffer(data + crc_of(data), np.uint8))


def crc_of(data: Any) -> bytes:
    """Of bytes that end in their own, it is `CRC_HOLDS`."""
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


def unsealed(packed: np.ndarray) -> tuple[int, bytes] | None:
    data = packed.tobytes()
    return (int.from_bytes(data[:3], "big"), data[3:-2]) if crc_of(data) == CRC_HOLDS else None


def header_fields(symbols: np.ndarray, doubted: int = 0) -> tuple[int, bytes] | None:
    """From its QPSK, or None if the checksum fails however the `doubted` weakest bits are set."""
    soft = (1j * symbols.conj()).view(symbols.real.dtype)  # each imaginary part, then the real one
    if not doubted:
        return unsealed(np.packbits(soft > 0))
    guesses = (soft > 0)[None].repeat(1 << doubted, axis=0)
    guesses[:, np.abs(soft).argsort()[:doubted]] ^= labels(len(guesses))[::-1].T
    return next(filter(None, map(unsealed, np.packbits(guesses, axis=1))), None)


class FrameParameters:
    """For a dataclass of those that a transmitter and its receivers must agree on."""

    def __post_init__(self) -> None:
        for name, each in declared(type(self)).items():  # type: ignore[arg-type]
            setattr(self, name, each.check(getattr(self, name)))


class Layout:
    """A waveform's frame."""

    n_users: int
    n_antennas: int
    n_samples: int
    payload_length: int  # symbols for each user
    samples_per_symbol: int  # the radio's offsets and noise are stated per symbol
    band_edge: float  # cycles a sample
    gap_length: int  # the samples in which a receiver hears only its noise
    pilots: np.ndarray  # in the payload, [user, pilot, tone]
    overhead: float  # the share of the time that carries no data
    sounding_length: float  # how many noisy values each entry of a row is the mean of

    def gains(self, taps: np.ndarray) -> np.ndarray:
        """What the payload meets, from (taps, antennas) to (used tones, antennas)."""
        if len(taps) > 1:
            raise ValueError(f"a channel has {len(taps)} taps, and a single carrier needs one")
        return taps

    def test_pattern(self, number: int, user: int, order: int) -> np.ndarray:
        """The known payload, which a receiver can make from the frame number alone."""
        label = f"payload {number % FRAME_NUMBERS} {user}"
        return (known_bytes(label, self.payload_length) % np.uint16(order)).astype(np.uint8)
