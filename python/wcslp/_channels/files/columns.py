"""What a table's columns mean: which hold values, which say whose they are, and which to skip."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from .entries import Found
from .names import Name, joined, pair_in
from .pivot import Index, pivot
from .text import Sheet, looks_numeric


class Column(NamedTuple):
    place: int
    heading: str
    name: Name

    def __str__(self) -> str:
        return repr(self.heading) if self.heading else f"column {self.place + 1}"


def interpret(sheet: Sheet, variable: str | None, alone: bool) -> Found:
    """With `alone`, real parts need no imaginary ones."""
    notes = list(sheet.notes)
    sheet = _without_summaries(sheet, notes)
    headings = sheet.headings or [""] * sheet.cells.shape[1]
    names = [Name.of(text) for text in headings]
    if Name(("q",)) not in names:  # then i is an index
        names = [Name(("row",)) if name.words == ("i",) else name for name in names]
    columns = [Column(place, *both) for place, both in enumerate(zip(headings, names, strict=True))]
    held = _value_columns(sheet, columns)
    if variable:
        wanted = Name.of(variable).stem.words
        held = [c for c in held if wanted and c.name.stem.words[: len(wanted)] == wanted]
        if not held:
            raise ValueError(f"it has no columns named {variable!r}; leave out --variable")
    indices = [_index(sheet, c) for c in columns if c not in held and any(sheet.cells[:, c.place])]
    values, names, paired = _values(sheet, held, notes)
    if not (paired or alone or np.iscomplexobj(values)) and {n.part for n in names} == {"real"}:
        raise ValueError(
            "its headings name real parts only; if there are no others, say --parts real"
        )
    doubtful = [c for c in held if not (c.name.numbers or sheet.imaginary[:, c.place].any())]
    if doubtful and sheet.imaginary.any() and len(values) > 1:
        notes.append(f"{doubtful[0]} has no imaginary parts; if it is no channel, head it 'id'")
    if len(values) > 2 and _sums_up(values):
        notes.append(f"skipped line {sheet.lines[-1]}, the sum or mean of those above")
        values, indices = values[:-1], [i._replace(keys=i.keys[:-1]) for i in indices]
    return pivot(values, names, indices, notes)._replace(joined=paired)


def _without_summaries(sheet: Sheet, notes: list[str]) -> Sheet:
    is_text = np.isnan(sheet.values)
    labels = [
        " ".join(row[text]) for row, text in zip(sheet.cells[:, :2], is_text[:, :2], strict=True)
    ]
    summaries = {label for label in set(labels) if Name.of(label).is_summary}
    summary = np.array([label in summaries for label in labels])
    if summary.all() or not summary.any():
        return sheet
    notes += [f"skipped the summary on line {line}" for line in sheet.lines[summary]]
    by_row = "lines", "cells", "values", "imaginary"
    return sheet._replace(**{name: getattr(sheet, name)[~summary] for name in by_row})


def _sums_up(values: np.ndarray) -> bool:
    above, last = values[:-1], values[-1]
    spread = np.abs(above - above.mean(axis=0)).mean()
    misses = [np.abs(last - total).max() for total in (above.mean(axis=0), above.sum(axis=0))]
    return last.size > 2 and min(misses) < 0.02 * spread


def _value_columns(sheet: Sheet, columns: list[Column]) -> list[Column]:
    is_complex = np.asarray(sheet.imaginary.any(axis=0))
    held = []
    for column in columns:
        name, cells = column.name, sheet.cells[:, column.place]
        numbered = bool(name.numbers) and "unnamed" not in name.words
        said = (name.axis or name.is_remark) and not numbered and (name.is_remark or not name.part)
        unnamed = sheet.headings and not column.heading and not column.place
        if not any(cells):
            if column.heading and not said:
                raise ValueError(f"the column {column} has no values")
            if any(map(any, sheet.cells[:, column.place :].T)) and column.place and not said:
                held.append(column)  # `_values` names it
        elif name.is_summary or not any(map(looks_numeric, cells)):
            continue
        elif is_complex[column.place] or not (said or unnamed or _is_label(cells)):
            held.append(column)
    if not held:
        raise ValueError("it holds no column of channel values")
    held = _without_leading_ids(sheet, held)
    # Beside a family such as ant0, ant1 or re, im, any other real column is something else.
    family = [c for c in held if is_complex[c.place] or c.name.numbers]
    if not is_complex.any() and len(parts := [c for c in held if c.name.part]) > 1:
        return parts
    named = any(c.name.numbers for c in family) or any(
        c.name.axis and c not in held for c in columns if c.name.axis in ("antenna", "tx")
    )
    return family if family and named else held


def _is_label(cells: np.ndarray) -> bool:
    """Dates and times."""
    return all(re.match(r"\d{1,4}([-/.])\d\d?\1\d|\d\d?:\d\d", cell) for cell in cells)


def _without_leading_ids(sheet: Sheet, held: list[Column]) -> list[Column]:
    """Whole numbers in front, where the values are not whole, or which count the rows."""

    def is_whole(column: Column) -> bool:
        return all(cell.lstrip("+-").isdecimal() for cell in sheet.cells[:, column.place])

    def could_be_id(column: Column) -> bool:
        ids = sheet.values[:, column.place].real
        if column.name.numbers and not column.heading.isdecimal():
            return False
        if column.name.part or not is_whole(column) or ids.min() < 0 or not np.ptp(ids):
            return False
        counts = ids[0] in (0, 1) and (np.diff(ids) == 1).all() and len(ids) > 2
        return counts or not is_whole(held[-1])

    return list(itertools.dropwhile(could_be_id, held[:-1])) + held[-1:]


def _index(sheet: Sheet, column: Column) -> Index:
    cells, values = sheet.cells[:, column.place], sheet.values[:, column.place]
    if not np.isnan(values).any():
        keys: list = values.real.tolist()
    elif all((numbers := {cell: Name.of(cell).numbers for cell in set(cells)}).values()):
        keys = [(numbers[cell], cell) for cell in cells]
    else:
        order = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        keys = [(order[cell], cell) for cell in cells]
    spoken = column.name.axis or (Name.of(cells[0]).axis if Name.of(cells[0]).numbers else "")
    measured = column.name.is_remark and not {"id", "index", "idx", "no", "nr", "name"} & {
        *column.name.words
    }
    unnamed = not (spoken or column.name.is_remark or np.isnan(values).any())
    return Index(str(column), "" if measured else spoken, keys, unnamed)


def _values(
    sheet: Sheet, held: list[Column], notes: list[str]
) -> tuple[np.ndarray, list[Name], bool]:
    """Shape (rows, values), each value's name, and whether named parts were joined."""
    places = [column.place for column in held]
    cells, array = sheet.cells[:, places], sheet.values[:, places]
    if not np.isfinite(array).all():
        row, bad = np.argwhere(~np.isfinite(array))[0]
        raise ValueError(
            f"line {sheet.lines[row]}, value {places[bad] + 1}: "
            f"{cells[row, bad][:40]!r} is not a finite number"
        )
    texts = ["".join(row) for row in cells]
    point, comma = (
        next((n for n, t in zip(sheet.lines, texts, strict=True) if mark in t), 0) for mark in ".,"
    )
    if point and comma:
        raise ValueError(
            f"numbers have a point on line {point} and a comma on line {comma}; "
            "save the file without thousands separators"
        )
    names = [column.name for column in held]
    if sheet.imaginary[:, places].any():
        return array, names, False
    parts = {name.part for name in names}
    if not (parts & {"imag", "phase"} or any({"db", "dbm"} & {*name.words} for name in names)):
        return array.real, names, False
    if {"real", "imag"} <= parts:  # magnitudes beside them say nothing more
        names = [name if name.part in ("real", "imag") else Name(()) for name in names]
    groups: dict[tuple[Name, int], list[int]] = {}
    for place, name in enumerate(names):
        if name.part:  # headings may repeat: re, im, re, im
            groups.setdefault((name.stem, names[:place].count(name)), []).append(place)
    if len(groups) == 2 and all(len(group) == 1 for group in groups.values()):
        groups = {(Name(()), 0): [group[0] for group in groups.values()]}  # gain, h_phase
    pairs = []
    for group in groups.values():
        if not (pair := pair_in([names[place] for place in group])):
            raise ValueError(
                f"the column {held[group[0]]} lacks its other part; a channel needs a real and an "
                "imaginary part, or a magnitude and a phase"
            )
        pairs.append([group[side] for side in pair])
    first, second = np.transpose(pairs)
    both = [names[first[0]], names[second[0]]]
    return (
        joined(both, array.real[:, first], array.real[:, second], notes),
        [stem for stem, _ in groups],
        True,
    )
