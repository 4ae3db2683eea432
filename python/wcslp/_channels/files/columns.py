"""What a table's columns mean: which hold values, which say whose they are, and which to skip."""

import re

import numpy as np

from .entries import Found
from .names import DECIBELS, IDS, REMARKS, Name, joined, pair_in
from .pivot import Index, pivot, turns
from .text import Sheet, is_whole, looks_numeric, numbers_of

_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d|\d\d?:\d\d")


class Column:
    def __init__(self, place: int, heading: str, cells: np.ndarray) -> None:
        self.place, self.heading, self.name = place, heading, Name.of(heading)
        self.title = repr(heading) if heading else f"column {place + 1}"
        self.cells, self.values = cells, numbers_of(cells)
        self.is_complex = np.iscomplexobj(self.values)


def interpret(sheet: Sheet, variable: str | None, alone: bool, notes: list[str]) -> Found:
    """With `alone`, real parts need no imaginary ones."""
    sheet = _without_summaries(sheet, notes)
    headings = sheet.headings or [""] * sheet.cells.shape[1]
    columns = [Column(place, text, sheet.cells[:, place]) for place, text in enumerate(headings)]
    names = [column.name.words for column in columns]
    for column in columns:
        if column.name.words == ("i",) and ("q",) not in names:
            column.name = Name(("row",))  # an index, and no real part
    held = _value_columns(columns)
    if variable:
        wanted = Name.of(variable).stem.words
        held = [c for c in held if wanted and c.name.stem.words[: len(wanted)] == wanted]
        if not held:
            raise ValueError(f"it has no columns named {variable!r}; leave out --variable")
    values, stems = _values(held, sheet.lines), [column.name for column in held]
    if pairs := _pairs(held, alone):
        sides = [list(side) for side in zip(*pairs.values(), strict=True)]
        values = joined([stems[side[0]] for side in sides], [values[:, s] for s in sides], notes)
        stems = [stem for stem, _ in pairs]
    doubtful = [column for column in held if not (column.name.numbers or column.is_complex)]
    if doubtful and any(column.is_complex for column in columns) and len(values) > 1:
        title = doubtful[0].title
        notes.append(f"{title} has no imaginary parts; if it is no channel, head it 'id'")
    if len(values) > 2 and _sums_up(values):
        notes.append(f"skipped line {sheet.lines[-1]}, the sum or mean of those above")
        values = values[:-1]
    indices = [_index(c, len(values)) for c in columns if c not in held and any(c.cells)]
    return pivot(values, stems, indices, notes)._replace(joined=bool(pairs))


def _without_summaries(sheet: Sheet, notes: list[str]) -> Sheet:
    """Rows whose first two cells say "mean", "total" or the like."""
    texts = [np.where(np.isnan(numbers_of(cells)), cells, "") for cells in sheet.cells.T[:2]]
    labels = list(map(" ".join, zip(*texts, strict=True)))
    summaries = {label for label in set(labels) if Name.of(label).is_summary}
    summary = np.array([label in summaries for label in labels])
    if summary.all():
        return sheet
    notes += [f"skipped the summary on line {line}" for line in sheet.lines[summary]]
    return Sheet(sheet.headings, sheet.lines[~summary], sheet.cells[~summary])


def _sums_up(values: np.ndarray) -> bool:
    """Whether the last row is the others' sum or mean."""
    above, last = values[:-1], values[-1]
    spread = np.abs(above - above.mean(axis=0)).mean()
    misses = [np.abs(last - total).max() for total in (above.mean(axis=0), above.sum(axis=0))]
    # 2 % allows for two printed digits. Three random values seldom all come so near by chance.
    return last.size > 2 and min(misses) < 0.02 * spread


def _value_columns(columns: list[Column]) -> list[Column]:
    held = [column for column in columns if _may_hold_values(column, columns)]
    if not held:
        raise ValueError("it holds no column of channel values")
    while len(held) > 1 and _is_id(held[0], held[-1]):
        del held[0]
    # Beside a family such as re, im or ant0, ant1, any other real column is something else.
    parts = [column for column in held if column.name.part]
    if len(parts) > 1 and not any(column.is_complex for column in columns):
        return parts
    family = [column for column in held if column.is_complex or column.name.numbers]
    by_antenna = any(c.name.axis in ("antenna", "tx") for c in columns if c not in held)
    return family if family and (by_antenna or any(c.name.numbers for c in family)) else held


def _may_hold_values(column: Column, columns: list[Column]) -> bool:
    name, cells = column.name, column.cells
    numbered = name.numbers and not name.has("unnamed")
    describes = not numbered and (name.has(REMARKS) or (name.axis and not name.part))
    if not any(cells):
        if column.heading and not describes:
            raise ValueError(f"the column {column.title} has no values")
        # A gap between columns counts, so that its empty cells are reported.
        is_gap = column.place > 0 and any(any(c.cells) for c in columns[column.place :])
        return is_gap and not describes
    if name.is_summary or not any(map(looks_numeric, cells)):
        return False
    row_names = not (column.place or column.heading) and any(c.heading for c in columns)
    return column.is_complex or not (describes or row_names or all(map(_DATE_OR_TIME.match, cells)))


def _is_id(column: Column, last: Column) -> bool:
    """Whole numbers in front, where the values are not whole, or which count the rows."""
    ids = column.values
    if column.name.part or (column.name.numbers and not column.heading.isdecimal()):
        return False
    if not all(map(is_whole, column.cells)) or ids.min() < 0 or not np.ptp(ids):
        return False
    counts = ids[0] in (0, 1) and (np.diff(ids) == 1).all() and len(ids) > 2
    return counts or not all(map(is_whole, last.cells))


def _index(column: Column, n_rows: int) -> Index:
    """Numbers sort by value, labels such as UE10 by their numbers, and others as they come."""
    name, cells, keys = column.name, column.cells, column.values.real.tolist()
    if is_text := np.isnan(column.values).any():
        numbers = {cell: Name.of(cell).numbers for cell in dict.fromkeys(cells)}
        order = numbers if all(numbers.values()) else {cell: n for n, cell in enumerate(numbers)}
        keys = [(order[cell], cell) for cell in cells]
    label = Name.of(cells[0])
    axis = name.axis or (label.axis if label.numbers else "")
    measured = name.has(REMARKS) and not name.has(IDS)  # as in "user distance"
    unnamed = not (axis or name.has(REMARKS) or is_text)
    return Index("" if measured else axis, keys[:n_rows], [column.title], unnamed)


def _values(held: list[Column], lines: np.ndarray) -> np.ndarray:
    values = np.column_stack([column.values for column in held])
    for row, bad in np.argwhere(~np.isfinite(values))[:1]:
        where, cell = f"line {lines[row]}, value {held[bad].place + 1}", held[bad].cells[row]
        raise ValueError(f"{where}: {cell[:40]!r} is not a finite number")
    texts = list(map("".join, zip(*(column.cells for column in held), strict=True)))
    point, comma = (next((n for n, text in enumerate(texts) if m in text), None) for m in ".,")
    if point is not None and comma is not None:
        raise ValueError(
            f"numbers have a point on line {lines[point]} and a comma on line {lines[comma]}; "
            "save the file without thousands separators"
        )
    return values


def _pairs(held: list[Column], alone: bool) -> dict[tuple[Name, int], list[int]]:
    """Where each value's two columns are, by their stem and its count, if headings name parts."""
    parts = {column.name.part for column in held}
    if any(column.is_complex for column in held):
        return {}
    if not (parts & {"imag", "phase"} or any(column.name.has(DECIBELS) for column in held)):
        if parts == {"real"} and not alone:
            raise ValueError(
                "its headings name real parts only; if there are no others, say --parts real"
            )
        return {}
    # Beside real and imaginary parts, magnitudes say nothing more.
    wanted = {"real", "imag"} if {"real", "imag"} <= parts else parts - {""}
    names = {place: column.name for place, column in enumerate(held) if column.name.part in wanted}
    groups: dict[tuple[Name, int], list[int]] = {}
    for place, turn in zip(names, turns(names.values()), strict=True):  # as in re, im, re, im
        groups.setdefault((names[place].stem, turn), []).append(place)
    if len(groups) == len(names) == 2:
        groups = {(Name(()), 0): list(names)}  # as in gain, h_phase
    for key, group in groups.items():
        groups[key] = [group[n] for n in pair_in([names[place] for place in group])]
        if not groups[key]:
            raise ValueError(
                f"the column {held[group[0]].title} lacks its other part; a channel needs a real "
                "and an imaginary part, or a magnitude and a phase"
            )
    return groups
