"""Lists the arrays in NumPy's and HDF5 files, without loading them."""

import itertools
import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np

from .entries import MAX_DEPTH, MAX_NODES, MAX_VALUES, TOO_LARGE, Entry, cells, kind_of, named

_MATLAB_NUMBERS = ("double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))


def list_npy(file: IO[bytes], name: str = "the array") -> Iterator[Entry]:
    npy = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    file.seek(0)
    yield Entry(name, shape, kind_of(dtype), lambda: npy.read_array(file, allow_pickle=False))


def list_npz(file: IO[bytes]) -> Iterator[Entry]:
    archive = zipfile.ZipFile(file)  # it holds nothing open but the file
    for name in archive.namelist():
        if name.endswith(".npy"):
            yield from list_npy(archive.open(name), name[:-4])


def list_hdf5(file: IO[bytes], stack: ExitStack, matlab: bool) -> Iterator[Entry]:
    import h5py

    def entries(data: Any, matlab: bool, depth: int = 0) -> list[Entry]:
        """Follows the references with which MATLAB 7.3 stores cells and struct arrays."""
        if depth > MAX_DEPTH or next(visits) >= MAX_NODES:
            raise OverflowError
        if isinstance(data, h5py.Group):
            own = (key for key in data if isinstance(data.get(key, getlink=True), h5py.HardLink))
            return named({f".{key}": entries(data[key], matlab, depth + 1) for key in own})
        entry = _dataset(data, matlab)
        if entry.kind != "references":
            return [entry]
        if entry.size > MAX_NODES:
            raise OverflowError
        items = entry.load().ravel("F")
        return cells(entry.shape, [entries(root[r], matlab, depth + 1) if r else [] for r in items])

    root, items = stack.enter_context(h5py.File(file, "r")), dict[str, Any]()
    root.visititems(items.__setitem__)
    visits = itertools.count()
    for name, data in items.items():
        if not isinstance(data, h5py.Dataset) or name.startswith("#"):
            continue
        # Octave writes a group for each variable, which holds its type and its value.
        octave = "OCTAVE_NEW_FORMAT" in data.parent.attrs
        if octave and (data.shape is None or not name.endswith("/value")):
            continue
        name = name.replace("/value", "") if octave else name.replace("/", ".") if matlab else name
        try:
            yield from named({name: entries(data, matlab or octave)})
        except OverflowError:
            yield Entry(name, data.shape, TOO_LARGE)


def _dataset(data: Any, matlab: bool) -> Entry:
    import h5py

    shape = (data.shape or ())[:: -1 if matlab else 1]  # MATLAB writes its axes in reverse
    kind = np.asarray(data.attrs.get("MATLAB_class", "double"), str).item()
    if data.external or data.is_virtual:
        kind = "stored in another file"
    elif data.shape is None or data.attrs.get("MATLAB_empty"):
        shape, kind = (0,), "empty"
    elif math.prod(data.chunks or ()) > MAX_VALUES:  # a chunk is unpacked whole
        kind = TOO_LARGE
    elif shape and h5py.check_ref_dtype(data.dtype) is h5py.Reference:
        kind = "references"
    elif kind in _MATLAB_NUMBERS:
        kind = "text" if data.dtype == object else kind_of(data.dtype)
    labels = () if matlab else tuple(axis.label for axis in data.dims)
    return Entry("", shape, kind, lambda: data[()].T if matlab else data[()], labels)
