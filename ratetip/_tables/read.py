"""`read_table` and `read_record`: series from a file, checked and put in order."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ratetip._cautions import remark
from ratetip._checks import keywords_explained
from ratetip._tables.files.formats import Format, opened
from ratetip._tables.files.netcdf import netcdf_labels, read_netcdf
from ratetip._tables.files.text import read_sheet
from ratetip._tables.files.workbook import read_sheets
from ratetip._tables.layout.choice import chosen_table
from ratetip._tables.request import Record, Request
from ratetip._tables.series.labels import selected
from ratetip._tables.series.order import ordered
from ratetip._tables.series.shapes import record_of
from ratetip._tables.series.wide import with_times_as_names


@keywords_explained
def read_table(
    path: str | os.PathLike[str],
    time: str | int | Sequence[str | int] | None = None,
    value: str | int | None = None,
    *,
    time_units: str | None = None,
    where: Mapping[Any, Any] | None = None,
    repeats: str | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    sheet: str | int | None = None,
) -> xr.DataArray:
    """Read a series from a text file, an xlsx workbook or NetCDF, for a `Model`'s `tables` or `early_warning`.

    Args:
        path: the file, which may be compressed. Its format, encoding, delimiter and decimal mark are found from its
            content.
        time, value: the columns or variables, by name in any letter case, or outside NetCDF by number from 1.
            They may be left out where there is no choice, and for the monthly series of a table with a column for
            each month. `time` may list the columns of a date's parts, or be "row" for t = 1, 2, 3.
        time_units: the unit of t for a dated axis: "years" for decimal calendar years, or one such as
            "days since 2000-01-01".
        where: picks rows by their labels, as in {"scenario": "high"}. A list allows several labels.
        repeats: "mean" averages the values of a repeated time.
        missing: numbers or words that stand for no value, beside the usual ones. With [], every number is a value.
        sheet: a workbook's sheet, by name or number from 1; or the number of a table in a text file.

    Returns:
        The values on ascending `t`. Gaps are reported in a warning and in the attribute `gaps`.

    Raises:
        ValueError: with the file and the line or column, if it is damaged or ambiguous.
    """
    options = {"time_units": time_units, "where": where, "repeats": repeats, "missing": missing, "sheet": sheet}
    with _naming(path):
        series = _read(path, Request.checked(time, [value], **options)).dropna("t")
    if count := series.attrs.get("gap_count"):
        remark(f"{path} has {count} gap(s), which interpolation bridges in a forcing, and a fit skips: {series.gaps}")
    if time_units is None and " since " in series.t.attrs.get("units", ""):
        remark(f"{path}: t is in the file's '{series.t.units}'; state it in time_units")
    return series


def read_record(
    path: str | os.PathLike[str], time: Any = None, value: Any = None, *, every: bool = False, **options: Any
) -> xr.DataArray:
    """As `read_table`, for a record that is to be tested as it is: a time without a value stays, as NaN.

    A list of values, or `every` one of the table, adds the dimension `series`. A NetCDF variable keeps its other
    dimensions and their coordinates. Dates count in years unless `time_units` says otherwise.
    """
    is_list = isinstance(value, list | tuple)
    options = dict.fromkeys(("time_units", "where", "repeats", "missing", "sheet")) | options
    with _naming(path):
        request = Request.checked(time, value if is_list else [value], **options)
        return _read(path, request._replace(many=every or is_list, is_record=True))


def read_labels(path: str | os.PathLike[str], by: Sequence[str], **options: Any) -> list[tuple[str, ...]]:
    """The labels that tell series apart in the columns `by`, among the rows that `where` picks, in their order."""
    options = dict.fromkeys(("time", "value", "time_units", "where", "repeats", "missing", "sheet")) | options
    with _naming(path):
        request = Request.checked(options.pop("time"), [options.pop("value")], **options)
        kind, data = opened(Path(path))
        if kind is Format.NETCDF:
            return netcdf_labels(Path(path), data, by, request)
        request_all = request._replace(where={**{column: [] for column in by}, **request.where})  # to find the header
        table = chosen_table(read_sheets(data) if kind is Format.WORKBOOK else [read_sheet(data)], request_all)[0]
        table = with_times_as_names(table, request_all) or table
        columns = [table.find("by", column) for column in by]
        found = dict.fromkeys(zip(*map(selected(table, request.where)[0].column, columns), strict=True))
        return [labels for labels in found if all(labels) and labels != tuple(map(table.name, columns))]


def describe(table: xr.DataArray) -> str:
    """What was read: the columns, the rows and their range; and on a second line the gaps."""
    t, values, attrs = table.t.values, table.values, table.attrs
    rows = np.isfinite(values).reshape(len(t), -1).any(axis=1).sum()
    many = f"{values.size // len(t):,} series of " * (table.ndim > 1)
    units = f" ({table.t.units})" if "units" in table.t.attrs else ""
    gaps = f"\n{attrs['gap_count']:,} gap(s): {attrs['gaps']}" if "gaps" in attrs else ", no gaps"
    return (
        f"{attrs['columns']}: {many}{rows:,} rows, t from {t[0]:.8g} to {t[-1]:.8g}{units}, "
        f"values from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}{gaps}"
    )


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"{path}: cannot read it: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read(path: str | os.PathLike[str], request: Request) -> xr.DataArray:
    record = _record(Path(path), request)
    series = ordered(record, request)
    for assumption in dict.fromkeys(request.assumed):
        remark(f"{path}: {assumption}")
    averaged = f", averaged at {series.averaged:,} repeated time(s)" * bool(series.averaged)
    attrs = {**record.attrs, "source": str(path), "columns": record.origin + averaged}
    if series.gap_count:
        attrs |= {"gaps": series.gaps, "gap_count": series.gap_count}
    axis = {key: text for key, text in (("long_name", record.time_name), ("units", record.time_units)) if text}
    coords = {**record.coords, "t": xr.Variable("t", series.t, axis)}
    return xr.DataArray(series.values, coords, ("t", *record.dims), record.name, attrs)


def _record(path: Path, request: Request) -> Record:
    kind, data = opened(path)
    if kind is Format.NETCDF:
        return read_netcdf(path, data, request)
    table, label, declared = chosen_table(read_sheets(data) if kind is Format.WORKBOOK else [read_sheet(data)], request)
    record = record_of(table, request)
    return record._replace(origin=record.origin + f", sheet {label}" * bool(label), declared=declared)
