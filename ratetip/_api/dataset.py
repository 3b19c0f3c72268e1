"""A solver's result as a labelled dataset."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

import ratetip
from ratetip._model.model import Model
from ratetip._status import Status
from ratetip._types import Result
from ratetip._variables import attributes, describe


def to_dataset(model: Model, result: Result, coords: Mapping[str, object], along: Sequence[str] = ()) -> xr.Dataset:
    """Label `result` and `coords`, the settings it was solved at.

    A value with more dimensions than its entry in `VARIABLES` has the leading ones named by `along`.
    """
    variables = {}
    for name, value in {**coords, **result}.items():
        data = np.asarray(value, dtype=np.int8 if name.endswith("status") else None)
        dims = describe(name).dims
        dims = (name,) if name in along else (*along[: data.ndim - len(dims)], *dims)
        is_coordinate = name in coords or dims == (name,)
        encoding = {"_FillValue": None} if is_coordinate else {}
        variables[name] = xr.Variable(dims, data, attributes(name, model.units), encoding)
    attrs = {
        "source": f"ratetip {ratetip.__version__}",
        "drift": str(model.drift),
        "forcing": str(model.forcing),
        "parameters": ", ".join(f"{name} = {value!r}" for name, value in model.parameters.items()),
    }
    failures = [Status(code) for code in np.unique(result.get("status", 0)) if code]
    if failures:
        attrs["comment"] = ". ".join(f"{status.name}: {status.explanation}" for status in failures)
    settings = {name: variables.pop(name) for name in coords}
    return xr.Dataset(variables, settings, attrs)
