"""A time and a value from a NetCDF file."""

from pathlib import Path

import cftime
import numpy as np
import xarray as xr

from ratetip._checks import MAX_TABLE_ROWS
from ratetip._tables.column import Column, named, too_long
from ratetip._tables.dates import as_numbers, in_years
from ratetip._types import Floats


def read_netcdf(path: Path, time: str | None, value: str | None, time_units: str | None) -> Column:
    with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
        names = [str(name) for name in dataset.variables]
        axis = None if time is None else dataset[names[named("time", time, names)]].squeeze()
        data = (
            _only_series(dataset, axis) if value is None else dataset[names[named("value", value, names)]]
        ).squeeze()
        if data.ndim != 1:
            raise ValueError(f"the variable '{data.name}' has the dimensions {data.dims}; reduce it to time alone")
        if axis is None and data.dims[0] not in names:
            raise ValueError(f"the dimension '{data.dims[0]}' has no values; give time= as one of {names}")
        axis = dataset[data.dims[0]] if axis is None else axis
        if axis.dims != data.dims or axis.name == data.name:
            raise ValueError(f"the variable '{axis.name}' is not the time of '{data.name}'")
        if data.size > MAX_TABLE_ROWS:
            raise too_long(data.size)
        for variable in (axis, data):
            if variable.dtype.kind not in "fiu":
                raise ValueError(f"the variable '{variable.name}' does not hold numbers")
        t, units = _times(axis, time_units)
        attrs = {key: data.attrs[key] for key in ("units", "long_name") if key in data.attrs}
        return Column(t, data.values.astype(float), str(data.name), range(len(t)), "index", units, attrs)


def _only_series(dataset: xr.Dataset, axis: xr.DataArray | None) -> xr.DataArray:
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    taken = bounds | {None if axis is None else axis.name}
    series = [name for name, data in dataset.items() if data.size > 1 and name not in taken]
    if len(series) != 1:
        raise ValueError(f"the variable of the value is ambiguous; give value= as one of {series}")
    return dataset[series[0]]


def _times(axis: xr.DataArray, time_units: str | None) -> tuple[Floats, str | None]:
    """The times and their unit: `time_units` if the axis is dated, and otherwise the file's own."""
    t, own = axis.values.astype(float), axis.attrs.get("units")
    if time_units is None or " since " not in str(own) or not np.isfinite(t).all():
        return t, own or time_units
    calendar = axis.attrs.get("calendar", "standard")
    if source := in_years(str(own), calendar):
        if target := in_years(time_units, calendar):
            return (t / source[0] + source[1] - target[1]) * target[0], time_units
        raise ValueError(f"times in '{own}' have no exact day; give time_units in years or months")
    return as_numbers(cftime.num2date(t, own, calendar), time_units), time_units
