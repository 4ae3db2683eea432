"""The one reader of channel files."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from ... import _checks
from .axes import Size, arrange, is_channel, named_order
from .columns import interpret
from .containers import list_hdf5, list_npy, list_npz
from .entries import MAX_VALUES, Entry, Found, choose, listing
from .matlab import is_version_4, list_version_4, list_version_5
from .octave import list_octave
from .parts import PARTS, complex_array
from .text import read_sheet

_log = logging.getLogger("wcslp")
_Lister = Callable[..., Iterator[Entry]]
_DEFAULT_CUTS = 1000
_MAX_FILE_MIB, _MAX_TEXT_MIB = 1024, 32


def load_channels(
    path: str | os.PathLike[str],
    n_users: int | None = None,
    n_antennas: int | None = None,
    *,
    variable: str | None = None,
    axes: str | None = None,
    parts: str | None = None,
    cuts: int | None = None,
    seed: int = 0,
    normalise: bool = True,
    tones: bool = False,
) -> np.ndarray:
    """Channels from a NumPy, MATLAB, Octave, HDF5 or text file: complex128, (n, users, antennas).

    What was read and done is logged to the logger "wcslp". A file that could be read in two ways
    raises ValueError, which names the option that settles it.

    Args:
        n_users, n_antennas: the size wanted. From a larger table, random cuts are drawn.
        variable: the array to take, such as "H", "meas.H" or "run1/H", if the file leaves it open.
        axes: the order of the array's axes, such as "antenna,user" or "user,antenna,channel".
            "channel*user,antenna" is matrices stacked one below another. "channel" may come
            several times, and there are also "subcarrier" and "part". "sionna" stands for the
            seven axes of the frequency responses that Sionna returns for a downlink.
        parts: what a real array holds: "real" values, "pairs" (re, im, re, im …)
            or "halves" (all real parts, then all imaginary).
        cuts: how many cuts to draw; 1,000 by default.
        seed: for the cuts.
        normalise: scale all channels by one factor, to unit mean power gain. β competes with
            HHᴴ, so at measured gains it would otherwise mean something else.
        tones: keep the subcarriers apart, as (n, tones, users, antennas), for OFDM. Otherwise
            each is one more channel.
    """
    if (n_users is None) != (n_antennas is None):
        raise ValueError("give both n_users and n_antennas, or neither")
    size = None if n_users is None else _checks.size(n_users, n_antennas, in_turns=True)
    file = Path(path).expanduser()
    if cuts is not None and not size:
        raise ValueError(f"{file}: cuts needs n_users and n_antennas")
    table, channels, notes = read_channels(file, size, variable, axes, parts, cuts, seed, tones)
    if not size and not is_channel(table.shape[2:]):
        raise ValueError(
            f"{file}: {table.shape[2]} users × {table.shape[3]} antennas is no channel to precode "
            "for; give the --size of a cut"
        )
    if normalise:
        channels = channels / (gain := rms_gain(table))
        notes.append(f"normalised by dividing by the r.m.s. gain {gain:.4g}")
    _log.warning("%s: %s", file.name, "; ".join(notes))
    return np.ascontiguousarray(channels if tones else channels[:, 0])


def read_channels(
    file: Path,
    size: Size,
    variable: str | None,
    axes: str | None,
    parts: str | None,
    cuts: int | None,
    seed: int,
    tones: bool = False,
    show: Callable[[str], object] = lambda content: None,
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The whole file and the wanted channels, both as [channel, tone, user, antenna]; and notes."""
    notes: list[str] = []
    try:
        if parts is not None:
            _checks.choice("parts", parts, PARTS)
        found = _read_array(file, variable, parts == "real", notes, show)
        if found.joined and parts:
            notes.append("parts is ignored, as the file names them")
            parts = None
        array, groups = complex_array(found.array, parts, named_order(found, axes), size, notes)
        if found.stacked and not groups and size in (None, array.shape[-2:]):
            groups = [["channel"]] * (array.ndim - 2) + [["user"], ["antenna"]]
        table = arrange(array, groups, size, notes, found.matlab)
        if not table.any():
            raise ValueError("every value is zero")
        if tones and table.shape[1] == 1:
            raise ValueError("tones needs an axis of subcarriers; name it with --axes")
        channels = table if tones else table.reshape(-1, 1, *table.shape[2:])
        if size and (cuts is not None or table.shape[2:] != size):
            channels = _cut(channels, size, cuts, seed, notes)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    return table, channels, notes


def _read_array(
    path: Path, variable: str | None, alone: bool, notes: list[str], show: Callable[[str], object]
) -> Found:
    """`show` is told what the file holds, even if no channel is then found in it."""
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        lister = _recognise(file.read(1024), path.suffix.lower(), stack)
        file.seek(0)
        limit = _MAX_TEXT_MIB if lister in (None, list_octave) else _MAX_FILE_MIB
        if path.stat().st_size > limit << 20:
            raise ValueError(f"it is larger than the limit of {limit} MiB for its format")
        if not lister:
            show(str(sheet := read_sheet(file.read(), notes)))
            return interpret(sheet, variable, alone, notes)
        try:
            show(listing(entries := list(lister(file))))
            found = choose(entries, variable, alone, notes)
        except (ValueError, BrokenPipeError):
            raise
        except Exception as error:  # each library has its own errors for a broken file
            raise ValueError(f"it is damaged or cut short ({error})") from None
    # NumPy aside, only MATLAB and Octave store arrays column by column, which `fnc` tells.
    return found._replace(matlab=found.array.flags.fnc and lister not in (list_npy, list_npz))


def _recognise(start: bytes, suffix: str, stack: ExitStack) -> _Lister | None:
    if start.startswith(b"\x93NUMPY"):
        return list_npy
    if start.startswith(b"PK") and suffix in (".xlsx", ".ods"):
        raise ValueError("it is a spreadsheet; save the sheet as CSV")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return list_npz
    if b"\x89HDF" in (start[:4], start[512:516]):
        return partial(list_hdf5, stack=stack, matlab=start.startswith(b"MATLAB"))
    if start.startswith((b"MATLAB", b"Octave")) and start[126:128] in (b"IM", b"MI"):
        return list_version_5
    if is_version_4(start):
        return list_version_4
    if re.search(rb"^# name: \S+\s+# type: ", start, re.MULTILINE):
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


def rms_gain(table: np.ndarray) -> float:
    largest = np.abs(table).max()
    return float(largest * np.sqrt(np.mean(np.abs(table / largest) ** 2)))


def _cut(
    table: np.ndarray, size: tuple[int, int], cuts: int | None, seed: int, notes: list[str]
) -> np.ndarray:
    """Random users and antennas, from channels spread evenly over the table."""
    most = MAX_VALUES // (table.shape[1] * size[0] * size[1])
    cuts = _checks.integer("cuts", min(_DEFAULT_CUTS, most) if cuts is None else cuts, 1, most)
    random = np.random.default_rng([_checks.integer("seed", seed), 4])
    channels = np.empty((cuts, table.shape[1], *size), complex)
    users, antennas = table.shape[2:]
    for index in range(cuts):
        rows = np.sort(random.choice(users, size[0], replace=False))
        columns = np.sort(random.choice(antennas, size[1], replace=False))
        channels[index] = table[index * len(table) // cuts][:, rows[:, None], columns]
    whole = f"{users} users × {antennas} antennas"
    notes.append(f"drew {cuts} random cuts of {size[0]} × {size[1]} from {whole}")
    if users + antennas == sum(size) + 1:
        notes.append("check that the extra row or column is not an id or a sum: `wcslp channels`")
    return channels
