"""Calendar dates as numbers in a stated unit."""

import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import cftime
import numpy as np

from ratetip._types import Floats

_CLOCK = r"(?:[T ]\s*(\d\d?):(\d\d)(?::(\d\d(?:\.\d*)?))?\s*(?:Z|UTC|([+-])(\d\d):?(\d\d))?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?))?" + _CLOCK)
_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})" + _CLOCK)
_EITHER_FIRST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}(?:\s.*)?")
_PER_YEAR = {"year": 1, "yr": 1, "month": 12}
EXAMPLES = "such as 'years' for decimal calendar years, or 'days since 2000-01-01'"


def looks_like_date(cell: str) -> bool:
    return bool(_YEAR_FIRST.fullmatch(cell) or _EITHER_FIRST.fullmatch(cell))


def parse_date(cell: str, calendar: str = "proleptic_gregorian") -> Any:
    if match := _YEAR_FIRST.fullmatch(cell):
        year, month, day, *clock = match.groups()
    elif match := _DAY_FIRST.fullmatch(cell):
        day, month, year, *clock = match.groups()
    else:
        raise ValueError(f"'{cell}' is no date, or an ambiguous one; write dates as 2024-01-31")
    hours, minutes, seconds, sign, zone_hours, zone_minutes = (part or "0" for part in clock)
    zone = timedelta(hours=int(zone_hours), minutes=int(zone_minutes)) * (-1 if sign == "-" else 1)
    try:
        date = cftime.datetime(int(year), int(month), int(day or 1), int(hours), int(minutes), calendar=calendar)
    except ValueError:
        raise ValueError(f"the calendar has no '{cell}'") from None
    return date + timedelta(seconds=float(seconds)) - zone


def _decimal_year(date: Any) -> float:
    start, end = (cftime.datetime(year, 1, 1, calendar=date.calendar) for year in (date.year, date.year + 1))
    return date.year + (date - start) / (end - start)


def in_years(units: str, calendar: str) -> tuple[int, float] | None:
    """For years or months: how many make a year, and the decimal year at which they count zero."""
    unit, _, origin = (part.strip() for part in units.partition(" since "))
    per_year = _PER_YEAR.get(unit.lower().removesuffix("s"))
    if per_year is None:
        return None
    if not origin or origin.isdigit():
        return per_year, float(origin or 0)
    return per_year, _decimal_year(parse_date(origin, calendar))


def as_numbers(dates: Sequence[Any], units: str) -> Floats:
    """Years and months are fractions of the calendar year, so 1 January is always a whole year."""
    try:
        if yearly := in_years(units, dates[0].calendar):
            return (np.array([_decimal_year(date) for date in dates]) - yearly[1]) * yearly[0]
        return np.asarray(cftime.date2num(list(dates), units, dates[0].calendar), dtype=float)
    except ValueError:
        raise ValueError(f"time_units='{units}' is not understood; give one {EXAMPLES}") from None
