"""Numbers as people write them: with a decimal point or a decimal comma, and thousands set apart."""

import re
from collections.abc import Sequence

import numpy as np

from ratetip._types import Floats

MISSING = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "null", "none", "missing"}
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '\u00a0\u202f]\d{{3}})+)"
    return re.compile(rf"[-+\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_SHARED = {"\u2212": "-", "d": "e", "D": "e", " ": None, "'": None, "\u00a0": None, "\u202f": None}
_PLAIN = {".": str.maketrans({**_SHARED, ",": None}), ",": str.maketrans({**_SHARED, ".": None, ",": "."})}


def is_number(cell: str) -> bool:
    return bool(_FORMS["."].fullmatch(cell) or _FORMS[","].fullmatch(cell))


def _marks_shown(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {
        mark
        for mark, other in (".,", ",.")
        if any(mark in cell and _FORMS[mark].fullmatch(cell) and not _FORMS[other].fullmatch(cell) for cell in cells)
    }


def parse_numbers(cells: Sequence[str], lines: Sequence[int], others: Sequence[str], delimiter: str) -> Floats:
    """One column, with NaN for a missing value. `others` are cells that may show the file's decimal mark."""
    own = _marks_shown(cells)
    in_file = own or _marks_shown(others)
    values = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        if cell.lower() in MISSING:
            continue
        readings = {mark: float(cell.translate(_PLAIN[mark])) for mark, form in _FORMS.items() if form.fullmatch(cell)}
        if len(set(readings.values())) > 1:  # as 1,234 and 1.234 are
            mark = "," if "," in cell else "."
            usual = mark == "." or delimiter == ";"
            meant = own if own else {mark} if in_file == {mark} or (usual and not in_file) else set(readings)
            readings = {mark: readings[mark] for mark in meant}
        if len(set(readings.values())) > 1:
            raise ValueError(
                f"line {lines[i]}: '{cell}' is ambiguous, as its mark may set off decimals or thousands; "
                "write decimals with a point, and thousands without a mark"
            )
        values[i] = next(iter(readings.values()), np.inf)
        if np.isinf(values[i]):
            raise ValueError(f"line {lines[i]}: '{cell}' is not a finite number; mend it, or remove the line")
    return values
