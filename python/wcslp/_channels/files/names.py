"""What the name of a column, a variable or an axis says."""

import re
from typing import NamedTuple

import numpy as np


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The first that fits counts, so "ue_antenna" is a user. Links are read as downlinks.
_AXES = (
    ("user", _words("user usr ue client terminal sta mobile")),
    ("antenna", _words("bs ap gnb enb")),
    ("tx", _words("tx transmitter transmit")),
    ("rx", _words("rx receiver receive")),
    ("antenna", _words("antenna ant element port")),
    ("tone", _words("tone subcarrier sc subc carrier frequency freq f bin")),
    (
        "channel",
        _words(
            "channel draw realization realisation snapshot snap sample time timestamp t frame "
            "trial run position pos location packet measurement slot batch iteration drop"
        ),
    ),
)
DOWNLINK = {"tx": "antenna", "rx": "user"}
_PARTS = {
    "real": _words("re real i inphase"),
    "imag": _words("im imag imaginary q quadrature"),
    "phase": _words("phase angle ang arg phi pha"),
    "magnitude": _words("mag magnitude abs amp ampl amplitude gain modulus"),
    "power": _words("power pwr"),
}
_UNITS = _words("db dbm deg degree rad radian")
_CHANNELS = _words("h hs chan channel csi cfr hmat hest")
_OTHER_SIGNALS = _words("pilot preamble training noise symbol precoder weight xyz coordinate")
_REMARKS = _words(
    "id index idx no nr name label unnamed distance dist range height x y z lat lon latitude "
    "longitude azimuth elevation note comment remark date snr rssi loss pathloss temperature"
)
_SUMMARIES = _words("mean average avg total sum median std stdev min max rms variance")


class Name(NamedTuple):
    words: tuple[str, ...]  # in lower case and singular; numbers are words too

    @classmethod
    def of(cls, text: str) -> "Name":
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("dB", " db").replace("°", " deg"))
        spaced = re.sub(r"\|(.*)\|", r"abs \1", re.sub(r"\bH(?=[A-Z][a-z])", "H ", spaced))
        words = re.findall(r"\d+|[^\W\d_]+", spaced.lower())
        if len(words) == 1 and (glued := re.fullmatch("(h)(re|im|real|imag)", words[0])):
            words = list(glued.groups())
        return cls(tuple(w[:-1] if w.endswith("s") and w[:-1] in _KNOWN else w for w in words))

    @property
    def axis(self) -> str:
        """ "user", "antenna", "tx", "rx", "tone", "channel" or nothing."""
        return next((axis for axis, words in _AXES if not words.isdisjoint(self.words)), "")

    @property
    def part(self) -> str:
        """ "real", "imag", "magnitude", "power", "phase" or nothing."""
        found = next((part for part, words in _PARTS.items() if words & {*self.words}), "")
        if found or not (units := _UNITS & {*self.words}):
            return found
        return "magnitude" if units & {"db", "dbm"} else "phase"

    @property
    def stem(self) -> "Name":
        """What the two parts of one value have in common."""
        dropped = _UNITS.union(["part"], *_PARTS.values())
        return Name(tuple(word for word in self.words if word not in dropped))

    @property
    def numbers(self) -> tuple[int, ...]:
        return tuple(int(word) for word in self.words if word.isdecimal())

    def numbered_axes(self) -> dict[str, int]:
        """From a name such as "ue1_ant2"."""
        found, start = {}, 0
        for place, word in enumerate(self.words):
            if word.isdecimal():
                found[Name(self.words[start:place]).axis], start = int(word), place + 1
        return found

    @property
    def is_channel(self) -> bool:
        return bool(_CHANNELS & {*self.words}) and not self.is_other_signal

    @property
    def is_other_signal(self) -> bool:
        return bool(_OTHER_SIGNALS & {*self.words}) and not _CHANNELS & {*self.words}

    @property
    def is_remark(self) -> bool:
        return bool((_REMARKS | _SUMMARIES) & {*self.words})

    @property
    def is_summary(self) -> bool:
        return bool(_SUMMARIES & {*self.words}) and not self.numbers


_KNOWN = _UNITS.union(
    _OTHER_SIGNALS, _REMARKS, _SUMMARIES, *_PARTS.values(), *(words for _, words in _AXES)
) - {"t", "f", "i", "q", "x", "y", "z", "re", "no"}


def pair_in(names: list[Name]) -> tuple[int, int] | None:
    """The places of the real and imaginary part, or else of the magnitude and phase."""
    parts = [name.part for name in names]
    for first, second in ("real", "imag"), ("magnitude", "phase"), ("power", "phase"):
        if parts.count(first) == parts.count(second) == 1:
            return parts.index(first), parts.index(second)
    return None


def joined(
    names: list[Name], first: np.ndarray, second: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Complex values from the two parts that `pair_in` found."""
    size, angle = names
    if size.part == "real":
        notes.append("joined real and imaginary parts")
        return first + 1j * second
    if decibels := bool({"db", "dbm"} & {*size.words}):
        first = 10 ** (np.minimum(first, 600) / 20)
    elif (first < 0).any():
        raise ValueError("a magnitude is negative; if they are in dB, put dB in their name")
    elif size.part == "power":
        first = np.sqrt(first)
    largest = float(np.abs(second).max())
    degrees = bool({"deg", "degree"} & {*angle.words})
    if not (degrees or {"rad", "radian"} & {*angle.words} or largest < 6.3):
        if not 45 < largest <= 360:
            raise ValueError(f"phases reach {largest:.3g}; put deg or rad in their name")
        degrees = True
    unit = "degrees" if degrees else "radians"
    notes.append(f"joined {size.part}s{' in dB' * decibels} and phases in {unit}")
    return first * np.exp(1j * (np.radians(second) if degrees else second))
