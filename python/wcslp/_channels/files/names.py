"""What the name of a column, a variable or an axis says."""

import re
from typing import NamedTuple

import numpy as np

# The first that fits counts, so "ue_antenna" is a user. Links are read as downlinks.
_AXES = (
    ("user", "user usr ue client terminal sta mobile"),
    ("antenna", "bs ap gnb enb"),
    ("tx", "tx transmitter transmit"),
    ("rx", "rx receiver receive"),
    ("antenna", "antenna ant element port"),
    ("tone", "tone subcarrier sc subc carrier frequency freq f bin"),
    ("channel", "channel draw realization realisation snapshot snap sample time timestamp t frame"),
    ("channel", "trial run position pos location packet measurement slot batch iteration drop"),
)
DOWNLINK = {"tx": "antenna", "rx": "user"}
DECIBELS, _DEGREES, _RADIANS = "db dbm", "deg degree", "rad radian"
_PARTS = (
    ("real", "re real i inphase"),
    ("imag", "im imag imaginary q quadrature"),
    ("phase", "phase angle ang arg phi pha"),
    ("magnitude", "mag magnitude abs amp ampl amplitude gain modulus"),
    ("power", "power pwr"),
    ("magnitude", DECIBELS),
    ("phase", f"{_DEGREES} {_RADIANS}"),
)
CHANNELS = "h hs chan channel csi cfr hmat hest"
_OTHER_SIGNALS = "pilot preamble training noise symbol precoder weight xyz coordinate"
IDS = "id index idx no nr name"
_SUMMARIES = "mean average avg total sum median std stdev min max rms variance"
REMARKS = (
    f"{IDS} {_SUMMARIES} label unnamed distance dist range height x y z lat lon latitude longitude "
    "azimuth elevation note comment remark date snr rssi loss pathloss temperature"
)
_PART_WORDS = {word for _, words in _PARTS for word in words.split()}
_WORDS = " ".join([_OTHER_SIGNALS, REMARKS, *(words for _, words in _AXES + _PARTS)]).split()
_PLURALS = {word + "s": word for word in _WORDS if len(word) > 1 and word not in ("re", "no")}


class Name(NamedTuple):
    words: tuple[str, ...]  # in lower case and singular; numbers are words too

    @classmethod
    def of(cls, text: str) -> "Name":
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("dB", " db").replace("°", " deg"))
        spaced = re.sub(r"\|(.*)\|", r"abs \1", re.sub(r"\bH(?=[A-Z][a-z])", "H ", spaced))
        words = re.findall(r"\d+|[^\W\d_]+", spaced.lower())
        if len(words) == 1 and (glued := re.fullmatch("(h)(re|im|real|imag)", words[0])):
            words = list(glued.groups())
        return cls(tuple(_PLURALS.get(word, word) for word in words))

    def has(self, words: str) -> bool:
        """Whether it has any of these."""
        return any(word in self.words for word in words.split())

    @property
    def axis(self) -> str:
        return next((axis for axis, words in _AXES if self.has(words)), "")

    @property
    def part(self) -> str:
        return next((part for part, words in _PARTS if self.has(words)), "")

    @property
    def stem(self) -> "Name":
        """What the two parts of one value have in common."""
        return Name(tuple(w for w in self.words if w not in _PART_WORDS and w != "part"))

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
    def is_other_signal(self) -> bool:
        return self.has(_OTHER_SIGNALS) and not self.has(CHANNELS)

    @property
    def is_summary(self) -> bool:
        return self.has(_SUMMARIES) and not self.numbers


def pair_in(names: list[Name]) -> list[int]:
    """The places of the real and imaginary part, or else of the magnitude and phase."""
    parts = [name.part for name in names]
    for pair in ("real", "imag"), ("magnitude", "phase"), ("power", "phase"):
        if all(parts.count(part) == 1 for part in pair):
            return [parts.index(part) for part in pair]
    return []


def joined(names: list[Name], arrays: list[np.ndarray], notes: list[str]) -> np.ndarray:
    """Complex values from the two parts that `pair_in` found."""
    (size, angle), (first, second) = names, arrays
    if size.part == "real":
        notes.append("joined real and imaginary parts")
        return first + 1j * second
    if decibels := size.has(DECIBELS):
        first = 10 ** (np.minimum(first, 600) / 20)
    elif (first < 0).any():
        raise ValueError("a magnitude is negative; if they are in dB, put dB in their name")
    elif size.part == "power":
        first = np.sqrt(first)
    largest, degrees = float(np.abs(second).max()), angle.has(_DEGREES)
    if not (degrees or angle.has(_RADIANS) or largest < 6.3):  # 2π, rounded up
        if not 45 < largest <= 360:  # below 45, they could be unwrapped radians
            raise ValueError(f"phases reach {largest:.3g}; put deg or rad in their name")
        degrees = True
    unit = "degrees" if degrees else "radians"
    notes.append(f"joined {size.part}s{' in dB' * decibels} and phases in {unit}")
    return first * np.exp(1j * (np.radians(second) if degrees else second))
