"""Splits text into headings and cells, as MATLAB, NumPy, pandas and spreadsheets write them."""

import codecs
import csv
import itertools
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .entries import MAX_VALUES
from .names import Name

Rows = list[tuple[int, list[str]]]  # line number, cells
_DELIMITERS = ";\t|, "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet's #N/A, #DIV/0! or #### at the start of a row is a bad value, not a comment.
_COMMENT = re.compile(r"""[\s"]*(%|sep=|```|#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|#+"?[,;\t]))""")
_BRACKETED_REAL = re.compile(r"^\(([^j]*)\)$")  # to an accountant, it is negative
_ORDINARY = re.compile(r"-?[\d.]+(e[+-]?\d+)?")
_SIGN = re.compile(r"\s*([+-])\s*")
_IMAGINARY_UNIT = re.compile(r"\s*\*?[ijIJ](?=\s*\)?$)")


class Sheet(NamedTuple):
    headings: list[str]  # one for each column, or none
    lines: np.ndarray  # the number of each row's line
    cells: np.ndarray  # texts, (rows, columns)
    values: np.ndarray  # complex, and NaN where a cell is no number
    imaginary: np.ndarray  # whether a cell is written with an imaginary part
    notes: list[str]


def read_sheet(data: bytes) -> Sheet:
    text = unicodedata.normalize("NFKC", _decode(data)).replace("−", "-")
    text = re.sub("[\ufeff\u200b\x1a]", "", text)
    every = [
        (n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(_DELIMITERS + '"')
    ]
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
    if (
        headings
        and len(above) > 1
        and max(len(headings) - 1, 3) <= len(above[-2][1]) <= len(headings)
    ):
        # A second row holds units, or the parts under a heading that spans two columns.
        upper = [*above.pop(-2)[1], ""]
        upper = [own or left for left, own in itertools.pairwise(["", *upper])]
        headings = [f"{a} {b}".strip() for a, b in zip(upper, headings, strict=False)]
    notes = [f"skipped line {number}" for number, _ in above[: len(above) - bool(headings)]]
    if not headings:
        headings = _commented([line for n, line in every[:100] if n < rows[0][0]], width)
    if not headings:
        _check_widths(rows)
    width = max(width, len(headings))
    cells = np.array([row + [""] * (width - len(row)) for _, row in rows], object)
    plain = [_plain(cell) for cell in cells.flat]
    values = np.reshape([_value(text) for text in plain], cells.shape)
    imaginary = np.reshape(["j" in text for text in plain], cells.shape) & ~np.isnan(values)
    return Sheet(headings, np.array([n for n, _ in rows]), cells, values, imaginary, notes)


def _check_widths(rows: Rows) -> None:
    """Remarks at the end of a line do not count."""
    widths = [
        len(cells) - (_is_heading(cells[-1:]) and len(cells) > len(rows[0][1])) for _, cells in rows
    ]
    if len(set(widths)) > 1 and _is_heading(rows[0][1][-1:]):
        widths = [len(cells) - _is_heading(cells[-1:]) for _, cells in rows]
    for (line, _), width in zip(rows, widths, strict=True):
        if width != widths[0]:
            raise ValueError(
                f"line {line} has {width} values, but line {rows[0][0]} has {widths[0]}"
            )


def _fitting(headings: list[str], row: list[str], width: int, room: int) -> list[str]:
    """The headings, unless they are a title. `room` counts empty cells at a line's end too."""
    if len(headings) == width - 1 > 1 and (row[0].isdecimal() or not _is_number(row[0])):
        return ["", *headings]  # as R writes its row names
    beyond = [Name.of(heading).is_remark for heading in headings[room:]]
    return headings if len(headings) >= width and all(beyond) else []


def _commented(comments: list[str], width: int) -> list[str]:
    """Headings as `numpy.savetxt` writes them. Each must mean something, as prose could fit too."""
    words = re.split(r"[\s,;]+", comments[-1].strip("#% \t")) if comments else []
    known = all(
        n.axis or n.part or n.numbers or n.is_channel or n.is_remark for n in map(Name.of, words)
    )
    return words if len(words) == width and known else []


def _numbers_the_columns(rows: Rows) -> bool:
    """Whether the first row is a heading of rising numbers, such as pandas' 0, 1, 2."""
    top = rows[0][1]
    numbers = np.array([_value(_plain(cell)) for cell in top[not _is_number(top[0]) :]])
    if len(rows) < 2 or len(numbers) < 2 or any("j" in _plain(cell) for cell in top[1:]):
        return False
    if (
        numbers.imag.any()
        or not np.isfinite(numbers).all()
        or not (np.diff(numbers.real) > 0).all()
    ):
        return False
    if numbers[0] in (0, 1) and (np.diff(numbers) == 1).all() and len(numbers) > 2:
        return all(cell.isdecimal() for cell in top[1:])
    below = [_plain(cell) for cell in rows[1][1][-len(numbers) :] if _is_number(cell)]
    if all(cell.isdecimal() for cell in top[-len(numbers) :]):
        whole = [cell.lstrip("+-").isdecimal() for cell in below]
        return "j" in "".join(below[:2]) or (bool(below) and not any(whole))
    return len(numbers) > 2 and len(below) == len(numbers) and all("j" in cell for cell in below)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    return data.decode("latin-1")  # digits are the same in every legacy code page


def _split(lines: list[tuple[int, str]], delimiter: str) -> Rows:
    rows = []
    for number, line in lines:
        if delimiter == " ":
            line = re.sub(r"\s+([+-])\s+", r"\1", line.strip())
        cells = [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells or [""]))
    return rows


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """The one that makes the largest share of the last lines' cells into numbers."""

    def share(delimiter: str) -> tuple[float, bool]:
        rows = _split(lines[-20:], delimiter)
        cells = [cell for _, row in rows if not _is_heading(row) for cell in row[len(row) > 1 :]]
        splits = any(len(row) > 1 for _, row in rows)
        return sum(map(_is_number, cells)) / max(len(cells), 1) if splits else 0, splits

    return max(_DELIMITERS, key=share)


def _plain(cell: str) -> str:
    """A cell in Python's spelling. A comma that survived splitting is a decimal comma."""
    if _ORDINARY.fullmatch(cell):
        return cell
    signed = _SIGN.sub(r"\1", cell.lstrip("'")).replace("+-", "-").replace(",", ".")
    return _BRACKETED_REAL.sub(r"[\1]", _IMAGINARY_UNIT.sub("j", signed))


def _is_number(cell: str) -> bool:
    try:
        complex(_plain(cell))
    except ValueError:
        return False
    return cell.lower() not in ("i", "j")  # alone, these are column names


def _is_heading(cells: list[str]) -> bool:
    """Text, as against a row of numbers with a mistake in it."""
    return not any(
        _is_number(cell) or re.match(r"#|[(+-]*\.?\d+[.,+-]\d+(?!-|\.)", cell) for cell in cells
    )


def _value(plain: str) -> complex:
    try:
        return complex("nan" if plain == "j" else plain)
    except ValueError:
        return complex("nan")


def looks_numeric(cell: str) -> bool:
    """A number, or a number with a mistake in it."""
    return not _is_heading([cell])
