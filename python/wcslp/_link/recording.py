"""Writes the channels that a closed loop measures to .npy files, whole at every moment."""

import itertools
import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from .. import _checks, _storage
from .._channels.files.entries import MAX_VALUES

_FREQUENCIES = np.linspace(-0.385, 0.385, 12)  # cycles a sample, across OFDM's used tones
_WAITING = 64  # frames that may lack a user's row
_SYNC = 0.5  # seconds
_HEADER = 128  # bytes; NumPy pads to that for any shape of ours


class Recording:
    """Never replaces a file: a name that is taken, or a file that is full, leads to NAME-2.npy."""

    def __init__(self, path: str | os.PathLike[str], n_users: int, n_antennas: int) -> None:
        self._path = Path(path).expanduser()
        self._shape = _checks.size(n_users, n_antennas, in_turns=True)
        if self._path.suffix != ".npy":
            raise ValueError(f"a channel recording's name must end in .npy, got {str(path)!r}")
        _storage.check_writable(self._path.parent)
        self._rows: dict[int, dict[int, np.ndarray]] = {}  # by frame, then by user
        self._in_file, self._synced = 0, 0.0
        self.files: list[Path] = []
        self.channels = self.incomplete_frames = 0

    def add(self, user: int, frame: int, row: np.ndarray, noise_var: float) -> None:
        """A row of several taps becomes flat channels across the band."""
        deviation = _checks.number("noise_var", noise_var, 1e-30) ** 0.5
        taps = row.reshape(-1, self._shape[1]) / deviation
        turns = np.exp(-2j * np.pi * np.outer(_FREQUENCIES, range(len(taps))))
        rows = self._rows.setdefault(frame, {})
        rows[user] = taps if len(taps) == 1 else np.einsum("fl,la->fa", turns, taps)
        if len(rows) == self._shape[0]:
            del self._rows[frame]
            whole = np.broadcast_arrays(*(rows[user] for user in sorted(rows)))  # one tap is flat
            self._append(np.stack(whole, axis=1).astype("<c8"))
        elif len(self._rows) > _WAITING:
            del self._rows[next(iter(self._rows))]
            self.incomplete_frames += 1

    def _append(self, channels: np.ndarray) -> None:
        size = channels[0].size
        if not self.files or (self._in_file + len(channels)) * size > MAX_VALUES:
            self.files.append(self._new_file())
            self._in_file = 0
        with self.files[-1].open("r+b") as file:
            file.seek(_HEADER + 8 * size * self._in_file)
            file.write(channels.tobytes())
            file.flush()  # first, so that the header never promises more than is there
            self._in_file += len(channels)
            self.channels += len(channels)
            file.seek(0)
            about = {"descr": "<c8", "fortran_order": False, "shape": (self._in_file, *self._shape)}
            np.lib.format.write_array_header_1_0(file, about)
            file.flush()
            if time.monotonic() - self._synced > _SYNC:
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def _new_file(self) -> Path:
        path, numbers = self._path, itertools.count(2)
        while True:
            with suppress(FileExistsError):
                path.touch(exist_ok=False)
                return path
            path = self._path.with_stem(f"{self._path.stem}-{next(numbers)}")
