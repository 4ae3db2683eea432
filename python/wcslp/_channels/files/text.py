"""Tables of numbers, as MATLAB, NumPy, pandas and spreadsheets write them."""

import codecs
import csv
import re
import unicodedata
from contextlib import suppress

import numpy as np

Rows = list[tuple[int, list[str]]]  # line number, cells
_DELIMITERS = ";\t|, "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet's #N/A, #DIV/0! or #### at the start of a row is a bad value, not a comment.
_COMMENT = re.compile(r"""[\s"]*(%|sep=|#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|#+"?[,;\t]))""")
_BRACKETED_REAL = re.compile(r"^\(([^j]*)\)$")  # to an accountant, it is negative
_SIGN = re.compile(r"\s*([+-])\s*")
_IMAGINARY_UNIT = re.compile(r"\s*\*?[ijIJ](?=\s*\)?$)")
_IMAGINARY_HEADING = re.compile(r"(?<![a-z])(im|imag|imaginary|q)(?![a-z])", re.IGNORECASE)


def read_table(data: bytes) -> tuple[np.ndarray, list[str], bool]:
    """The numbers, notes on what was skipped, and whether a header speaks of imaginary parts."""
    text = unicodedata.normalize("NFKC", _decode(data)).replace("−", "-")
    text = re.sub("[\ufeff\u200b\x1a]", "", text)
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(_DELIMITERS + '"') and not _COMMENT.match(line)
    ]
    if not lines:
        raise ValueError("it holds no numbers")
    try:
        rows = _split(lines, _delimiter(lines))
    except csv.Error as error:
        raise ValueError(f"it is not a table of numbers ({error})") from None

    first = next((i for i, (_, cells) in enumerate(rows) if not _is_heading(cells)), len(rows))
    headings, rows = rows[:first], rows[first:]
    if not rows:
        raise ValueError(f"it holds no numbers; its last line is {lines[-1][1][:60]!r}")
    is_complex = any(
        "j" in _plain(cell) for _, cells in rows for cell in cells[1:] if _is_number(cell)
    )
    top = rows[0][1]
    if len(rows) > 1 and (
        (is_complex and _counts(top)) or (not _is_number(top[0]) and _counts(top[1:]))
    ):
        headings.append(rows.pop(0))
    notes = [f"skipped the heading on line {number}" for number, _ in headings]

    leading = [cells[0] for _, cells in rows]
    unnamed = bool(headings) and not headings[-1][1][0]
    if not any(map(_is_number, leading)) or ((is_complex or unnamed) and _counts(leading)):
        missing = bool(headings) and not unnamed and not any(leading)
        if missing or any(re.match(r"#|[(+-]*\.?\d+[.,+-]", cell) for cell in leading):
            raise ValueError(f"line {rows[0][0]}, column 1: {leading[0]!r} is not a number")
        rows = [(number, cells[1:]) for number, cells in rows]
        notes.append("skipped the labels in column 1")
    array = _numbers(rows)
    named_parts = any(_IMAGINARY_HEADING.search(cell) for _, cells in headings for cell in cells)
    return array if is_complex or array.imag.any() else array.real, notes, named_parts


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


def _counts(cells: list[str]) -> bool:
    """Whether the cells number the rows or columns."""
    return len(cells) > 1 and any(cells == [str(i + n) for i in range(len(cells))] for n in (0, 1))


def _numbers(rows: Rows) -> np.ndarray:
    width = len(rows[0][1])
    if not width:
        raise ValueError("it holds no numbers")
    array = np.empty((len(rows), width), complex)
    seen: dict[str, int] = {}
    for row, (line, cells) in zip(array, rows, strict=True):
        if len(cells) != width:
            raise ValueError(
                f"line {line} has {len(cells)} values, but line {rows[0][0]} has {width}"
            )
        for column, cell in enumerate(cells):
            try:
                row[column] = complex(_plain(cell))
            except ValueError:
                row[column] = np.nan
        if not np.isfinite(row).all():
            bad = int(np.isfinite(row).argmin())
            raise ValueError(
                f"line {line}, value {bad + 1}: {cells[bad][:40]!r} is not a finite number"
            )
        joined = "".join(cells)
        seen.update({mark: line for mark in ".," if mark in joined and mark not in seen})
    if len(seen) == 2:
        raise ValueError(
            f"numbers have a point on line {seen['.']} and a comma on line {seen[',']}; "
            "save the file without thousands separators"
        )
    return array
