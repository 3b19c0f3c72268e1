"""A time and a value from the columns of a text file."""

from collections.abc import Sequence

import numpy as np

from ratetip._tables.column import Column, is_time, named
from ratetip._tables.dates import EXAMPLES, as_numbers, looks_like_date, parse_date
from ratetip._tables.layout import Layout, Row, is_datum, lay_out
from ratetip._tables.numbers import parse_numbers
from ratetip._types import Floats

Choice = str | int | None


def read_text(data: bytes, time: Choice, value: Choice, time_units: str | None) -> Column:
    layout = lay_out(data)
    rows, lines = layout.rows, [row.line for row in layout.rows]
    names = _names(layout, [choice for choice in (time, value) if isinstance(choice, str)])
    _check_widths(rows, names)
    width = max(len(names), *(len(row.cells) for row in rows))
    columns = [[row.cells[k] if k < len(row.cells) else "" for row in rows] for k in range(width)]
    at, of = _choose(columns, names, time, value)
    if looks_like_date(columns[at][0]):
        t = _dates(columns[at], lines, time_units)
    else:
        t = parse_numbers(columns[at], lines, columns[of], layout.delimiter)
    values = parse_numbers(columns[of], lines, columns[at], layout.delimiter)
    return Column(t, values, names[of] if names else "value", lines, "line", time_units, {})


def _names(layout: Layout, wanted: Sequence[str]) -> list[str]:
    """The header, which a row of units may follow; empty if there is none."""
    width = int(np.median([len(row.cells) for row in layout.rows]))
    wide = [row.cells for row in layout.headers if len(row.cells) >= width]

    def merit(cells: list[str]) -> tuple[bool, bool]:
        text = " ".join(cells).casefold()
        return all(name.strip().casefold() in text for name in wanted), any(map(is_time, cells))

    if wide:
        return max(wide, key=merit)
    # A header that is too narrow shows that the rows are split wrongly.
    return next((row.cells for row in layout.headers[-1:] if any(map(is_time, row.cells))), [])


def _check_widths(rows: Sequence[Row], names: Sequence[str]) -> None:
    width = len(names) or int(np.median([len(row.cells) for row in rows]))
    for row in rows:
        if any(map(is_datum, row.cells[width:])):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} columns where the table has {width}; if commas set off "
                "both its columns and its decimals, save it with semicolons or decimal points"
            )


def _index(key: str, choice: str | int, names: Sequence[str], width: int) -> int | None:
    """The column chosen by name or number. None for a name, if the file has no header."""
    if isinstance(choice, str) and (choice in names or not choice.isdigit()):
        return named(key, choice, names) if names else None
    if not 1 <= int(choice) <= width:
        raise ValueError(f"{key}={choice}: the columns are numbered from 1 to {width}")
    return int(choice) - 1


def _choose(columns: list[list[str]], names: list[str], time: Choice, value: Choice) -> tuple[int, int]:
    at, of = (
        None if choice is None else _index(key, choice, names, len(columns))
        for key, choice in (("time", time), ("value", value))
    )
    # A column without a name, among named ones, is the index that pandas writes.
    free = [k for k, cells in enumerate(columns) if any(map(is_datum, cells)) and k not in (at, of)]
    if len(free) > (at is None) + (of is None):
        free = [k for k in free if not names or (k < len(names) and names[k])]

    def ambiguous(key: str) -> ValueError:
        shown = ", ".join(f"'{names[k]}'" if k < len(names) else str(k + 1) for k in free)
        return ValueError(f"the column of the {key} is ambiguous; give {key}= as one of {shown}")

    if at is None:
        timely = [k for k, name in enumerate(names) if is_time(name) and k != of]
        timely += [k for k in free if looks_like_date(columns[k][0]) and k not in timely]
        if len(timely) > 1 or (not timely and len(free) > 1 + (of is None)) or not free:
            raise ambiguous("time")
        at = (timely or free)[0]
        free = [k for k in free if k != at]
    if of is None:
        if len(free) != 1:
            raise ambiguous("value")
        of = free[0]
    if at == of:
        raise ValueError(f"time and value are both column {at + 1}; choose two different ones")
    return at, of


def _dates(cells: Sequence[str], lines: Sequence[int], time_units: str | None) -> Floats:
    if time_units is None:
        raise ValueError(f"line {lines[0]}: the times are dates; state the unit of t in time_units, {EXAMPLES}")
    dates = []
    for cell, line in zip(cells, lines, strict=True):
        try:
            dates.append(parse_date(cell))
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
    return as_numbers(dates, time_units)
