"""The arrays that a file holds, and which of them is the channel."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .names import Name, joined, pair_in

MAX_VALUES = 1 << 24
MAX_NODES = 200_000  # cells and fields
MAX_DEPTH = 16
TOO_LARGE = "over the limit"
_NUMERIC = "complex", "real", "numeric"
_LISTED = 30


class Found(NamedTuple):
    """An array, and what its file says of it."""

    array: np.ndarray
    notes: list[str]
    axes: tuple[str, ...] = ()
    firm: bool = False  # the axes are not merely tx and rx, which an uplink has the other way
    joined: bool = False  # from two named parts
    stacked: bool = False  # from cells that each hold a matrix


class Entry(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: str  # "complex", "real", "numeric" if only loading can tell, or what else it is
    load: Callable[[], np.ndarray] = lambda: np.zeros(0)
    labels: tuple[str, ...] = ()  # of the axes
    stacked: bool = False  # as in `Found`

    def __str__(self) -> str:
        return f"{self.name} ({'×'.join(map(str, self.shape)) or 'scalar'}, {self.kind})"

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Cells(NamedTuple):
    """A cell array or a struct array, in row-major order."""

    shape: tuple[int, ...]
    items: list["Node"]


Node = Entry | Cells | dict[str, "Node"]


def kind_of(dtype: np.dtype) -> str:
    names = {"c": "complex", "f": "real", "i": "real", "u": "real", "O": "pickled, never opened"}
    return "complex" if _part_fields(dtype) else names.get(dtype.kind, str(dtype))


def _part_fields(dtype: np.dtype) -> list[str]:
    fields = [field for field in dtype.names or () if dtype[field].kind in "fiu"]
    parts = [Name.of(field).part for field in fields]
    if len(dtype.names or ()) == 2 and sorted(parts) == ["imag", "real"]:
        return fields if parts[0] == "real" else fields[::-1]
    return []


def leaf(array: np.ndarray) -> Entry:
    return Entry("", array.shape, kind_of(array.dtype), lambda: array)


def numbers_of(entry: Entry) -> np.ndarray:
    if entry.kind == TOO_LARGE or not 0 < entry.size <= MAX_VALUES:
        raise ValueError(f"{entry} must have 1 to {MAX_VALUES:,} values, which is the limit")
    array = np.asarray(entry.load())
    if fields := _part_fields(array.dtype):
        array = array[fields[0]] + 1j * array[fields[1]]
    return array.astype(complex if np.iscomplexobj(array) else float, copy=False)


def flatten(node: Node, name: str = "") -> Iterator[Entry]:
    """Fields become NAME.FIELD. Cells of one shape become one array, with their axes in front."""
    if isinstance(node, Entry):
        yield node._replace(name=name)
    elif isinstance(node, dict):
        for field, inner in node.items():
            yield from flatten(inner, f"{name}.{field}")
    elif len(node.items) == 1:
        yield from flatten(node.items[0], name)
    else:
        each = [{entry.name: entry for entry in flatten(item)} for item in node.items]
        for rest in dict.fromkeys(key for entries in each for key in entries):
            members = [entries[rest] for entries in each if rest in entries]
            alike = {(m.shape, m.kind in _NUMERIC or m.kind) for m in members}
            if len(members) == len(each) and len(alike) == 1:
                yield _stacked(name + rest, node.shape, members)
                continue
            for place, entries in enumerate(each, 1):
                if rest in entries:
                    yield entries[rest]._replace(name=f"{name}{{{place}}}{rest}")


def _stacked(name: str, outer: tuple[int, ...], members: list[Entry]) -> Entry:
    shape = tuple(length for length in (*outer, *members[0].shape) if length != 1)
    kind = "complex" if any(m.kind == "complex" for m in members) else members[0].kind

    def load() -> np.ndarray:
        return np.reshape([numbers_of(member) for member in members], shape)

    inner = members[0].shape
    return Entry(name, shape, kind, load, stacked=len(inner) == 2 and 1 < inner[0] <= inner[1])


def _key(name: str) -> str:
    return name.replace("/", ".").strip(".")


def _last_word(entry: Entry) -> Name:
    return Name.of(_key(entry.name).rpartition(".")[2])


def _as_part(entry: Entry) -> Name:
    """Its name, with Hr and Hi spelt out."""
    home, _, last = _key(entry.name).rpartition(".")
    spelt = re.sub(r"^(.*[HGh_])[rR]$", r"\1 re", re.sub(r"^(.*[HGh])[iI]$", r"\1 im", last))
    return Name((home, *Name.of(spelt).words))


def _is_complex(entry: Entry) -> bool:
    if entry.kind == "numeric" and entry.size <= MAX_VALUES:
        return np.iscomplexobj(entry.load())
    return entry.kind != "real"


def _partners(entries: list[Entry]) -> dict[str, list[Entry]]:
    """For each variable that is a part of a complex array, both parts."""
    groups: dict[tuple[Name, tuple[int, ...]], list[Entry]] = {}
    for entry in entries:
        if entry.kind in ("real", "numeric") and (name := _as_part(entry)).part:
            groups.setdefault((name.stem, entry.shape), []).append(entry)
    found = {}
    for group in groups.values():
        if places := pair_in([_as_part(entry) for entry in group]):
            pair = [group[place] for place in places]
            if not any(map(_is_complex, pair)):
                found.update(dict.fromkeys((entry.name for entry in pair), pair))
    return found


def listing(entries: list[Entry]) -> str:
    """The likeliest first, as a saved workspace has too many to show."""
    ranked = sorted(entries, key=lambda e: (not _is_matrix(e), not _last_word(e).is_channel))
    more = f" and {len(ranked) - _LISTED} more" * (len(ranked) > _LISTED)
    return ", ".join(map(str, ranked[:_LISTED])) + more or "nothing"


def _is_matrix(entry: Entry) -> bool:
    return entry.kind == TOO_LARGE or (
        entry.kind in _NUMERIC and len(entry.shape) >= 2 and entry.size > 1
    )


def _named(entries: list[Entry], variable: str, partners: dict[str, list[Entry]]) -> Entry:
    usable = [entry for entry in entries if entry.kind in (*_NUMERIC, TOO_LARGE)]
    wanted = _key(variable)
    stem = _as_part(Entry(variable, (), "")).stem
    whole = (stem, Name((wanted,)))  # H for H_real, or for H.real
    tests: list[Callable[[Entry], bool]] = [
        lambda e: _key(e.name) == wanted,
        lambda e: e.kind == TOO_LARGE and wanted.startswith(e.name + "."),
        lambda e: e.name in partners and e is partners[e.name][0] and _as_part(e).stem in whole,
        lambda e: f".{_key(e.name)}".lower().endswith(f".{wanted.lower()}"),
    ]
    for test in tests:
        if len(found := list(filter(test, usable))) == 1:
            return found[0]
    raise ValueError(f"it has no numeric variable {variable!r}; it holds {listing(entries)}")


def _likeliest(entries: list[Entry], partners: dict[str, list[Entry]]) -> Entry:
    found = [e for e in entries if _is_matrix(e) and e is partners.get(e.name, [e])[0]]
    found = found or [entry for entry in entries if entry.kind in _NUMERIC]
    if not found:
        raise ValueError(f"it has no numeric array; it holds {listing(entries)}")
    if channels := [entry for entry in found if Name.of(entry.name).is_channel]:
        # Beside a channel by name, pilots do not count, nor do a struct's odds and ends.
        plain = any("." not in _key(entry.name) for entry in channels)
        found = [
            entry
            for entry in found
            if entry in channels
            or not (Name.of(entry.name).is_other_signal or (plain and "." in _key(entry.name)))
        ]
    if len(found) > 1 and sum(e.size for e in found if e.kind == "numeric") <= MAX_VALUES:
        complex_ones = [entry for entry in found if entry.name in partners or _is_complex(entry)]
        if not any(entry in channels for entry in complex_ones):
            complex_ones += channels  # a real one may have its parts on an axis
        found = complex_ones or found
    if len(found) > 1:
        raise ValueError(f"it holds {listing(entries)}; choose one with --variable")
    return found[0]


def choose(entries: list[Entry], variable: str | None, alone: bool) -> Found:
    """With `alone`, a variable is not joined to its other part."""
    partners = {} if alone else _partners(entries)
    entry = (
        _likeliest(entries, partners) if variable is None else _named(entries, variable, partners)
    )
    members = partners.get(entry.name, [entry])
    arrays = [numbers_of(member) for member in members]
    for member, array in zip(members, arrays, strict=True):
        if not np.isfinite(array).all():
            where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
            raise ValueError(f"{member.name} holds NaN or infinity, first at index {where}")
    notes = ["variable " + " and ".join(member.name for member in members)]
    if variable is None and _last_word(entry).is_other_signal:
        notes.append("its name suggests that it is no channel")
    if len(members) == 2:
        arrays[0] = joined([_as_part(member) for member in members], arrays[0], arrays[1], notes)
    said = [Name.of(label).axis for label in entry.labels]
    return Found(
        arrays[0],
        notes,
        tuple(said) if all(said) else (),
        joined=len(members) == 2,
        stacked=entry.stacked,
    )
