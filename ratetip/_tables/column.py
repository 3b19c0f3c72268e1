"""What the reader of each format hands on, and the choice of columns that they share."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ratetip._checks import MAX_TABLE_ROWS, suggestion
from ratetip._types import Floats

_TIME_NAMES = ("t", "time", "year", "years", "yr", "date", "datetime", "month", "day", "days", "age")


class Column(NamedTuple):
    """Values against time, in the file's order. A missing value is NaN."""

    t: Floats
    values: Floats
    name: str
    places: Sequence[int]  # where each row is, for messages
    place_name: str  # "line" or "index"
    time_units: str | None
    attrs: dict[str, Any]


def bare(name: str) -> str:
    """A column's name without its case, or the unit in brackets after it."""
    return re.sub(r"\s*[(\[].*", "", name).strip().casefold()


def is_time(name: str) -> bool:
    return bare(name) in _TIME_NAMES


def named(key: str, wanted: str, names: Sequence[str]) -> int:
    """The index of the one column called `wanted`: exactly, or else but for case, or else but for its unit."""
    for same in (str.strip, lambda name: name.strip().casefold(), bare):
        found = [i for i, name in enumerate(names) if same(name) == same(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"{key}='{wanted}' is ambiguous: it fits the columns {', '.join(str(i + 1) for i in found)}; "
                "rename one, or give its number"
            )
    raise ValueError(f"there is no column '{wanted}' for {key}; {suggestion(wanted, filter(None, names))}")


def too_long(rows: int) -> ValueError:
    return ValueError(f"it has {rows:,} rows, and the limit is {MAX_TABLE_ROWS:,}; thin it out")
