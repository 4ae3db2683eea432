"""A sweep's results folder. docs/experiments.md describes the files."""

import csv
import io
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import __version__, _storage
from .._scoring.rates import RateSums
from .._scoring.scoreboard import summarise
from .._scoring.tally import Tally
from .experiment import Experiment, Point

_FORMAT, _VERSION = "wcslp-sweep", 2


class Progress:
    """One point's counts so far. Batches come in order, so `tally.channels` says what is in."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.tally, self.rates = Tally(point.constellation), RateSums()
        self.done = False
        self._kept: dict[str, Any] = {}

    def add(self, state: dict[str, Any], rates: RateSums, experiment: Experiment) -> None:
        batch = Tally(self.point.constellation)
        batch._restore(state)
        self.tally.merge(batch)
        self.rates.merge(rates)
        channels = self.tally.channels
        enough_errors = 0 < experiment.target_errors <= self.tally.ber().errors
        self.done = channels >= experiment.channel_limit(self.point) or (
            enough_errors and channels >= experiment.min_channels
        )

    def state(self) -> dict[str, Any]:
        rates = {"rate_samples": self.rates.count, "rate_sums": self.rates.sums.tolist()}
        return {**self._kept, "tally": self.tally._state(), "done": self.done, **rates}

    def restore(self, state: dict[str, Any]) -> None:
        self._kept, self.done = state, state["done"]
        self.tally._restore(state["tally"])
        self.rates.count = state["rate_samples"]
        self.rates.sums += state["rate_sums"]


def _from_version_1(stored: dict[str, Any]) -> None:
    """Its rate came from a histogram and could pass capacity, so it is kept but never shown."""
    for point in stored["parameters"]["points"]:
        point["power_db"] = None
    for state in stored["progress"]:
        old = {key: state.pop(key) for key in ("rate", "histogram")}
        state.update(done=old["rate"] is not None, rate_samples=0, rate_sums=0, version_1=old)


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
            if stored["version"] == 1:
                _from_version_1(stored)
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
        except (KeyError, TypeError) as error:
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
            writer.writerows({k: "" if v != v else v for k, v in row.items()} for row in rows)
            _storage.write_atomically(self.folder / "results.csv", text.getvalue())

    def rows(self) -> list[dict[str, Any]]:
        """One for each finished point."""
        return [self._row(progress) for progress in self.points if progress.done]

    def _row(self, progress: Progress) -> dict[str, Any]:
        row = {
            **asdict(progress.point),
            **summarise(progress.tally, progress.rates.bounds()),
            "seed": self.experiment.seed,
            "format_version": _VERSION,
        }
        for name in "power_db", "bitwise_rate":  # last, so that older columns keep their places
            row[name] = row.pop(name)
        return row
