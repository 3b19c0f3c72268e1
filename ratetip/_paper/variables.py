"""Solver results as datasets, with the variables that only the paper's datasets have."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ratetip._types import Result
from ratetip._variables import attributes, describe

# The paper's model has no units, so a long name is all that these need.
_OWN = {
    "epsilon": "speed of the ramp",
    "lam": "forcing",
    "orbit": "noise-free orbit from x0",
    "separatrix": "orbit that ends on the final saddle",
    "stable_equilibrium": "stable quasi-equilibrium",
    "unstable_equilibrium": "unstable quasi-equilibrium",
    "critical_rate": "speed of the ramp at which the noise-free orbit starts to tip",
    "critical_rate_error": "estimated absolute error of the critical rate",
    "start": "number of the start; 0 is the paper's",
    "t0": "first time",
    "x0": "state at the first time",
    "step": "number of the point on the branch in T_end",
    "short_time": "time along the path of the continuation in x_T",
    "short_x": "state along the path of the continuation in x_T",
    "short_velocity": "dx/dt along the path of the continuation in x_T",
    "long_time": "time along the last path of the continuation in T_end",
    "long_x": "state along the last path of the continuation in T_end",
    "branch_T_end": "end time along the continuation in T_end",
    "branch_M": "M along the continuation in T_end",
    "branch_m": "-dM/dT_end along the continuation in T_end",
    "acceleration": "d2x/dt2 of the Euler-Lagrange equation at the first time",
    "path_potential": "function of x whose slope is minus the acceleration",
}


def labelled(dataset: xr.Dataset) -> xr.Dataset:
    """With the CF attributes and the encoding of every variable."""
    for name, variable in dataset.variables.items():
        own = {"long_name": _OWN.get(str(name)), "units": "1"}
        variable.attrs = own if name in _OWN else attributes(str(name), {})
        variable.encoding = {"_FillValue": None} if name in dataset.coords else {"zlib": True, "complevel": 1}
        if variable.dtype.kind == "i":
            variable.encoding["dtype"] = np.int8 if name == "status" else np.int32
    return dataset


def stacked(results: Sequence[Result], axes: Mapping[str, Any], **inner: tuple[str, ...]) -> xr.Dataset:
    """One result for each point of `axes`. `inner` gives dimensions that `describe` does not know."""
    dataset = xr.Dataset(coords={name: np.array(values) for name, values in axes.items()})
    shape = tuple(map(len, axes.values()))
    for name, first in results[0].items():
        dims = inner[name] if name in inner else () if name in _OWN else describe(name).dims
        if dims == (name,):
            dataset.coords[name] = np.array(first)
        else:
            values = np.array([result[name] for result in results])
            dataset[name] = ((*axes, *dims), values.reshape(shape + values.shape[1:]))
    return dataset
