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

_FORMAT, _VERSION = "wcslp-sweep", 3
_ADDED_COLUMNS = (
    "power_db",
    "bitwise_rate",
    "peak_db",
    "dac_bits",
    "amplifier",
    "backoff_db",
    "limit",
)


class Progress:
    """One point's counts so far. Batches come in order, so `tally.channels` says what is in."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.tally, self.rates = Tally(point.constellation), RateSums()
        self.done = False  # for this run
        self.shown = False  # it has been done in some run, so it has a row
        self._kept: dict[str, Any] = {}

    def add(self, state: dict[str, Any], rates: RateSums, experiment: Experiment) -> None:
        batch = Tally(self.point.constellation)
        batch._restore(state)
        self.tally.merge(batch)
        self.rates.merge(rates)
        self.review(experiment)

    def review(self, experiment: Experiment) -> None:
        channels = self.tally.channels
        enough_errors = 0 < experiment.target_errors <= self.tally.ber().errors
        self.done = channels >= experiment.channel_limit(self.point) or (
            enough_errors and channels >= experiment.min_channels
        )
        self.shown |= self.done

    def state(self) -> dict[str, Any]:
        rates = {"rate_samples": self.rates.count, "rate_sums": self.rates.sums.tolist()}
        return {**self._kept, "tally": self.tally._state(), "done": self.shown, **rates}

    def restore(self, state: dict[str, Any]) -> None:
        self._kept, self.shown = state, state["done"]
        self.tally._restore(state["tally"])
        self.rates.count = state["rate_samples"]
        self.rates.sums += state["rate_sums"]


def _from_version_1(stored: dict[str, Any]) -> None:
    """Its rate came from a histogram and could pass capacity, so it is kept but never shown."""
    for state in stored["progress"]:
        old = {key: state.pop(key) for key in ("rate", "histogram")}
        state.update(done=old["rate"] is not None, rate_samples=0, rate_sums=0, version_1=old)


class Results:
    """Opens the folder's earlier results and adds the experiment's points to them. It refuses
    results that came from other random numbers or channels."""

    def __init__(self, folder: Path, experiment: Experiment) -> None:
        self.folder, self.experiment = folder, experiment
        self._parameters = experiment.parameters()
        self._file = folder / "results.json"
        self._all: list[Progress] = []
        if self._file.exists():
            try:
                self._open(_storage.load(self._file, _FORMAT, _VERSION))
            except (KeyError, TypeError, AttributeError) as error:
                raise ValueError(f"{self._file} is damaged: {error!r}") from None
        elif (folder / "results.csv").exists():
            raise ValueError(f"{folder} holds a results.csv of another run; choose another --out")
        known = {progress.point: progress for progress in self._all}
        self.points = [known.get(point) or Progress(point) for point in experiment.points]
        self._all += [progress for progress in self.points if progress.point not in known]
        for progress in self.points:
            progress.review(experiment)

    def _open(self, stored: dict[str, Any]) -> None:
        if stored["version"] == 1:
            _from_version_1(stored)
        old, new = stored["parameters"], self._parameters
        for fields, state in zip(old["points"], stored["progress"], strict=True):
            self._all.append(Progress(Point.from_stored(fields)))
            self._all[-1].restore(state)
        changed = [name for name in ("seed", "symbols") if old[name] != new[name]]
        before, now = old["channels_sha256"], new["channels_sha256"]
        if bool(before) != bool(now) or any(before.get(size, h) != h for size, h in now.items()):
            changed.append("channels")
        if changed:
            raise ValueError(
                f"{self.folder} holds a sweep with other {' and '.join(changed)}; "
                "repeat those options to extend it, or choose another --out"
            )
        new["channels_sha256"] = before | now

    def save(self) -> None:
        content = {
            "written_by": f"gr-wcslp {__version__}",
            "parameters": {**self._parameters, "points": [p.point.stored() for p in self._all]},
            "progress": [progress.state() for progress in self._all],
        }
        _storage.save(self._file, _FORMAT, _VERSION, content)
        if rows := self.rows():
            text = io.StringIO()
            writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows({k: "" if v != v else v for k, v in row.items()} for row in rows)
            _storage.write_atomically(self.folder / "results.csv", text.getvalue())

    def rows(self) -> list[dict[str, Any]]:
        """One for each finished point in the folder."""
        return [self._row(progress) for progress in self._all if progress.shown]

    def asked_rows(self) -> list[dict[str, Any]]:
        """Those of this experiment."""
        return [self._row(progress) for progress in self.points if progress.shown]

    def _row(self, progress: Progress) -> dict[str, Any]:
        row = {
            **asdict(progress.point),
            **summarise(progress.tally, progress.rates.bounds()),
            "seed": self.experiment.seed,
            "format_version": _VERSION,
        }
        for name in _ADDED_COLUMNS:  # last, so that older columns keep their places
            row[name] = row.pop(name)
        return row
