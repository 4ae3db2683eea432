"""Writes the channels that a closed loop measures to .npy files, whole at every moment."""

import itertools
import os
import struct
import time
from pathlib import Path

import numpy as np

from .. import _checks, _storage
from .._channels.files.entries import MAX_VALUES

_FREQUENCIES = np.linspace(-0.385, 0.385, 12)  # cycles a sample, across OFDM's used tones
_WAITING = 64  # frames that may lack a user's row
_SYNC = 0.5  # seconds


class Recording:
    """Never replaces a file: a name that is taken, or a file that is full, leads to NAME-2.npy."""

    def __init__(self, path: str | os.PathLike[str], n_users: int, n_antennas: int) -> None:
        self._path, self._shape = (
            Path(path).expanduser(),
            _checks.size(n_users, n_antennas, in_turns=True),
        )
        if self._path.suffix != ".npy":
            raise ValueError(f"a channel recording's name must end in .npy, got {str(path)!r}")
        _storage.check_writable(self._path.parent)
        self._rows: dict[int, dict[int, np.ndarray]] = {}  # by frame, then by user
        self._in_file, self._synced = 0, 0.0
        self.files: list[Path] = []
        self.channels = self.incomplete_frames = 0

    def add(self, user: int, frame: int, row: np.ndarray, noise_var: float) -> None:
        """A row of several taps becomes flat channels across the band."""
        taps = (
            row.reshape(-1, self._shape[1]) / _checks.number("noise_var", noise_var, 1e-30) ** 0.5
        )
        turns = np.exp(-2j * np.pi * np.outer(_FREQUENCIES, range(len(taps))))
        rows = self._rows.setdefault(frame, {})
        rows[user] = taps if len(taps) == 1 else np.einsum("fl,la->fa", turns, taps)
        if len(rows) == self._shape[0]:
            del self._rows[frame]
            self._append(np.stack([rows[user] for user in sorted(rows)], axis=1).astype("<c8"))
        elif len(self._rows) > _WAITING:
            del self._rows[next(iter(self._rows))]
            self.incomplete_frames += 1

    def _append(self, channels: np.ndarray) -> None:
        size = channels[0].size
        if not self.files or (self._in_file + len(channels)) * size > MAX_VALUES:
            self._begin_file()
        with self.files[-1].open("r+b") as file:
            file.seek(len(self._header()) + 8 * size * self._in_file)
            file.write(channels.tobytes())
            file.flush()  # first, so that the header never promises more than is there
            self._in_file += len(channels)
            self.channels += len(channels)
            file.seek(0)
            file.write(self._header())
            file.flush()
            if time.monotonic() - self._synced > _SYNC:
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def _begin_file(self) -> None:
        for number in itertools.count(1):
            path = self._path.with_stem(f"{self._path.stem}-{number}") if number > 1 else self._path
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                continue
            self.files.append(path)
            self._in_file = 0
            return

    def _header(self) -> bytes:
        """NumPy's version 1.0, at a fixed length."""
        text = str({"descr": "<c8", "fortran_order": False, "shape": (self._in_file, *self._shape)})
        return b"\x93NUMPY\1\0" + struct.pack("<H", 118) + text.ljust(117).encode() + b"\n"
