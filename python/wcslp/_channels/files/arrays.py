"""Finds and loads one numeric array in a file. Sizes are checked before anything is loaded."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .text import read_table

MAX_VALUES = 1 << 24
_MAX_FILE_MIB, _MAX_TEXT_MIB = 1024, 32
_MATLAB_NUMBERS = ("double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))


class Entry(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: str  # "complex", "real", "numeric" if only loading can tell, or what else it is
    load: Callable[[], np.ndarray]

    def __str__(self) -> str:
        return f"{self.name} ({'×'.join(map(str, self.shape)) or 'scalar'}, {self.kind})"


def read_array(path: Path, variable: str | None) -> tuple[np.ndarray, list[str], bool]:
    """The array, notes for the user, and whether a header speaks of imaginary parts."""
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        start = file.read(520)
        file.seek(0)
        lister = _recognise(start, path.suffix.lower())
        limit = _MAX_FILE_MIB if lister else _MAX_TEXT_MIB
        if path.stat().st_size > limit << 20:
            raise ValueError(f"it is larger than the limit of {limit} MiB for its format")
        if not lister:
            if variable:
                raise ValueError("a text file has no variables; leave out --variable")
            return read_table(file.read())
        try:
            entry = _choose(list(lister(file, stack)), variable)
            array = _load(entry)
        except ValueError:
            raise
        except Exception as error:  # each library has its own errors for a broken file
            raise ValueError(f"it is damaged or cut short ({error})") from None
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{entry.name} holds NaN or infinity, first at index {where}")
    return array, [f"variable {entry.name}"] * (lister is not _list_npy), False


def _recognise(start: bytes, suffix: str) -> Callable[..., Iterator[Entry]] | None:
    if start.startswith(b"\x93NUMPY"):
        return _list_npy
    if start.startswith(b"PK") and suffix in (".xlsx", ".ods"):
        raise ValueError("it is a spreadsheet; save the sheet as CSV")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _list_npz
    if b"\x89HDF" in (start[:4], start[512:516]):
        return partial(_list_hdf5, matlab=start.startswith(b"MATLAB"))
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return _list_mat
    if suffix in (".npy", ".npz", ".mat", ".pkl", ".pickle") or start.startswith(b"\x80"):
        raise ValueError(
            "it is not a NumPy or MATLAB array file (pickles are never opened; "
            "from Octave, use save -v7)"
        )
    return None


def _choose(entries: list[Entry], variable: str | None) -> Entry:
    held = ", ".join(map(str, entries[:30])) + (" …" if len(entries) > 30 else "") or "nothing"
    numeric = [entry for entry in entries if entry.kind in ("complex", "real", "numeric")]
    if variable is not None:
        found = [entry for entry in numeric if entry.name == variable]
        if not found:
            raise ValueError(f"it has no numeric variable {variable!r}; it holds {held}")
        return found[0]
    found = [entry for entry in numeric if len(entry.shape) >= 2 and math.prod(entry.shape) > 1]
    if (
        len(found) > 1
        and sum(math.prod(e.shape) for e in found if e.kind == "numeric") <= MAX_VALUES
    ):
        found = [e for e in found if _is_complex(e)] or found
    if not (found or numeric):
        raise ValueError(f"it has no plain numeric array; it holds {held}")
    if len(found or numeric) > 1:
        raise ValueError(f"it holds {held}; choose one with --variable")
    return (found or numeric)[0]


def _is_complex(entry: Entry) -> bool:
    return np.iscomplexobj(entry.load()) if entry.kind == "numeric" else entry.kind == "complex"


def _load(entry: Entry) -> np.ndarray:
    if not 0 < math.prod(entry.shape) <= MAX_VALUES:
        raise ValueError(f"{entry} must have 1 to {MAX_VALUES:,} values, which is the limit")
    array = np.asarray(entry.load())
    if array.ndim < 2:
        raise ValueError(f"{entry} is not a matrix")
    return array.astype(complex if np.iscomplexobj(array) else float)


def _kind(dtype: np.dtype) -> str:
    names = {"c": "complex", "f": "real", "i": "real", "u": "real", "O": "pickled, never opened"}
    return names.get(dtype.kind, str(dtype))


def _npy_entry(name: str, file: IO[bytes]) -> Entry:
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = header(file)

    def load() -> np.ndarray:
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)

    return Entry(name, shape, _kind(dtype), load)


def _list_npy(file: IO[bytes], stack: ExitStack) -> Iterator[Entry]:
    yield _npy_entry("the array", file)


def _list_npz(file: IO[bytes], stack: ExitStack) -> Iterator[Entry]:
    archive = stack.enter_context(zipfile.ZipFile(file))
    for name in archive.namelist():
        if name.endswith(".npy"):
            yield _npy_entry(name.removesuffix(".npy"), stack.enter_context(archive.open(name)))


def _list_mat(file: IO[bytes], stack: ExitStack) -> Iterator[Entry]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> np.ndarray:
        return loadmat(file, variable_names=[name])[name]

    for name, shape, kind in whosmat(file):
        yield Entry(
            name, shape, "numeric" if kind in _MATLAB_NUMBERS else kind, partial(load, name)
        )


def _list_hdf5(file: IO[bytes], stack: ExitStack, matlab: bool) -> Iterator[Entry]:
    import h5py

    def load(data: Any) -> np.ndarray:
        array = data[()]
        array = array["real"] + 1j * array["imag"] if array.dtype.names else array
        return array.T if matlab else array  # MATLAB writes its axes in reverse

    items: dict[str, Any] = {}
    stack.enter_context(h5py.File(file, "r")).visititems(items.__setitem__)
    for name, data in items.items():
        if not isinstance(data, h5py.Dataset) or name.startswith("#") or data.shape is None:
            continue
        kind = "complex" if data.dtype.names == ("real", "imag") else _kind(data.dtype)
        matlab_class = np.asarray(data.attrs.get("MATLAB_class", "double"), str).item()
        if matlab_class not in _MATLAB_NUMBERS or data.attrs.get("MATLAB_empty"):
            kind = matlab_class if matlab_class not in _MATLAB_NUMBERS else "empty"
        if data.external or data.is_virtual:
            kind = "stored in another file"
        shape = data.shape[::-1] if matlab else data.shape
        yield Entry(name.replace("/", "."), shape, kind, partial(load, data))
