"""Recordings: GNU Radio's raw complex files, and SigMF."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

MAX_SAMPLES = 1 << 20  # of each stream; more adds nothing to the fit


def read_streams(*groups: Sequence[Path]) -> list[list[np.ndarray]]:
    """For each group of files, the start of every stream in them. SigMF may hold several."""
    streams: list[list[np.ndarray]] = [[] for _ in groups]
    rates = set()
    for group, paths in zip(streams, groups, strict=True):
        for path in paths:
            try:
                samples, rate = _read(path)
                if not np.abs(samples).max() < 1e15:
                    raise ValueError("it holds NaN or huge values; is it really complex float32?")
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from None
            group += list(samples.T)
            rates |= {rate} if rate else set()
    if len(rates) > 1:
        raise ValueError(f"the recordings have different sample rates: {sorted(rates)}")
    return streams


def _read(path: Path) -> tuple[np.ndarray, float | None]:
    if path.suffix == ".sigmf":
        raise ValueError("it is an archive; unpack it with tar and name the .sigmf-meta file")
    if path.suffix in (".sigmf-meta", ".sigmf-data"):
        return _read_sigmf(path.with_suffix(".sigmf-meta"))
    if Path(f"{path}.sigmf-meta").exists():
        return _read_sigmf(Path(f"{path}.sigmf-meta"))
    return _read_samples(path, np.dtype("<f4"), 1, 0), None


def _read_sigmf(path: Path) -> tuple[np.ndarray, float | None]:
    try:
        meta = json.loads(path.read_bytes())
        top = meta["global"]
        datatype, channels = top["core:datatype"], int(top.get("core:num_channels", 1))
        rate = float(top["core:sample_rate"]) if "core:sample_rate" in top else None
        headers = [int(capture.get("core:header_bytes", 0)) for capture in meta.get("captures", [])]
        data = path.parent / top.get("core:dataset", path.with_suffix(".sigmf-data").name)
        match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", datatype)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"it is not valid SigMF metadata ({error!r})") from None
    if not match:
        raise ValueError(
            f"core:datatype must be complex, such as cf32_le or ci16_le; got {datatype}"
        )
    if any(headers[1:]) or not 1 <= channels <= 256:
        raise ValueError("it has headers between captures, or not 1 to 256 channels")
    dtype = np.dtype(f"{'>' if match[2] == '_be' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")
    return _read_samples(data, dtype, channels, sum(headers)), rate


def _read_samples(path: Path, dtype: np.dtype, channels: int, offset: int) -> np.ndarray:
    """Shape (n, channels). Integers are scaled so that their full scale is 1."""
    parts = np.fromfile(path, dtype, 2 * channels * MAX_SAMPLES, offset=offset).astype(float)
    if dtype.kind != "f":
        parts = parts / 2 ** (8 * dtype.itemsize - 1) - (dtype.kind == "u")
    n = len(parts) // (2 * channels)  # a recording that was stopped may end within a sample
    if not n:
        raise ValueError("it holds no samples")
    return parts[: 2 * channels * n].view(complex).reshape(n, channels)
