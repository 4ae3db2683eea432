"""Recordings on disk, mapped into memory: raw, File Meta Sink, .npy and SigMF."""

import json
import re
import struct
import tarfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_RAW_SUFFIXES = {"ci16": (".sc16", ".cs16", ".ci16"), "cf64": (".fc64", ".cf64")}
_META_HEADER = 149  # bytes, before the extra dictionary
_META_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 5: "cf32", 6: "cf64"}


@dataclass(frozen=True)
class Stream:
    """One channel of a file. Slices are complex, with integers scaled to a full scale of 1."""

    path: Path
    pieces: list[np.ndarray]  # views of the mapped file, (samples, 2) for I and Q
    rate: float | None = None

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    def __getitem__(self, span: slice) -> np.ndarray:
        start, end, _ = span.indices(len(self))
        pieces, part = [], self.pieces[0].dtype
        for piece in self.pieces:
            pieces.append(piece[max(start, 0) : max(end, 0)])
            start, end = start - len(piece), end - len(piece)
        with np.errstate(invalid="ignore"):
            parts = np.concatenate(pieces, dtype=float)
        if part.kind != "f":
            parts = parts / 2 ** (8 * part.itemsize - 1) - (part.kind == "u")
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
            if not (found and all(map(len, found))):
                raise ValueError("it holds no samples")
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        streams += found
    return streams


def _open(path: Path, raw_type: str | None) -> list[Stream]:
    if path.suffix == ".sigmf":
        return _open_archive(path)
    if path.suffix == ".sigmf-collection":
        return [s for name in _collected(_mapped(path)) for s in _open_member(path.parent / name)]
    own = path.suffix in (".sigmf-meta", ".sigmf-data")
    meta = path.with_suffix(".sigmf-meta") if own else Path(f"{path}.sigmf-meta")
    if own or meta.exists():
        return _open_sigmf(meta, _mapped)
    data = _mapped(path)
    start = bytes(data[:_META_HEADER])
    if start.startswith(b"\x93NUMPY"):
        return _open_npy(path)
    if start.startswith((b"\x1f\x8b\x08", b"\xfd7zXZ", b"PK\3\4", b"RIFF", b"MATLAB", b"\x89HDF")):
        raise ValueError("it is compressed, or WAV, MATLAB or HDF5; unpack it, or save it as .npy")
    if re.fullmatch(rb"(\xef\xbb\xbf)?[ -~\t\r\n]{16,}", start):
        raise ValueError("it is text; SigMF metadata must end in .sigmf-meta or .sigmf-collection")
    if b"\0\4strt" in start:
        if path.suffix == ".hdr":
            raise ValueError(f"it holds only headers; name {path.with_suffix('')}")
        return _open_file_meta(path, data, data)
    if (headers := Path(f"{path}.hdr")).exists():
        return _open_file_meta(path, data, _mapped(headers))
    usual = next((name for name, ends in _RAW_SUFFIXES.items() if path.suffix in ends), "cf32")
    return _streams(path, [data], _part_of(raw_type or usual))


def _mapped(path: Path) -> memoryview:
    return np.memmap(path, mode="r").data if path.stat().st_size else memoryview(b"")


def _streams(
    path: Path, data: list[memoryview], part: np.dtype, count: int = 1, rate: float | None = None
) -> list[Stream]:
    """From interleaved channels. A recording that was stopped may end within a sample."""
    sample = np.dtype((part, (count, 2)))
    pieces = [np.frombuffer(piece, sample, len(piece) // sample.itemsize) for piece in data]
    return [Stream(path, [piece[:, k] for piece in pieces], rate) for k in range(count)]


def _part_of(datatype: object) -> np.dtype:
    match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(datatype))
    if not match:
        raise ValueError(f"its type must be complex, such as cf32_le or ci16_le; got {datatype}")
    return np.dtype(f"{'>' if match[2] == '_be' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")


def _open_npy(path: Path) -> list[Stream]:
    array = np.load(path, mmap_mode="r")
    if array.dtype.kind != "c" or not 1 <= array.ndim <= 2:
        raise ValueError(f"it must hold complex streams, not {array.dtype} of shape {array.shape}")
    rows = np.atleast_2d(array.T if np.isfortran(array) else array)
    rows = rows.T if len(rows) > rows.shape[1] else rows
    if not 0 < len(rows) <= 256:
        raise ValueError(f"its shorter axis must be 1 to 256 antennas, got shape {array.shape}")
    return [Stream(path, [row[:, None].view(array.real.dtype)]) for row in rows]


def _open_file_meta(path: Path, data: memoryview, headers: memoryview) -> list[Stream]:
    def entry(key: str, kind: str, at: int = 0) -> int:
        label = b"\2\0" + bytes([len(key)]) + key.encode()  # a serialised PMT symbol
        try:
            value = bytes(headers[at : at + _META_HEADER]).partition(label)[2]
            return struct.unpack_from(kind, value)[0]  # x skips the byte that gives its type
        except struct.error:
            raise ValueError(f"the File Meta header at byte {at} lacks {key}") from None

    if entry("cplx", "B") or entry("type", ">xi") not in _META_TYPES:  # PMT's true is 0
        raise ValueError("its File Meta header says that the samples are not complex")
    part, pieces, at = _part_of(_META_TYPES[entry("type", ">xi")]), [], 0
    while headers is data and at + _META_HEADER <= len(data):
        start, size = at + max(entry("strt", ">xQ", at), _META_HEADER), entry("bytes", ">xQ", at)
        if not size and b"\0\4strt" not in bytes(data[start : start + _META_HEADER]):
            size = len(data)  # the sink was never closed
        pieces.append(data[start : (at := start + size)])
    count = max(entry("size", ">xi") // (2 * part.itemsize), 1)
    return _streams(path, pieces or [data], part, count, entry("rx_rate", ">xd"))


def _open_archive(path: Path) -> list[Stream]:
    data = _mapped(path)
    try:
        with tarfile.open(path, "r:") as archive:
            files = {path / m.name: data[m.offset_data :][: m.size] for m in archive}
        metas = sorted((file for file in files if file.suffix == ".sigmf-meta"), key=str)
        if not metas:
            raise ValueError("the archive holds no .sigmf-meta file")
        for collection in (file for file in files if file.suffix == ".sigmf-collection"):
            order = {Path(name).name: k for k, name in enumerate(_collected(files[collection]))}
            metas.sort(key=lambda meta: order.get(meta.name, len(order)))
        return [stream for meta in metas for stream in _open_sigmf(meta, files.__getitem__)]
    except (tarfile.TarError, KeyError) as error:
        raise ValueError(f"it is not a whole, uncompressed SigMF archive ({error})") from None


def _collected(text: memoryview) -> list[str]:
    """The metadata files that a SigMF collection lists, in its order, which is the antennas'."""
    try:
        listed = json.loads(bytes(text))["collection"]["core:streams"]
        names = [each[0] if isinstance(each, list) else each["name"] for each in listed]
        return [name.removesuffix(".sigmf-meta") + ".sigmf-meta" for name in names]
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"it is not a valid SigMF collection ({error!r})") from None


def _open_member(meta: Path) -> list[Stream]:
    """Beside its collection, or in a folder of its own, as in an unpacked archive."""
    for path in meta, meta.with_suffix("") / meta.name:
        if path.is_file():
            return open_streams([path])
    raise ValueError(f"it lists {meta}, which is missing")


def _open_sigmf(path: Path, read: Callable[[Path], memoryview]) -> list[Stream]:
    text, source = bytes(read(path)), path.with_suffix(".sigmf-data")
    try:
        meta = json.loads(text)
        top = meta["global"]
        datatype, count = top["core:datatype"], int(top.get("core:num_channels", 1))
        rate = float(top["core:sample_rate"]) if "core:sample_rate" in top else None
        trailing = int(top.get("core:trailing_bytes", 0))
        headers = [
            (int(capture.get("core:sample_start", 0)), int(capture["core:header_bytes"]))
            for capture in meta.get("captures", [])
            if "core:header_bytes" in capture
        ]
        if read is _mapped:  # in an archive, the samples always have the usual name
            source = path.parent / top.get("core:dataset", source.name)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"it is not valid SigMF metadata ({error!r})") from None
    if not 1 <= count <= 256 or min(trailing, 0, *map(min, headers)) < 0:
        raise ValueError("it needs 1 to 256 channels, and no negative count of bytes or samples")
    part, data, pieces, done = _part_of(datatype), read(source), [], 0
    data = data[: -trailing or None]
    for sample, header in sorted(headers):
        length = (sample - done) * 2 * count * part.itemsize
        pieces.append(data[:length])
        data, done = data[length + header :], sample
    return _streams(source, [*pieces, data], part, count, rate)
