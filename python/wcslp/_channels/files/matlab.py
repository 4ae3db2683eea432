"""Lists the arrays in MATLAB files of versions 4 to 7.

From version 5 on, a variable is a matrix element, perhaps compressed. It holds further elements:
flags, shape and name, and then either values or more matrices. They are walked here, because SciPy
allocates whatever a variable declares, and cannot tell real from complex without loading it.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

import numpy as np

from .entries import MAX_DEPTH, MAX_NODES, MAX_VALUES, TOO_LARGE, Entry, cells, leaf, named

# The format's codes for an element's type, a matrix's class, and its flags.
_TYPES = {1: "i1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = {1: "cell", 2: "struct", 4: "text", 5: "sparse", **dict.fromkeys(range(6, 16), "real")}
_COMPRESSED, _OPAQUE, _COMPLEX, _LOGICAL = 15, 17, 0x800, 0x200
_MOST_BYTES = 17 * MAX_VALUES  # 16 for a complex value, and room for headers
_HEADER_BYTES = 4096  # ample, as a name has at most 63


def is_version_4(start: bytes) -> bool:
    """It has no signature, but its first five numbers are bounded."""
    headers = [struct.unpack(order + "5i", start[:20]) for order in "<>" if len(start) > 20]
    return any(
        0 <= kind < 2000 and min(rows, columns) >= 0 and imaginary in (0, 1) and 0 < name < 4096
        for kind, rows, columns, imaginary, name in headers
    )


def list_version_4(file: IO[bytes]) -> Iterator[Entry]:
    from scipy.io import loadmat, whosmat

    for name, shape, kind in whosmat(file):
        if kind == "double" and math.prod(shape) <= MAX_VALUES:
            yield leaf(loadmat(file, variable_names=[name])[name], name)
        else:
            yield Entry(name, shape, TOO_LARGE if kind == "double" else kind)


def list_version_5(file: IO[bytes]) -> Iterator[Entry]:
    order = "<" if file.read(128).endswith(b"IM") else ">"
    data, room = np.memmap(file, mode="r").data[128:], {"bytes": _MOST_BYTES, "nodes": MAX_NODES}

    def load(unpack: Callable[[int], memoryview]) -> np.ndarray:
        return _entry(unpack(_MOST_BYTES), order).load()

    while data:
        form, size = struct.unpack_from(order + "2I", data)
        unpack, data = partial(_unpacked, data[8 : 8 + size], form), data[8 + size :]
        entry = _entry(unpack(_HEADER_BYTES), order, nested=False)
        if not entry.name:  # the objects' own data
            continue
        if entry.kind not in ("cell", "struct"):
            yield entry._replace(load=partial(load, unpack))
            continue
        try:
            matrix = unpack(room["bytes"] + 8)
            left = {**room, "bytes": room["bytes"] - len(matrix)}
            yield from named({entry.name: _members(matrix, order, left)})
            room = left
        except OverflowError:
            yield entry._replace(kind=TOO_LARGE)


def _unpacked(stored: memoryview, form: int, most: int) -> memoryview:
    if form != _COMPRESSED:
        return stored[:most]
    return memoryview(zlib.decompressobj().decompress(stored[: 2 * most], most))[8:]


def _elements(data: memoryview, order: str) -> Iterator[np.ndarray]:
    while data:
        form, size = struct.unpack(order + "2I", bytes(data[:8]).ljust(8, b"\0"))
        # An element of up to four bytes lies within its tag.
        start, size = (4, form >> 16) if form >> 16 else (8, size)
        if start + size > len(data):
            raise EOFError("a variable ends early")
        yield np.frombuffer(data[start : start + size], order + _TYPES.get(form & 0xFFFF, "u1"))
        data = data[(start + size + 7) // 8 * 8 :]


def _entry(matrix: memoryview, order: str, nested: bool = True) -> Entry:
    parts = _elements(matrix, order)
    flags = int(next(parts)[0])
    if flags & 0xFF == _OPAQUE:  # a datetime, string, table or the like, which has no shape
        own, _, family = (next(parts).tobytes().decode(errors="replace") for _ in range(3))
        return Entry(own, (), f"{family} object")
    shape, name = tuple(next(parts).tolist()), next(parts).tobytes()
    kind = _CLASSES.get(flags & 0xFF, "object")
    if kind == "real" and math.prod(shape) > MAX_VALUES:
        kind = TOO_LARGE
    elif kind == "real" and flags & _COMPLEX:
        kind = "complex"
    elif flags & _LOGICAL and not nested:
        kind = "logical"

    def load() -> np.ndarray:
        values = next(parts) + 1j * next(parts) if flags & _COMPLEX else next(parts)
        return values.reshape(shape, order="F")

    return Entry(name.decode(errors="replace"), shape, kind, load)


def _members(matrix: memoryview, order: str, room: dict[str, int], depth: int = 0) -> list[Entry]:
    entry = _entry(matrix, order) if matrix else Entry("", (0,), "empty")
    is_container, room["nodes"] = entry.kind in ("cell", "struct"), room["nodes"] - 1
    if depth > MAX_DEPTH or room["bytes"] <= 0 or room["nodes"] < entry.size * is_container:
        raise OverflowError
    if not is_container:
        return [entry._replace(name="")]
    parts, fields = itertools.islice(_elements(matrix, order), 3, None), [""]
    if entry.kind == "struct":  # the width of a field's name, and then the names
        width, names = max(next(parts)[0], 1), next(parts)
        fields = ["." + n.partition(b"\0")[0].decode("latin-1") for n in names.view(f"S{width}")]
    inner = (_members(part.data, order, room, depth + 1) for part in parts)
    items = [named({field: next(inner) for field in fields}) for _ in range(entry.size)]
    return cells(entry.shape, items)
