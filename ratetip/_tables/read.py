"""`read_table`: one series from a file, checked and put in order."""

import os
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from ratetip._checks import MAX_TABLE_ROWS
from ratetip._tables.column import Column, too_long
from ratetip._tables.netcdf import read_netcdf
from ratetip._tables.text import read_text
from ratetip._types import Floats

MAX_TEXT_BYTES = 200_000_000
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # workbooks and archives
_SENTINELS = (-99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 9999.0, 99999.0)
_GAPS_SHOWN = 5


def read_table(
    path: str | os.PathLike[str],
    time: str | int | None = None,
    value: str | int | None = None,
    *,
    time_units: str | None = None,
) -> xr.DataArray:
    """Read a series from a text file or NetCDF, for the `tables` of a `Model`.

    Args:
        path: the file. Its format, encoding, delimiter and decimal mark are found from its content.
        time, value: the columns or variables, by name in any letter case, or in a text file by number from 1.
            They may be left out where there is no choice.
        time_units: the unit of t for a dated axis: "years" for decimal calendar years, or one such as
            "days since 2000-01-01".

    Returns:
        The values on ascending `t`. Gaps are reported in a warning and in the attribute `gaps`.

    Raises:
        ValueError: with the file and the line or column, if it is damaged or ambiguous.
    """
    try:
        column = _read(Path(path), time, value, time_units)
        t, values, gaps = _ordered(column)
    except OSError as error:
        raise ValueError(f"{path}: cannot read it: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    attrs = {**column.attrs, "source": str(path)}
    if gaps:
        attrs["gaps"] = "; ".join(gaps[:_GAPS_SHOWN]) + "; ..." * (len(gaps) > _GAPS_SHOWN)
        warnings.warn(f"{path} has {len(gaps)} gap(s), which interpolation bridges: {attrs['gaps']}", stacklevel=2)
    if time_units is None and " since " in (column.time_units or ""):
        warnings.warn(f"{path}: t is in the file's '{column.time_units}'; state it in time_units", stacklevel=2)
    axis = xr.Variable("t", t, {"units": column.time_units} if column.time_units else {})
    return xr.DataArray(values, {"t": axis}, "t", column.name, attrs)


def _read(path: Path, time: str | int | None, value: str | int | None, time_units: str | None) -> Column:
    with path.open("rb") as file:
        start = file.read(4)
    if start in _NETCDF:
        time, value = (None if name is None else str(name) for name in (time, value))
        return read_netcdf(path, time, value, time_units)
    if start.startswith(_PACKED):
        raise ValueError("it is a workbook or an archive; save the table as CSV")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_TEXT_BYTES:,} bytes; keep only the two columns")
    return read_text(path.read_bytes(), time, value, time_units)


def _missing(values: Floats) -> np.ndarray:
    """NaN; and fill values such as -9999 or 1e20, where they lie far outside the rest."""
    suspect = np.isin(values, _SENTINELS) | (np.abs(values) >= 1e20)
    rest = np.abs(values[~suspect & ~np.isnan(values)])
    return np.isnan(values) | (suspect & (np.abs(values) > 3 * rest.max(initial=0)) & (len(rest) > 0))


def _ordered(column: Column) -> tuple[Floats, Floats, list[str]]:
    """Ascending times without repeats, their values, and a description of each gap."""
    t, values, place = column.t, column.values, column.place_name
    places, missing = np.asarray(column.places), _missing(values)
    if len(t) > MAX_TABLE_ROWS:
        raise too_long(len(t))
    if (untimed := ~np.isfinite(t) & ~missing).any():
        raise ValueError(f"{place} {places[untimed][0]} has a value but no time; mend it, or remove it")
    empty = missing & np.isfinite(t)
    gaps = [f"no value at t = {at:g} ({place} {where})" for at, where in zip(t[empty], places[empty], strict=True)]
    gaps += _holes(np.unique(t[np.isfinite(t)]))
    order = np.flatnonzero(~missing)[np.argsort(t[~missing], kind="stable")]
    t, values, places = t[order], values[order], places[order]
    repeats = np.diff(t) == 0
    for i in np.flatnonzero(repeats & (np.diff(values) != 0))[:1]:
        raise ValueError(
            f"the time {t[i]:g} is a duplicate with conflicting values, {values[i]:g} at {place} {places[i]} "
            f"and {values[i + 1]:g} at {place} {places[i + 1]}; keep one"
        )
    if len(t) - repeats.sum() < 2:
        raise ValueError("it needs values at two times at least")
    keep = np.append(True, ~repeats)
    return t[keep], values[keep], gaps


def _holes(t: Floats) -> list[str]:
    """Steps that break an even spacing, or are far longer than those of an uneven one."""
    steps = np.diff(t)
    if len(steps) < 4:
        return []
    usual = np.median(steps)
    is_even = np.mean(np.abs(steps / usual - 1) < 0.12) >= 0.7  # months differ by a tenth
    holes = np.flatnonzero(steps > (1.5 if is_even else 20) * usual)
    return [f"no rows from t = {t[i]:g} to {t[i + 1]:g}" for i in holes]
