"""Recognises a file's format, and opens it within the limits."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .columns import interpret
from .containers import list_hdf5, list_npy, list_npz
from .entries import Entry, Found, choose, listing
from .matlab import is_version_4, list_version_4, list_version_5
from .octave import is_octave, list_octave
from .text import read_sheet

_MAX_FILE_MIB, _MAX_TEXT_MIB = 1024, 32


def read_array(
    path: Path, variable: str | None, alone: bool, notes: list[str], show: Callable[[str], object]
) -> Found:
    """`show` is told what the file holds, even if no channel is then found in it."""
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        lister = _recognise(file.read(1024), path.suffix.lower())
        file.seek(0)
        limit = _MAX_TEXT_MIB if lister in (None, list_octave) else _MAX_FILE_MIB
        if path.stat().st_size > limit << 20:
            raise ValueError(f"it is larger than the limit of {limit} MiB for its format")
        if not lister:
            show(str(sheet := read_sheet(file.read(), notes)))
            return interpret(sheet, variable, alone, notes)
        try:
            show(listing(entries := list(lister(file, stack))))
            found = choose(entries, variable, alone, notes)
        except (ValueError, BrokenPipeError):
            raise
        except Exception as error:  # each library has its own errors for a broken file
            raise ValueError(f"it is damaged or cut short ({error})") from None
    # NumPy aside, only MATLAB and Octave store arrays column by column, which `fnc` tells.
    return found._replace(matlab=found.array.flags.fnc and lister not in (list_npy, list_npz))


def _recognise(start: bytes, suffix: str) -> Callable[..., Iterator[Entry]] | None:
    if start.startswith(b"\x93NUMPY"):
        return list_npy
    if start.startswith(b"PK") and suffix in (".xlsx", ".ods"):
        raise ValueError("it is a spreadsheet; save the sheet as CSV")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return list_npz
    if b"\x89HDF" in (start[:4], start[512:516]):
        return partial(list_hdf5, matlab=start.startswith(b"MATLAB"))
    if start.startswith((b"MATLAB", b"Octave")) and start[126:128] in (b"IM", b"MI"):
        return list_version_5
    if is_version_4(start):
        return list_version_4
    if is_octave(start):
        return list_octave
    # MATLAB's save -ascii writes a table under any name.
    is_table = suffix == ".mat" and start.strip() and not start.strip(b" \t\r\n0123456789.eE+-")
    binary = suffix in (".npy", ".npz", ".mat", ".pkl", ".pickle", ".h5", ".hdf5")
    if (binary and not is_table) or start.startswith(b"\x80"):
        raise ValueError(
            "it is not a NumPy, MATLAB or HDF5 array file (pickles are never opened; "
            "from Octave, use save -v7)"
        )
    return None
