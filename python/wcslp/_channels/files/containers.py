"""Lists the arrays in NumPy's and HDF5 files, without loading them."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np

from .entries import (
    MAX_DEPTH,
    MAX_NODES,
    MAX_VALUES,
    TOO_LARGE,
    Cells,
    Entry,
    Node,
    flatten,
    kind_of,
)
from .matlab import MATLAB_NUMBERS


def _npy_entry(name: str, file: IO[bytes]) -> Entry:
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = header(file)

    def load() -> np.ndarray:
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)

    return Entry(name, shape, kind_of(dtype), load)


def list_npy(file: IO[bytes], stack: ExitStack) -> Iterator[Entry]:
    yield _npy_entry("the array", file)


def list_npz(file: IO[bytes], stack: ExitStack) -> Iterator[Entry]:
    archive = stack.enter_context(zipfile.ZipFile(file))
    for name in archive.namelist():
        if name.endswith(".npy"):
            yield _npy_entry(name.removesuffix(".npy"), stack.enter_context(archive.open(name)))


def list_hdf5(file: IO[bytes], stack: ExitStack, matlab: bool) -> Iterator[Entry]:
    import h5py

    root, items = stack.enter_context(h5py.File(file, "r")), dict[str, Any]()
    root.visititems(items.__setitem__)
    walk = _Walk(root, matlab)
    for name, data in items.items():
        if isinstance(data, h5py.Dataset) and not name.startswith("#"):
            if "OCTAVE_NEW_FORMAT" in data.parent.attrs:  # a variable's type, and its value
                if name.endswith("/value") and data.shape is not None:
                    yield from flatten(_Walk(root, True).node(data), name.replace("/value", ""))
                continue
            name = name.replace("/", ".") if matlab else name
            try:
                yield from list(flatten(walk.node(data), name))
            except OverflowError:
                yield Entry(name, data.shape, TOO_LARGE)


class _Walk:
    """Follows the references with which MATLAB 7.3 stores cells and struct arrays."""

    def __init__(self, root: Any, matlab: bool) -> None:
        self._root, self._matlab, self._nodes = root, matlab, 0

    def _load(self, data: Any) -> np.ndarray:
        return data[()].T if self._matlab else data[()]  # MATLAB writes its axes in reverse

    def node(self, data: Any, depth: int = 0) -> Node:
        import h5py

        self._nodes += 1
        if depth > MAX_DEPTH or self._nodes > MAX_NODES:
            raise OverflowError
        if isinstance(data, h5py.Group):
            own = (key for key in data if isinstance(data.get(key, getlink=True), h5py.HardLink))
            return {key: self.node(data[key], depth + 1) for key in own}
        shape = (data.shape or ())[:: -1 if self._matlab else 1]
        matlab_class = np.asarray(data.attrs.get("MATLAB_class", "double"), str).item()
        if data.external or data.is_virtual:
            return Entry("", shape, "stored in another file")
        if data.shape is None or data.attrs.get("MATLAB_empty"):
            return Entry("", (0,), "empty")
        if math.prod(data.chunks or ()) > MAX_VALUES:  # a chunk is unpacked whole
            return Entry("", shape, TOO_LARGE)
        if h5py.check_ref_dtype(data.dtype) is h5py.Reference and shape:
            if math.prod(shape) > MAX_NODES:
                raise OverflowError
            return Cells(
                shape,
                [self.node(self._root[r], depth + 1) if r else {} for r in self._load(data).flat],
            )
        kind = kind_of(data.dtype) if matlab_class in MATLAB_NUMBERS else matlab_class
        labels = () if self._matlab else tuple(axis.label for axis in data.dims)
        return Entry(
            "", shape, "text" if "pickled" in kind else kind, partial(self._load, data), labels
        )
