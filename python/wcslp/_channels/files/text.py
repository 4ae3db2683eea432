"""Splits text into headings and cells, as MATLAB, NumPy, pandas and spreadsheets write them."""

import csv
import itertools
import json
import math
import re
import unicodedata
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .entries import MAX_VALUES
from .names import CHANNELS, REMARKS, Name

Cells = tuple[str, ...]  # with lists, the garbage collector would take much of the time
Rows = list[tuple[int, Cells]]  # with their line numbers
_DELIMITERS = ";\t|, "
# A spreadsheet's #N/A, #DIV/0! or #### at the start of a row is a bad value, not a comment.
_COMMENT = re.compile(r"""[\s"]*(%|sep=|```|#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|#+"?[,;\t]))""")
_ORDINARY = re.compile(r"[-+\d.e]+[ij]?|\([-+\d.e]+j\)")
_SIGN = re.compile(r"\s*([+-])\s*")
_IMAGINARY_UNIT = re.compile(r"\s*\*?[ijIJ](?=\s*\)?$)")


class Sheet(NamedTuple):
    headings: list[str]  # one for each column, or none
    lines: np.ndarray  # the number of each row's line
    cells: np.ndarray  # texts, (rows, columns)

    def __str__(self) -> str:
        headed = ", headed " + ", ".join(self.headings[:20]) if self.headings else ""
        return "a table of {} rows × {} columns".format(*self.cells.shape) + headed


def read_sheet(data: bytes, notes: list[str]) -> Sheet:
    text = unicodedata.normalize("NFKC", _decode(data)).replace("−", "-")
    text = re.sub("[\ufeff\u200b\x1a]", "", text)
    every = [(n, s) for n, s in enumerate(text.splitlines(), 1) if s.strip(_DELIMITERS + '"')]
    lines = [(number, line) for number, line in every if not _COMMENT.match(line)]
    if not lines:
        raise ValueError("it holds no numbers")
    try:
        rows = _split(lines, delimiter := _delimiter(lines))
    except csv.Error as error:
        raise ValueError(f"it is not a table of numbers ({error})") from None

    first = next((i for i, (_, cells) in enumerate(rows) if not _is_heading(cells)), len(rows))
    if first == len(rows):
        raise ValueError(f"it holds no numbers; its last line is {lines[-1][1][:60]!r}")
    first += _numbers_the_columns(rows[first:])
    above, rows = rows[:first], rows[first:]
    width = max(len(cells) for _, cells in rows)
    if len(rows) * width > MAX_VALUES:
        raise ValueError(f"it has more than the limit of {MAX_VALUES:,} cells")
    room = max(width, lines[first][1].count(delimiter) + 1 if delimiter != " " else 0)
    headings = _fitting(above[-1][1], rows[0][1], width, room) if above else []
    over = list(above[-2][1]) if len(above) > 1 else []
    if max(len(headings) - 1, 3) <= len(over) <= len(headings):
        # A second row holds units, or the parts under a heading that spans two columns.
        over = [own or left for left, own in itertools.pairwise(["", *above.pop(-2)[1], ""])]
        headings = [f"{a} {b}".strip() for a, b in zip(over, headings, strict=False)]
    notes += [f"skipped line {number}" for number, _ in above[: len(above) - bool(headings)]]
    headings = headings or _commented([line for n, line in every[:100] if n < rows[0][0]], width)
    if not headings and any(len(cells) < width for _, cells in rows):
        _check_widths(rows)
    width = max(width, len(headings))
    cells = np.array([row + ("",) * (width - len(row)) for _, row in rows], object)
    return Sheet(headings, np.array([number for number, _ in rows]), cells)


def _check_widths(rows: Rows) -> None:
    """Remarks at the end of a line do not count."""
    top_line, top = rows[0]
    widths = [len(row) - (len(row) > len(top) and _is_heading(row[-1:])) for _, row in rows]
    if len(set(widths)) > 1 and _is_heading(top[-1:]):
        widths = [len(row) - _is_heading(row[-1:]) for _, row in rows]
    for (line, _), width in zip(rows, widths, strict=True):
        if width != widths[0]:
            raise ValueError(f"line {line} has {width} values, but line {top_line} has {widths[0]}")


def _fitting(headings: Cells, row: Cells, width: int, room: int) -> list[str]:
    """The headings, unless they are a title. `room` counts empty cells at a line's end too."""
    if len(headings) == width - 1 > 1 and (row[0].isdecimal() or not _is_number(row[0])):
        return ["", *headings]  # as R writes its row names
    beyond = [Name.of(heading).has(REMARKS) for heading in headings[room:]]
    return list(headings) if len(headings) >= width and all(beyond) else []


def _commented(comments: list[str], width: int) -> list[str]:
    """Headings as `numpy.savetxt` writes them. Each must mean something, as prose could fit too."""
    words = re.split(r"[\s,;]+", comments[-1].strip("#% \t")) if comments else []
    names = map(Name.of, words)
    known = [n.axis or n.part or n.numbers or n.has(f"{CHANNELS} {REMARKS}") for n in names]
    return words if len(words) == width and all(known) else []


def _numbers_the_columns(rows: Rows) -> bool:
    """Whether the first row is a heading of rising numbers, such as pandas' 0, 1, 2."""
    top = rows[0][1]
    numbers = numbers_of(top[not _is_number(top[0]) :])
    if len(rows) < 2 or len(numbers) < 2 or np.iscomplexobj(numbers):
        return False
    if not (np.isfinite(numbers).all() and (np.diff(numbers) > 0).all()):
        return False
    if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() and len(numbers) > 2:
        return all(cell.isdecimal() for cell in top[1:])
    # Other numbers are a heading only if those below are of another kind.
    below = [cell for cell in rows[1][1][-len(numbers) :] if _is_number(cell)]
    imaginary = [isinstance(_number(cell), complex) for cell in below]
    if all(cell.isdecimal() for cell in top[-len(numbers) :]):
        return any(imaginary[:2]) or (bool(below) and not any(map(is_whole, below)))
    return len(numbers) > 2 and imaginary == [True] * len(numbers)


def _decode(data: bytes) -> str:
    encoding = json.detect_encoding(data)  # by a byte-order mark, or by where zero bytes are
    with suppress(UnicodeDecodeError):
        return data.decode(encoding)
    # Digits are the same in every legacy code page. Broken UTF-16 or UTF-32 stays an error.
    return data.decode("latin-1" if encoding.startswith("utf-8") else encoding)


def _split(lines: list[tuple[int, str]], delimiter: str) -> Rows:
    rows = []
    for number, line in lines:
        if delimiter == " ":
            line = re.sub(r"\s+([+-])\s+", r"\1", line.strip())
        if delimiter == " " or '"' in line:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(delimiter)  # the same, and faster
        cells = list(map(str.strip, cells))
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, tuple(cells) or ("",)))
    return rows


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """The one that makes the largest share of the last lines' cells into numbers."""

    def share(delimiter: str) -> tuple[float, bool]:
        rows = _split(lines[-20:], delimiter)
        cells = [cell for _, row in rows if not _is_heading(row) for cell in row[len(row) > 1 :]]
        splits = any(len(row) > 1 for _, row in rows)
        return sum(map(_is_number, cells)) / max(len(cells), 1) if splits else 0, splits

    return max(_DELIMITERS, key=share)


def _number(cell: str) -> complex | None:
    """A float, unless it is written with an imaginary part.

    A comma that survived splitting is a decimal comma. Alone, i and j are column names. A real
    number in brackets is refused, since to an accountant it is negative.
    """
    if _ORDINARY.fullmatch(cell):
        plain = cell.replace("i", "j")
    else:
        plain = _IMAGINARY_UNIT.sub("j", _SIGN.sub(r"\1", cell.lstrip("'"))).replace(",", ".")
    try:
        return (complex if "j" in plain and plain != "j" else float)(plain.replace("+-", "-"))
    except ValueError:
        return None


def numbers_of(cells: Any) -> np.ndarray:
    """Complex if any cell is written so, and NaN where a cell is no number."""
    with suppress(ValueError):
        return np.array(list(map(float, cells)))
    return np.array([math.nan if number is None else number for number in map(_number, cells)])


def _is_number(cell: str) -> bool:
    return _number(cell) is not None


def is_whole(cell: str) -> bool:
    return cell.lstrip("+-").isdecimal()


def looks_numeric(cell: str) -> bool:
    """A number, or a number with a mistake in it."""
    return _is_number(cell) or bool(re.match(r"#|[(+-]*\.?\d+[.,+-]\d+(?!-|\.)", cell))


def _is_heading(cells: Cells) -> bool:
    return not any(map(looks_numeric, cells))
