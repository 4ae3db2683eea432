"""Lists the arrays in MATLAB files of versions 4 to 7.

SciPy loads a variable whole, so what each declares is counted before it is handed over.
"""

import functools
import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np

from .entries import MAX_DEPTH, MAX_NODES, MAX_VALUES, TOO_LARGE, Cells, Entry, Node, flatten, leaf

MATLAB_NUMBERS = ("double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))
_MATRIX, _COMPRESSED = 14, 15  # types of element
_CONTAINERS, _SPARSE = (1, 2, 3), 5  # classes of matrix: cell, struct and object
_MOST_BYTES = 17 * MAX_VALUES
_SMALL = 4096  # values, which are loaded just to tell complex from real


def is_version_4(start: bytes) -> bool:
    """It has no signature, but its first five numbers are bounded."""
    headers = [struct.unpack(order + "5i", start[:20]) for order in "<>" if len(start) > 20]
    return any(
        0 <= kind < 2000 and min(rows, columns) >= 0 and imaginary in (0, 1) and 0 < name < 4096
        for kind, rows, columns, imaginary, name in headers
    )


def list_version_4(file: IO[bytes], stack: ExitStack) -> Iterator[Entry]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> np.ndarray:
        return loadmat(file, variable_names=[name])[name]

    for name, shape, kind in whosmat(file):
        yield _plain(name, shape, kind, functools.partial(load, name))


def list_version_5(file: IO[bytes], stack: ExitStack) -> Iterator[Entry]:
    from scipy.io import loadmat, whosmat

    variables = whosmat(file)
    file.seek(0)
    header = file.read(128)
    order = "<" if header.endswith(b"IM") else ">"

    def load(name: str, position: int, budget: list[int]) -> Any:
        file.seek(position)
        kind, size = struct.unpack(order + "2I", tag := file.read(8))
        element = tag + file.read(min(size, _MOST_BYTES))
        if kind == _COMPRESSED:
            element = zlib.decompressobj().decompress(element[8:], _MOST_BYTES)
        if max(size, len(element)) >= _MOST_BYTES:
            raise OverflowError
        _count(memoryview(element), order, budget, 0)
        return loadmat(io.BytesIO(header + element))[name]

    position, shared = 128, [MAX_VALUES, MAX_NODES]
    for name, shape, kind in variables:
        if kind in ("struct", "cell"):
            try:
                yield from list(flatten(_node(load(name, position, trial := shared.copy())), name))
                shared = trial
            except OverflowError:
                yield Entry(name, shape, TOO_LARGE)
        else:
            yield _plain(name, shape, kind, lambda n=name, p=position: load(n, p, [MAX_VALUES, 1]))
        file.seek(position + 4)
        position += 8 + struct.unpack(order + "I", file.read(4))[0]


def _plain(name: str, shape: tuple[int, ...], kind: str, load: Any) -> Entry:
    if kind in MATLAB_NUMBERS and math.prod(shape) <= _SMALL:
        return leaf(load())._replace(name=name)
    return Entry(name, shape, "numeric" if kind in MATLAB_NUMBERS else kind, load)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "2I", data, position)
        if kind >> 16:  # a short one lies within its tag
            yield kind & 0xFFFF, data[position + 4 : position + 4 + (kind >> 16)]
            size = 0
        else:
            yield kind, data[position + 8 : position + 8 + size]
        position += 8 + size + -size % 8


def _count(data: memoryview, order: str, budget: list[int], depth: int) -> None:
    """Takes the values and the nodes that these elements declare from the budget's two numbers."""
    for kind, content in _elements(data, order):
        if kind != _MATRIX:
            continue
        budget[1] -= 1
        if len(content):
            parts = _elements(content, order)
            (_, flags), (form, lengths) = next(parts), next(parts)
            family = struct.unpack_from(order + "I", flags)[0] & 0xFF
            shape = np.frombuffer(lengths, order + "u4").tolist() if form in (5, 6) else []
            size = math.prod(shape) * (family != _SPARSE)
            if family in _CONTAINERS and size > budget[1]:
                raise OverflowError
            budget[0] -= size
        if min(budget) < 0 or depth > MAX_DEPTH:
            raise OverflowError
        _count(content, order, budget, depth + 1)


def _node(value: Any) -> Node:
    if type(value) is not np.ndarray:
        return Entry("", getattr(value, "shape", ()), "sparse, or an object")
    if fields := value.dtype.names:
        return Cells(value.shape, [{f: _node(item[f]) for f in fields} for item in value.flat])
    if value.dtype == object:
        return Cells(value.shape, [_node(item) for item in value.flat])
    return leaf(value) if value.dtype.kind in "iufc" else Entry("", value.shape, "text")
