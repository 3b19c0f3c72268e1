"""A text file as rows of cells: its encoding, its delimiter, and where its header and its data are."""

import codecs
import csv
import re
from typing import NamedTuple

from ratetip._checks import MAX_TABLE_ROWS
from ratetip._tables.column import too_long
from ratetip._tables.dates import looks_like_date
from ratetip._tables.numbers import MISSING, is_number

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = ("\t", ";", "|", ",", " ")  # of two that fit equally well, the first is taken
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A)|%|//|!)+')
_SAMPLE = 500  # lines, by which the delimiter is chosen
_PREAMBLE = 10_000  # lines allowed beside the rows


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    delimiter: str
    headers: list[Row]  # lines just above the data that may name its columns, the nearest last
    rows: list[Row]


def _decode(data: bytes) -> str:
    for mark, encoding in _BOMS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data[:200].count(0) > len(data[:200]) / 4:  # UTF-16 without a mark: every other byte of a digit is zero
        big_endian = data[:200:2].count(0) > data[1:200:2].count(0)
        return data.decode("utf-16-be" if big_endian else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # a code page, which can change only names: digits are the same in all
        return data.decode("cp1252", errors="replace")


def _split(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"\s+#\s[^\"]*$", "", line) if "#" in line else line
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    cells = [cell.strip() for cell in cells or line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_datum(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def _is_data(cells: list[str]) -> bool:
    count = sum(map(is_datum, cells))
    return count >= 2 or (count == 1 and is_datum(cells[0]) and all(c.lower() in MISSING for c in cells[1:]))


def _fit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many lines have two numbers, and how few other cells those have."""
    rows = [list(map(is_datum, _split(line, delimiter))) for line in lines]
    rows = [row for row in rows if sum(row) >= 2]
    return len(rows), -sum(row.count(False) for row in rows)


def lay_out(data: bytes) -> Layout:
    if (count := max(data.count(b"\n"), data.count(b"\r"))) > MAX_TABLE_ROWS + _PREAMBLE:
        raise too_long(count)
    lines = list(enumerate(re.split(r"\r\n|\r|\n", _decode(data).replace("\ufeff", "").rstrip("\x1a")), 1))
    plain = [(number, line) for number, line in lines if line.strip() and not _COMMENT.match(line)]
    sample = [line for _, line in plain[:: len(plain) // _SAMPLE + 1]]
    delimiter = max(_DELIMITERS, key=lambda option: _fit(sample, option))
    rows = [row for number, line in plain if (row := Row(number, _split(line, delimiter))).cells]
    data_rows = [i for i, row in enumerate(rows) if _is_data(row.cells)]
    if not _fit(sample, delimiter)[0]:
        raise ValueError("no line has a time and a value; it needs two columns of numbers")
    first, last = data_rows[0], data_rows[-1]
    width = max(len(row.cells) for row in rows[first : first + _SAMPLE] if _is_data(row.cells))
    # A neighbouring line that is as wide and holds a number is a damaged row, and must not pass for a title.
    while first > 0 and _is_damaged(rows[first - 1], width):
        first -= 1
    while last + 1 < len(rows) and (_is_damaged(rows[last + 1], width) or is_datum(rows[last + 1].cells[0])):
        last += 1
    above = rows[max(first - 3, 0) : first]
    comments = [(number, line) for number, line in lines[: rows[first].line - 1] if _COMMENT.match(line)]
    commented = [Row(number, _split(_COMMENT.sub("", line, 1), delimiter)) for number, line in comments[-1:]]
    headers = [row for row in above if len(row.cells) >= 2] or [row for row in commented if len(row.cells) == width]
    return Layout(delimiter, headers, rows[first : last + 1])


def _is_damaged(row: Row, width: int) -> bool:
    return len(row.cells) == width and any(map(is_datum, row.cells))
