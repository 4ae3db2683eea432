"""A sweep's counts, and the folder that keeps them. docs/experiments.md describes the files."""

import csv
import io
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from .. import _storage
from .._scoring.rates import RateSums
from .._scoring.scoreboard import summarise
from .._scoring.tally import Tally
from .._symbols.constellations import constellation
from .._version import __version__
from .axes import Row
from .experiment import Experiment, Point

_FORMAT, _VERSION = "wcslp-sweep", 4
# These keep the places that they had in version 3. Newer columns come after them.
_FIRST_COLUMNS = """method beta snr_db n_users n_antennas constellation distortion_model
    distortion_var epsilon estimation_error ber ber_low ber_high bit_errors bits ser ser_low
    ser_high symbol_errors symbols channels median_power mean_power peak_power rate
    energy_efficiency seed format_version power_db bitwise_rate peak_db dac_bits amplifier
    backoff_db limit"""


class Counts:
    """What is summed over the channels of one point."""

    def __init__(self, point: Point) -> None:
        alphabet = constellation(point.constellation)
        # Far quicker for dense QAM, but not quite the same, so older kinds of point do without.
        by_axis = bool(point.tones or point.code_rate) and alphabet.order > 16
        self.tally, self.rates = Tally(alphabet), RateSums(by_axis=by_axis)
        self.blocks = Tally("bpsk")  # a code block counts as one bit
        self.sums: Any = Counter()  # delivered bits, and the capacity

    def add_blocks(self, lost: np.ndarray, k: int) -> None:
        """Those of one channel, each of k information bits."""
        self.blocks.add(np.zeros(lost.shape, int), lost.astype(int))
        self.sums.update(delivered=k * int(np.sum(~lost)))

    def merge(self, other: "Counts") -> "Counts":
        self.tally.merge(other.tally)
        self.rates.count += other.rates.count
        self.rates.sums += other.rates.sums
        self.blocks.merge(other.blocks)
        self.sums.update(other.sums)
        return self

    def state(self) -> Row:
        rates = {"rate_samples": self.rates.count, "rate_sums": self.rates.sums.tolist()}
        more = {"blocks": self.blocks._state(), "sums": dict(self.sums)} if self.sums else {}
        return {"tally": self.tally._state(), **rates, **more}

    def restore(self, state: Row) -> "Counts":
        self.tally._restore(state["tally"])
        self.rates.count = state["rate_samples"]
        self.rates.sums += state["rate_sums"]
        if "sums" in state:
            self.blocks._restore(state["blocks"])
            self.sums.update(state["sums"])
        return self

    def figures(self) -> Row:
        figures, channels = summarise(self.tally, self.rates.bounds()), self.blocks.channels
        rate, low, high, errors, blocks = self.blocks.ber()
        # A channel's blocks tend to fail together. With few errors the spread between channels
        # cannot show that, so the interval is never narrower than whole channels would give.
        unseen = 0.025 ** (1 / channels) if channels else math.nan
        return figures | {
            "bler": rate,
            "bler_low": min(unseen, low),
            "bler_high": max(1 - unseen, high),
            "block_errors": errors,
            "blocks": blocks,
            "throughput": self.sums["delivered"] / figures["symbols"] if channels else math.nan,
            "capacity": self.sums["capacity"] / (self.sums["capacity_channels"] or math.nan),
        }


def _from_version_1(state: Row) -> None:
    """Its rate came from a histogram and could pass capacity, so it is kept but never shown."""
    old = {key: state.pop(key) for key in ("rate", "histogram")}
    state.update(done=old["rate"] is not None, rate_samples=0, rate_sums=0, version_1=old)


class Results:
    """Opens the folder's earlier results and adds the experiment's points to them. It refuses
    results that came from other random numbers, channels or functions. With no folder, it
    only holds the counts."""

    def __init__(self, folder: Path | None, experiment: Experiment) -> None:
        self.folder, self.experiment = folder, experiment
        self.counts: dict[Point, Counts] = {}
        self._parameters = experiment.parameters()
        self._stored: dict[Point, Row] = {}
        if folder and (file := folder / "results.json").exists():
            try:
                self._open(_storage.load(file, _FORMAT, _VERSION))
            except (KeyError, TypeError, AttributeError) as error:
                raise ValueError(f"{file} is damaged: {error!r}") from None
        elif folder and (folder / "results.csv").exists():
            raise ValueError(f"{folder} holds a results.csv of another run; choose another folder")
        self._asked = dict.fromkeys(experiment.points)
        self.counts |= {p: Counts(p) for p in self._asked if p not in self.counts}

    def _open(self, stored: Row) -> None:
        old, new = stored["parameters"], self._parameters
        for point, state in zip(map(Point.of, old["points"]), stored["progress"], strict=True):
            if stored["version"] == 1:
                _from_version_1(state)
            self._stored[point], self.counts[point] = state, Counts(point).restore(state)
        changed = [name for name in ("seed", "symbols") if old[name] != new[name]]
        before, now = old["channels_sha256"], new["channels_sha256"]
        if bool(before) != bool(now) or any(before.get(size, h) != h for size, h in now.items()):
            changed.append("channels")
        if changed:
            raise ValueError(
                f"{self.folder} holds a sweep with other {' and '.join(changed)}; "
                "repeat those options to extend it, or choose another folder"
            )
        new["channels_sha256"] = before | now
        # A function that failed before its first batch has left nothing to mix with.
        used = {point.method for point, counts in self.counts.items() if counts.tally.channels}
        before = {k: v for k, v in old.get("functions_sha256", {}).items() if k in used}
        for name, digest in new["functions_sha256"].items():
            if before.setdefault(name, digest) != digest:
                raise ValueError(
                    f"{name} has changed since it gave the results in {self.folder}; "
                    "give it a new name to compare the two, or choose another folder"
                )
        new["functions_sha256"] = before

    def left(self, point: Point) -> range:
        """The channels that this run may still add. Batches come in order, so a count tells."""
        e, counts = self.experiment, self.counts[point]
        done, tally = counts.tally.channels, counts.blocks if point.code_rate else counts.tally
        enough = done >= e.min_channels and 0 < e.target_errors <= tally.ber().errors
        return range(done, 0 if enough else e.channel_limit(point))

    def _has_row(self, point: Point) -> bool:
        """Whether this run or an earlier one finished it."""
        now = point in self._asked and not self.left(point)
        return now or self._stored.get(point, {}).get("done", False)

    def save(self) -> None:
        if not self.folder:
            return
        content = {
            "written_by": f"gr-wcslp {__version__}",
            "parameters": {**self._parameters, "points": [p.stored() for p in self.counts]},
            "progress": [
                {**self._stored.get(point, {}), **counts.state(), "done": self._has_row(point)}
                for point, counts in self.counts.items()
            ],
        }
        _storage.save(self.folder / "results.json", _FORMAT, _VERSION, content)
        if rows := self.rows():
            text = io.StringIO()
            writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows({k: "" if v != v else v for k, v in row.items()} for row in rows)
            _storage.write_atomically(self.folder / "results.csv", text.getvalue())

    def rows(self, asked: bool = False) -> list[Row]:
        """One for each finished point of the folder, or only of this experiment."""
        common = dict.fromkeys(_FIRST_COLUMNS.split())
        common |= {"seed": self.experiment.seed, "format_version": _VERSION}
        points = filter(self._has_row, self._asked if asked else self.counts)
        return [common | vars(point) | self.counts[point].figures() for point in points]
