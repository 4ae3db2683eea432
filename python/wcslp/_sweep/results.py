"""A sweep's results folder. docs/experiments.md describes the files."""

import base64
import csv
import io
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, _storage
from .._scoring.rates import _information
from .._scoring.scoreboard import summarise
from .._scoring.tally import Tally
from .experiment import Experiment, Point

_FORMAT, _VERSION = "wcslp-sweep", 1


class Progress:
    """One point's counts so far. Batches come in order, so `tally.channels` says what is in."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.tally = Tally(point.constellation)
        self.histogram: np.ndarray | None = None
        self.rate: float | None = None  # set when the point is done; the histogram then goes

    @property
    def done(self) -> bool:
        return self.rate is not None

    def add(self, state: dict[str, Any], histogram: np.ndarray, experiment: Experiment) -> None:
        batch = Tally(self.point.constellation)
        batch._restore(state)
        self.tally.merge(batch)
        self.histogram = histogram if self.histogram is None else self.histogram + histogram
        channels = self.tally.channels
        enough_errors = 0 < experiment.target_errors <= self.tally.ber().errors
        if channels >= experiment.channel_limit(self.point) or (
            enough_errors and channels >= experiment.min_channels
        ):
            self.rate, self.histogram = _information(self.histogram), None

    def state(self) -> dict[str, Any]:
        packed = None
        if self.histogram is not None:
            packed = base64.b64encode(
                zlib.compress(self.histogram.astype("<i8").tobytes())
            ).decode()
        return {"tally": self.tally._state(), "rate": self.rate, "histogram": packed}

    def restore(self, state: dict[str, Any]) -> None:
        self.tally._restore(state["tally"])
        self.rate = state["rate"]
        if state["histogram"]:
            counts = np.frombuffer(zlib.decompress(base64.b64decode(state["histogram"])), "<i8")
            self.histogram = counts.reshape(self.tally._alphabet.order, -1)


class Results:
    """Opens the folder's earlier results if they are of this experiment, and refuses if not."""

    def __init__(self, folder: Path, experiment: Experiment) -> None:
        self.folder, self.experiment = folder, experiment
        self.points = [Progress(point) for point in experiment.points]
        self._parameters = experiment.parameters()
        self._file = folder / "results.json"
        if not self._file.exists():
            if (folder / "results.csv").exists():
                raise ValueError(
                    f"{folder} holds a results.csv of another run; choose another --out"
                )
            return
        stored = _storage.load(self._file, _FORMAT, _VERSION)
        try:
            changed = [
                k for k, value in self._parameters.items() if stored["parameters"][k] != value
            ]
            if changed:
                raise ValueError(
                    f"{folder} holds a sweep with other {' and '.join(changed)}; "
                    "repeat its options to resume it, or choose another --out"
                )
            for progress, state in zip(self.points, stored["progress"], strict=True):
                progress.restore(state)
        except (KeyError, TypeError, zlib.error) as error:
            raise ValueError(f"{self._file} is damaged: {error!r}") from None

    def save(self) -> None:
        content = {
            "written_by": f"gr-wcslp {__version__}",
            "parameters": self._parameters,
            "progress": [progress.state() for progress in self.points],
        }
        _storage.save(self._file, _FORMAT, _VERSION, content)
        if rows := self.rows():
            text = io.StringIO()
            writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
            _storage.write_atomically(self.folder / "results.csv", text.getvalue())

    def rows(self) -> list[dict[str, Any]]:
        """One for each finished point."""
        return [
            {
                **asdict(progress.point),
                **summarise(progress.tally, progress.rate),
                "seed": self.experiment.seed,
                "format_version": _VERSION,
            }
            for progress in self.points
            if progress.rate is not None
        ]
