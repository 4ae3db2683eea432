"""The modulation and coding schemes (MCS) of frame version 2, and the reports on them."""

from typing import NamedTuple

CONSTELLATIONS = "qpsk", "16qam", "64qam", "256qam", "1024qam"
# Every constellation has every rate, so a rate can be chosen after the precoder has been planned.
RATES = tuple(n / 64 for n in range(12, 60))


class Mcs(NamedTuple):
    constellation: str
    bits: int  # in a symbol
    rate: float


MCS = tuple(Mcs(name, 2 * i, rate) for i, name in enumerate(CONSTELLATIONS, 1) for rate in RATES)


def lowest_mcs(bits: int) -> int:
    """The index of the first with so many bits in a symbol."""
    return (bits // 2 - 1) * len(RATES)


class Outcome(NamedTuple):
    """What a receiver made of one frame that served it."""

    frame: int
    blocks: int
    failed: int
    snr_db: float  # of the one tone that would carry as much as its tones do on average
