"""The arrays that a file holds, and which of them is the channel."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .names import CHANNELS, Name, joined, pair_in

MAX_VALUES = 1 << 24
MAX_NODES = 200_000  # cells and fields
MAX_DEPTH = 16
TOO_LARGE = "over the limit"
_NUMERIC = "complex", "real"
_LISTED = 30


class Found(NamedTuple):
    """An array, and what its file says of it."""

    array: np.ndarray
    axes: tuple[str, ...] = ()
    firm: bool = False  # the axes are not merely tx and rx, which an uplink has the other way
    joined: bool = False  # from two named parts
    stacked: bool = False  # from cells that each hold a matrix
    matlab: bool = False  # or Octave; there, the channels usually come last


class Entry(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: str  # "complex", "real", or what else it is
    load: Callable[[], np.ndarray] = lambda: np.zeros(0)
    labels: tuple[str, ...] = ()  # of the axes
    stacked: bool = False  # as in `Found`

    def __str__(self) -> str:
        return f"{self.name} ({'×'.join(map(str, self.shape)) or 'scalar'}, {self.kind})"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def field(self) -> Name:
        return Name.of(_key(self.name).rpartition(".")[2])


def kind_of(dtype: np.dtype) -> str:
    names = {"c": "complex", "f": "real", "i": "real", "u": "real", "O": "pickled, never opened"}
    return "complex" if _part_fields(dtype) else names.get(dtype.kind, str(dtype))


def _part_fields(dtype: np.dtype) -> list[str]:
    """The fields of a record that is a real and an imaginary part, in that order."""
    fields = {Name.of(f).part: f for f in dtype.names or () if dtype[f].kind in "fiu"}
    is_pair = len(dtype.names or ()) == 2 and fields.keys() == {"real", "imag"}
    return [fields["real"], fields["imag"]] if is_pair else []


def leaf(array: np.ndarray, name: str = "") -> Entry:
    return Entry(name, array.shape, kind_of(array.dtype), lambda: array)


def _numbers(entry: Entry) -> np.ndarray:
    if entry.kind == TOO_LARGE or not 0 < entry.size <= MAX_VALUES:
        raise ValueError(f"{entry} must have 1 to {MAX_VALUES:,} values, which is the limit")
    array = np.asarray(entry.load())
    if fields := _part_fields(array.dtype):
        array = array[fields[0]] + 1j * array[fields[1]]
    return array.astype(complex if np.iscomplexobj(array) else float, copy=False)


def named(members: dict[str, list[Entry]]) -> list[Entry]:
    """Names grow from the inside out, as containers are unpacked: "", ".H", "meas.H"."""
    return [e._replace(name=name + e.name) for name, entries in members.items() for e in entries]


def cells(shape: tuple[int, ...], items: list[list[Entry]]) -> list[Entry]:
    """The entries of a cell array or a struct array, from those of its items in MATLAB's order.

    What all items have in one shape becomes one array, with the items' axes in front.
    """
    if len(items) == 1:
        return items[0]
    groups: dict[str, dict[int, Entry]] = {}
    for place, item in enumerate(np.arange(len(items)).reshape(shape, order="F").flat, 1):
        for entry in items[item]:
            groups.setdefault(entry.name, {})[place] = entry
    found = []
    for group in groups.values():
        alike = {(entry.shape, entry.kind in _NUMERIC or entry.kind) for entry in group.values()}
        if len(group) == len(items) and len(alike) == 1:
            found.append(_stacked(shape, list(group.values())))
        else:
            found += [e._replace(name=f"{{{place}}}{e.name}") for place, e in group.items()]
    return found


def _stacked(outer: tuple[int, ...], members: list[Entry]) -> Entry:
    name, inner, kind = next((m for m in members if m.kind == "complex"), members[0])[:3]
    shape = tuple(length for length in (*outer, *inner) if length != 1)
    entry = Entry(name, shape, kind, lambda: np.reshape(list(map(_numbers, members)), shape))
    return entry._replace(stacked=len(inner) == 2 and 1 < inner[0] <= inner[1])


def _key(name: str) -> str:
    return name.replace("/", ".").strip(".")


def _as_part(name: str) -> Name:
    """With Hr and Hi spelt out. The struct or group that it is in counts as one word."""
    home, _, last = _key(name).rpartition(".")
    spelt = re.sub(r"^(.*[HGh_])[rR]$", r"\1 re", re.sub(r"^(.*[HGh])[iI]$", r"\1 im", last))
    return Name((home, *Name.of(spelt).words))


def _partners(entries: list[Entry]) -> dict[str, list[Entry]]:
    """For each variable that is a part of a complex array, both parts."""
    groups: dict[tuple[Name, tuple[int, ...]], list[Entry]] = {}
    for entry in entries:
        if entry.kind == "real":
            groups.setdefault((_as_part(entry.name).stem, entry.shape), []).append(entry)
    pairs = [[g[n] for n in pair_in([_as_part(e.name) for e in g])] for g in groups.values()]
    return {entry.name: pair for pair in pairs for entry in pair}


def listing(entries: list[Entry]) -> str:
    """The likeliest first, as a saved workspace has too many to show."""
    ranked = sorted(entries, key=lambda e: (not _is_matrix(e), not e.field.has(CHANNELS)))
    more = f" and {len(ranked) - _LISTED} more" * (len(ranked) > _LISTED)
    return ", ".join(map(str, ranked[:_LISTED])) + more or "nothing"


def _is_matrix(entry: Entry) -> bool:
    is_array = len(entry.shape) >= 2 and entry.size > 1
    return entry.kind == TOO_LARGE or (entry.kind in _NUMERIC and is_array)


def _asked_for(entries: list[Entry], variable: str, partners: dict[str, list[Entry]]) -> Entry:
    usable, wanted = [e for e in entries if e.kind in (*_NUMERIC, TOO_LARGE)], _key(variable)
    stems = _as_part(variable).stem, Name((wanted,))  # H for H_real, or for H.real
    for found in (
        [e for e in usable if _key(e.name) == wanted],
        [e for e in usable if e.kind == TOO_LARGE and wanted.startswith(e.name + ".")],
        [e for name, (e, _) in partners.items() if name == e.name and _as_part(name).stem in stems],
        [e for e in usable if f".{_key(e.name)}".lower().endswith(f".{wanted.lower()}")],
    ):
        if len(found) == 1:
            return found[0]
    raise ValueError(f"it has no numeric variable {variable!r}; it holds {listing(entries)}")


def _likeliest(entries: list[Entry], partners: dict[str, list[Entry]]) -> Entry:
    found = [e for e in entries if _is_matrix(e) and e is partners.get(e.name, [e])[0]]
    found = found or [entry for entry in entries if entry.kind in _NUMERIC]
    if not found:
        raise ValueError(f"it has no numeric array; it holds {listing(entries)}")
    channels = [entry for entry in found if Name.of(entry.name).has(CHANNELS)]
    # Beside a channel by name, pilots do not count, nor do a struct's odds and ends.
    if channels:
        found = [entry for entry in found if not Name.of(entry.name).is_other_signal]
    if any("." not in _key(entry.name) for entry in channels):
        found = [entry for entry in found if entry in channels or "." not in _key(entry.name)]
    likely = [entry for entry in found if entry.name in partners or entry.kind != "real"]
    if not any(entry in channels for entry in likely):
        likely += channels  # a real one may have its parts on an axis
    if len(found := likely or found) > 1:
        raise ValueError(f"it holds {listing(entries)}; choose one with --variable")
    return found[0]


def choose(entries: list[Entry], variable: str | None, alone: bool, notes: list[str]) -> Found:
    """With `alone`, a variable is not joined to its other part."""
    pairs = {} if alone else _partners(entries)
    entry = _likeliest(entries, pairs) if variable is None else _asked_for(entries, variable, pairs)
    arrays = {member.name: _numbers(member) for member in pairs.get(entry.name, [entry])}
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
            raise ValueError(f"{name} holds NaN or infinity, first at index {where}")
    if entry.name != "the array":  # that of a .npy file
        notes.append("variable " + " and ".join(arrays))
    if variable is None and entry.field.is_other_signal:
        notes.append("its name suggests that it is no channel")
    if is_pair := len(arrays) == 2:
        array = joined(list(map(_as_part, arrays)), list(arrays.values()), notes)
    said = tuple(Name.of(label).axis for label in entry.labels)
    array = np.atleast_1d(array)
    return Found(array, said if all(said) else (), joined=is_pair, stacked=entry.stacked)
