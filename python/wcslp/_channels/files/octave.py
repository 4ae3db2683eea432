"""Lists the arrays in the text files that Octave's `save` writes by default."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from .entries import MAX_DEPTH, Entry, cells, leaf, named

_NUMERIC = re.compile(r"(global )?(float |u?int\d+ )?(complex )?(matrix|scalar)")


def list_octave(file: IO[bytes]) -> Iterator[Entry]:
    sections = iter(re.split("^# name: ", file.read().decode("latin-1"), flags=re.MULTILINE)[1:])
    yield from named(dict(_variable(section, sections, 0) for section in sections))


def _variable(section: str, rest: Iterator[str], depth: int) -> tuple[str, list[Entry]]:
    """A cell's or a struct's members are the sections that follow it."""
    name, _, text = section.partition("\n")
    fields = dict(re.findall(r"^# (\w+): (.*?)\s*$", text, re.MULTILINE))
    name, kind = name.strip(), fields.get("type", "").removeprefix("global ")
    is_container = kind in ("cell", "struct", "scalar struct")
    if kind in ("class", "function handle"):  # its fields, or the variables that it captured
        for inner in itertools.islice(rest, int(fields.get("length", 0)) * (depth < MAX_DEPTH)):
            _variable(inner, rest, depth + 1)
    if not (is_container or _NUMERIC.fullmatch(kind)):
        return name, [Entry("", (), kind)]
    values = re.sub(r"^#.*|[(),]", " ", text, flags=re.MULTILINE).replace("NA", "nan").split()
    n_axes, by_rows = int(fields.get("ndims", 0)), "rows" in fields
    lengths = (fields["rows"], fields["columns"]) if by_rows else values[:n_axes]
    shape = tuple(map(int, lengths))
    if not is_container:
        numbers = np.array(values[n_axes:], float)
        numbers = numbers.view(complex) if "complex" in kind and not len(numbers) % 2 else numbers
        if len(numbers) != math.prod(shape):
            raise ValueError(f"{name} should have {math.prod(shape)} values; is it cut short?")
        return name, [leaf(numbers.reshape(shape, order="C" if by_rows else "F"))]
    members = []
    for _ in range(math.prod(shape) if kind == "cell" else int(fields["length"])):
        if depth > MAX_DEPTH or (following := next(rest, None)) is None:
            raise ValueError(f"{name} is cut short, or nested beyond the limit")
        members.append(_variable(following, rest, depth + 1))
    if kind == "cell":
        return name, cells(shape, [entries for _, entries in members])
    return name, named({f".{field}": entries for field, entries in members})
