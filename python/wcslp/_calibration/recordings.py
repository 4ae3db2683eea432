"""Recordings on disk, read a stretch at a time: raw, File Meta Sink, .npy and SigMF."""

import json
import re
import struct
import tarfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_RAW_SUFFIXES = {
    ".sc16": "ci16",
    ".cs16": "ci16",
    ".ci16": "ci16",
    ".fc64": "cf64",
    ".cf64": "cf64",
}
_META_HEADER = 149  # bytes, before the extra dictionary
_META_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 5: "cf32", 6: "cf64"}

Extent = tuple[int, int]  # of samples in a file: the first byte, and how many bytes


@dataclass(frozen=True)
class Stream:
    """One channel of a file. Slices are complex, with integers scaled to a full scale of 1."""

    path: Path
    part: np.dtype  # of I or Q
    extents: Sequence[Extent]
    channel: int = 0
    n_channels: int = 1
    rate: float | None = None

    def __len__(self) -> int:
        # A recording that was stopped may end within a sample.
        return sum(size // self._item_size for _, size in self.extents)

    @property
    def _item_size(self) -> int:
        return 2 * self.n_channels * self.part.itemsize

    def __getitem__(self, span: slice) -> np.ndarray:
        start, end, _ = span.indices(len(self))
        pieces: list[np.ndarray] = [np.zeros((0, 2))]
        step = max((1 << 24) // self._item_size, 1)
        for offset, size in self.extents:
            count = size // self._item_size
            for first in range(max(start, 0), min(end, count), step):
                n = (min(first + step, end, count) - first) * 2 * self.n_channels
                parts = np.fromfile(
                    self.path, self.part, n, offset=offset + first * self._item_size
                )
                pieces.append(parts.reshape(-1, self.n_channels, 2)[:, self.channel].copy())
            start, end = start - count, end - count
        with np.errstate(invalid="ignore"):
            parts = np.concatenate(pieces, dtype=float)
        if self.part.kind != "f":
            parts = parts / 2 ** (8 * self.part.itemsize - 1) - (self.part.kind == "u")
        if not np.abs(parts).max(initial=0) < 1e15:
            raise ValueError(
                f"{self.path} holds NaN or huge values. If it is raw 16-bit I/Q, as UHD's examples "
                "write, add --observed-type ci16 or --sent-type ci16"
            )
        return parts.view(complex)[:, 0]


def open_streams(paths: Sequence[Path], raw_type: str | None = None) -> list[Stream]:
    """Every channel of these files. `raw_type` is for those that do not say what they hold."""
    streams = []
    for path in paths:
        try:
            found = _open(path, raw_type)
            if not len(found[0]):
                raise ValueError("it holds no samples")
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        streams += found
    return streams


def _open(path: Path, raw_type: str | None) -> list[Stream]:
    if path.suffix == ".sigmf":
        return _open_archive(path)
    own = path.suffix in (".sigmf-meta", ".sigmf-data")
    meta = path.with_suffix(".sigmf-meta") if own else Path(f"{path}.sigmf-meta")
    if own or meta.exists():
        return _open_sigmf(meta.read_bytes(), meta)
    start = _bytes_at(path, 0, _META_HEADER)
    if start.startswith(b"\x93NUMPY"):
        return _open_npy(path)
    if start.startswith((b"\x1f\x8b\x08", b"\xfd7zXZ", b"PK\3\4", b"RIFF", b"MATLAB", b"\x89HDF")):
        raise ValueError("it is compressed, or WAV, MATLAB or HDF5; unpack it, or save it as .npy")
    if b"\0\4strt" in start:
        if path.suffix == ".hdr":
            raise ValueError(f"it holds only headers; name {path.with_suffix('')}")
        return _open_file_meta(path, path)
    if (headers := Path(f"{path}.hdr")).exists():
        return _open_file_meta(path, headers)
    part = _part_of(raw_type or _RAW_SUFFIXES.get(path.suffix, "cf32"))
    return [Stream(path, part, [(0, path.stat().st_size)])]


def _bytes_at(path: Path, offset: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(count)


def _part_of(datatype: object) -> np.dtype:
    match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(datatype))
    if not match:
        raise ValueError(f"its type must be complex, such as cf32_le or ci16_le; got {datatype}")
    return np.dtype(f"{'>' if match[2] == '_be' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")


def _open_npy(path: Path) -> list[Stream]:
    array = np.load(path, mmap_mode="r")
    if array.dtype.kind != "c" or not 1 <= array.ndim <= 2:
        raise ValueError(f"it must hold complex streams, not {array.dtype} of shape {array.shape}")
    outer, inner = (1, *(array.T if np.isfortran(array) else array).shape)[-2:]
    part, start = array.real.dtype, array.offset
    if not 0 < min(outer, inner) <= 256:
        raise ValueError(f"its shorter axis must be 1 to 256 antennas, got shape {array.shape}")
    if inner < outer:
        return [Stream(path, part, [(start, array.nbytes)], k, inner) for k in range(inner)]
    size = inner * array.itemsize
    return [Stream(path, part, [(start + k * size, size)]) for k in range(outer)]


def _open_file_meta(path: Path, headers: Path) -> list[Stream]:
    def entry(key: str, kind: str) -> int:  # a serialised PMT symbol, a type byte, the value
        label = b"\2\0" + bytes([len(key)]) + key.encode()
        try:
            return struct.unpack_from(kind, header, header.index(label) + len(label))[0]
        except (ValueError, struct.error):
            raise ValueError(f"the File Meta header at byte {at} lacks {key}") from None

    extents, at, total = [], 0, path.stat().st_size
    header = _bytes_at(headers, 0, _META_HEADER)
    if entry("cplx", "B") or entry("type", ">xi") not in _META_TYPES:  # PMT's true is 0
        raise ValueError("its File Meta header says that the samples are not complex")
    part, rate = _part_of(_META_TYPES[entry("type", ">xi")]), entry("rx_rate", ">xd")
    channels = max(entry("size", ">xi") // (2 * part.itemsize), 1)
    while headers == path and len(header := _bytes_at(path, at, _META_HEADER)) == _META_HEADER:
        start, size = at + max(entry("strt", ">xQ"), _META_HEADER), entry("bytes", ">xQ")
        if not size and b"\0\4strt" not in _bytes_at(path, start, _META_HEADER):
            size = total  # the sink was never closed
        extents.append((start, max(min(size, total - start), 0)))
        at = start + size
    return [Stream(path, part, extents or [(0, total)], k, channels, rate) for k in range(channels)]


def _open_archive(path: Path) -> list[Stream]:
    streams = []
    try:
        with tarfile.open(path, "r:") as archive:
            for name in sorted(n for n in archive.getnames() if n.endswith(".sigmf-meta")):
                meta, data = archive.getmember(name), archive.getmember(f"{name[:-4]}data")
                text = _bytes_at(path, meta.offset_data, meta.size)
                streams += _open_sigmf(text, path, (data.offset_data, data.size))
    except (tarfile.TarError, KeyError) as error:
        raise ValueError(f"it is not a whole, uncompressed SigMF archive ({error})") from None
    if not streams:
        raise ValueError("the archive holds no .sigmf-meta file")
    return streams


def _open_sigmf(text: bytes, path: Path, within: Extent | None = None) -> list[Stream]:
    try:
        meta = json.loads(text)
        top = meta["global"]
        datatype, channels = top["core:datatype"], int(top.get("core:num_channels", 1))
        rate = float(top["core:sample_rate"]) if "core:sample_rate" in top else None
        trailing = int(top.get("core:trailing_bytes", 0))
        headers = [
            (int(capture.get("core:sample_start", 0)), int(capture["core:header_bytes"]))
            for capture in meta.get("captures", [])
            if "core:header_bytes" in capture
        ]
        data = path.parent / top.get("core:dataset", path.with_suffix(".sigmf-data").name)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"it is not valid SigMF metadata ({error!r})") from None
    if not 1 <= channels <= 256 or min(trailing, 0, *(min(pair) for pair in headers)) < 0:
        raise ValueError("it needs 1 to 256 channels, and no negative count of bytes or samples")
    part, (at, size) = _part_of(datatype), within or (0, data.stat().st_size)
    extents, done, end = [], 0, at + size - trailing
    for sample, header in sorted(headers):
        length = (sample - done) * 2 * channels * part.itemsize
        extents.append((at, max(min(length, end - at), 0)))
        at, done = at + length + header, sample
    extents.append((at, max(end - at, 0)))
    return [
        Stream(path if within else data, part, extents, k, channels, rate) for k in range(channels)
    ]
