"""The public call, which turns its keywords into an experiment."""

import math
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks, _keywords
from .._channels.files import load_channels
from .._parameters import AUTO, declared, pick, takes
from .axes import AXES, Row
from .experiment import Experiment, grid, values_of, with_defaults
from .functions import OwnFunction


@takes({name: axis.parameter._replace(type=Any) for name, axis in AXES.items()}, Experiment)
def run_sweep(
    *grids: dict[str, Any],
    channels: Any = None,
    file_options: dict[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    plots: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
    **keywords: "_keywords.Unpack[_keywords.run_sweep]",
) -> list[dict[str, Any]]:
    """Simulates every combination of the values given, and returns a row of figures for each.

    The rows are plain dictionaries with the same keys, so `pandas.DataFrame(rows)` takes them.
    Each keyword from `size` to `snr_db` takes one value or a list. As in `wcslp sweep`, a budget,
    a code or tones change some of the defaults; docs/experiments.md lists them, and the figures.

    Args:
        grids: dictionaries of further values. Each is combined with the keywords, and the
            points of all are run together. Use them where not every combination is wanted.
        channels: a channel file, or an array of shape (n, users, antennas) or
            (n, tones, users, antennas), in place of Rayleigh fading. An array keeps its scale.
        file_options: `variable`, `axes`, `cuts` and the like, for `wcslp.load_channels`.
        out: a folder in which the results are saved, and from which the sweep resumes.
        plots: whether that folder also gets plots.
        jobs: how many local processes work; by default one for each core. With 1, this one does.
        scheduler: the address of a Dask cluster to run on.
        quiet: print no progress.
    """
    from .run import run

    for name in (name for each in grids for name in each):
        _checks.choice("a key of a grid", name, AXES)
    merged = ({k: v for k, v in {**keywords, **g}.items() if v is not None} for g in grids or [{}])
    given = [{k: values_of(k, v) if k in AXES else v for k, v in g.items()} for g in merged]
    seed = declared(Experiment)["seed"].check(given[0].get("seed", 0))
    tables: dict[tuple[int, int], np.ndarray] = {}
    if isinstance(channels, str | os.PathLike):
        reading = {"seed": seed, "tones": any("tones" in g for g in given), **(file_options or {})}
        sizes = (size for g in given for size in g.get("size", AXES["size"].parameter.default))
        tables = {size: load_channels(channels, *size, **reading) for size in dict.fromkeys(sizes)}
    elif file_options:
        raise ValueError("file_options needs channels to be a file")
    elif channels is not None:
        table = _checks.finite_array("channels", channels)
        if not (2 <= table.ndim <= 4 and table.size):
            shapes = "(n, users, antennas) or (n, tones, users, antennas)"
            raise ValueError(f"channels must have shape {shapes}, got {table.shape}")
        tables = {_checks.size(*table.shape[-2:]): table[None] if table.ndim == 2 else table}
    given = [with_defaults(_fitted(each, tables)) for each in given]
    points = [point for each in given for point in grid(each)]
    experiment = Experiment(points, tables, _functions(given), **pick(Experiment, given[0]))
    jobs = None if jobs is None else _checks.integer("jobs", jobs, 1)
    folder = None if out is None else Path(out).expanduser()
    results = run(experiment, folder, jobs, scheduler, quiet)

    rows, every, files = results.rows(asked=True), results.rows(), ["results.csv"]
    if folder and plots:
        from .plots import write_plots

        files += [file.name for file in write_plots(every, rows[0], folder)]
    if folder and not quiet:
        print(f"Wrote {', '.join(files)} to {folder}", file=sys.stderr)
        if more := len(every) - len(rows):
            print(f"It also keeps {more} points from earlier commands.", file=sys.stderr)
    if missing := sum(math.isnan(row["rate"]) for row in rows):
        print(
            f"{missing} points have no rate: format version 1 could overstate it. "
            "Their counts are whole; to measure the rate, run the sweep into another folder.",
            file=sys.stderr,
        )
    return rows


def _fitted(given: Row, tables: dict[tuple[int, int], np.ndarray]) -> Row:
    """Takes the size and the tones from the channels, and refuses what does not fit them."""
    if not tables:
        if AUTO in given.get("tones", ()):
            raise ValueError("tones can be auto only with channels that have subcarriers")
        return given
    given, table = {"size": list(tables)} | given, next(iter(tables.values()))
    if given.get("delay_spread", [None]) != [None]:
        raise ValueError("give channels or a delay_spread, not both")
    if not set(given["size"]) <= tables.keys():
        raise ValueError(f"the channels have shape {table.shape}, but size is {given['size']}")
    if table.ndim == 3 and "tones" not in given:
        return given
    count = table.shape[1] if table.ndim == 4 else 0
    tones = [count if each == AUTO else each for each in given.get("tones", [AUTO])]
    if not 0 < max(tones) <= count:
        raise ValueError(f"tones is {given['tones']}, but the channels have {count} subcarriers")
    return given | {"tones": tones}


def _functions(given: list[Row]) -> dict[str, OwnFunction]:
    found: dict[str, OwnFunction] = {}
    for own in (OwnFunction(m) for each in given for m in each.get("method", ()) if callable(m)):
        if found.setdefault(own.name, own).sha256 != own.sha256:
            raise ValueError(f"two functions are called {own.name}; give each a name of its own")
    return found
