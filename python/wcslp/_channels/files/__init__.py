"""The one reader of channel files."""

import logging
import os
from pathlib import Path

import numpy as np

from ... import _checks
from .arrays import MAX_VALUES, read_array
from .axes import arrange, exact_fit

_log = logging.getLogger("wcslp")
_DEFAULT_CUTS = 1000
PARTS = ("real", "pairs", "halves")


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
) -> np.ndarray:
    """Channels from a .npy, .npz, .mat or CSV file, as complex128 of shape (n, users, antennas).

    What was read and done is logged to the logger "wcslp". A file that could be read in two ways
    raises ValueError, which names the option that settles it.

    Args:
        n_users, n_antennas: the size wanted. From a larger table, random cuts are drawn.
        variable: the array to take. Needed unless the file has only one, or only one complex.
        axes: the order of the array's axes, such as "antenna,user" or "user,antenna,channel".
            "channel*user,antenna" is matrices stacked one below another.
        parts: what a real array's last axis holds: "real" values, "pairs" (re, im, re, im …)
            or "halves" (all real parts, then all imaginary).
        cuts: how many cuts to draw; 1,000 by default.
        seed: for the cuts.
        normalise: scale all channels by one factor, to unit mean power gain. β competes with
            HHᴴ, so at measured gains it would otherwise mean something else.
    """
    if (n_users is None) != (n_antennas is None):
        raise ValueError("give both n_users and n_antennas, or neither")
    size = None if n_users is None else _checks.size(n_users, n_antennas)
    file = Path(path).expanduser()
    try:
        array, notes, named_parts = read_array(file, variable)
        if not np.iscomplexobj(array):
            settled = exact_fit(array.shape, size) and not named_parts
            array = _join_parts(array, parts, settled)
        elif parts:
            raise ValueError("parts is for real arrays, and this one is complex")
        table, order = arrange(array, axes, size)
        notes.append(f"{' × '.join(map(str, array.shape))} as {order}")
        largest = np.abs(table).max()
        if largest == 0:
            raise ValueError("every value is zero")
        gain = largest * np.sqrt(np.mean(np.abs(table / largest) ** 2))
        channels = table
        if size and (cuts is not None or table.shape[1:] != size):
            channels = _cut(table, size, _DEFAULT_CUTS if cuts is None else cuts, seed)
            notes.append(f"drew {len(channels)} random cuts of {size[0]} × {size[1]}")
        elif cuts is not None:
            raise ValueError("cuts needs n_users and n_antennas")
        _checks.size(*channels.shape[1:])
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    if normalise:
        notes.append(f"normalised by dividing by the r.m.s. gain {gain:.4g}")
    _log.warning("%s: %s", file.name, "; ".join(notes))
    return np.ascontiguousarray(channels / gain if normalise else channels)


def _join_parts(array: np.ndarray, parts: str | None, settled: bool) -> np.ndarray:
    columns = array.shape[-1]
    if parts is None and columns % 2 == 0 and not settled:
        raise ValueError(
            f"the array is real, of shape {array.shape}, and may hold real and imaginary parts "
            "side by side; say --parts pairs, --parts halves or --parts real"
        )
    if _checks.choice("parts", parts or "real", PARTS) == "real":
        return array.astype(complex)
    if columns % 2:
        raise ValueError(f"parts {parts} needs an even last axis, got shape {array.shape}")
    real, imag = (array[..., ::2], array[..., 1::2]) if parts == "pairs" else np.split(array, 2, -1)
    joined = real + 1j * imag
    return joined[..., 0] if columns == 2 and joined.ndim > 2 else joined


def _cut(table: np.ndarray, size: tuple[int, int], cuts: int, seed: int) -> np.ndarray:
    _checks.integer("cuts", cuts, 1, MAX_VALUES // (size[0] * size[1]))
    random = np.random.default_rng([_checks.integer("seed", seed), 4])
    channels = np.empty((cuts, *size), complex)
    for index in range(cuts):
        rows, columns = (
            np.sort(random.choice(have, want, replace=False))
            for have, want in zip(table.shape[1:], size, strict=True)
        )
        channels[index] = table[index * len(table) // cuts][np.ix_(rows, columns)]
    return channels
