"""`fit`: the parameters of a model from a record, and what the record leaves in doubt."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ratetip._api.dataset import to_dataset
from ratetip._api.measured import as_array, looks_like_ages, measured
from ratetip._checks import keywords_explained, whole
from ratetip._fitting.problem import priors_of, surface_of
from ratetip._fitting.run import fit_run
from ratetip._fitting.variables import CHECKS, DRAWS, FIT
from ratetip._model.model import Model, system_of
from ratetip._model.system import System
from ratetip._tables.ages import Ages
from ratetip._types import Floats

MOST_DRAWS = 1_000_000


@keywords_explained
def fit(
    model: Model,
    series: Any,
    parameters: Sequence[str] | Mapping[str, Any],
    *,
    D: float,
    measurement_noise: float = 0,
    draws: int = DRAWS,
    seed: int = 0,
) -> xr.Dataset:
    """Fit a model of one variable to a record of it, by the likelihood of the true law of transition.

    Args:
        model: the equations. Its values of the fitted parameters are the first guess, and the others stay fixed.
        series: the record, as `read_table` gives it, or a pandas Series. Its times are the model's, and may be uneven.
        parameters: what is fitted, of the model's parameters, "D" and "measurement_noise". A list has flat priors. A
            mapping gives each a distribution, as `uncertainty` takes them, or None for a flat prior.
        D: the strength of the noise, or its first guess.
        measurement_noise: the standard deviation of a sample's error, or its first guess.
        draws: how many to make from the posterior; 0 saves most of the time.
        seed: of the random numbers.

    Returns:
        Along `parameter`, `estimate` and the 95% profile interval from `lower` to `upper`; `log_likelihood` and its
        `_error`; `draws` along `member`; `residual` along `t`; the profiles; `caution`; and `status`. If either of
        the last two is not 0, the attribute `comment` says why.
    """
    system = system_of(model)
    priors_of(system, parameters)
    draws, seed = whole("draws", draws, 0, MOST_DRAWS), whole("seed", seed, 0, 2**128)
    surface = surface_of(system, *_record(series), parameters, D, measurement_noise)
    result, unknowns = fit_run(surface, draws, seed), surface.unknowns
    coords = {"parameter": np.array(unknowns.names, object), "check": np.array(list(CHECKS), object)}
    return to_dataset(model, result, coords, variables=FIT).assign_attrs(seed=str(seed))


def _record(series: Any) -> tuple[Floats, Floats]:
    if isinstance(series, xr.DataArray | pd.Series) and series.size < 2:
        raise ValueError(f"the record has too few samples: {series.size}")
    data = as_array(series)
    if data.ndim > 1:
        raise ValueError(f"fit takes one record, and series has {data[0].size} along {data.dims[1]}; select one")
    axis = data[data.dims[0]]
    if axis.dtype.kind not in "fiu":
        raise ValueError(
            "the record's times are dates, and the model's are numbers; convert them to its units, as read_table "
            "does with time_units='years'"
        )
    if looks_like_ages(data) == Ages.SURELY:
        raise ValueError(f"the times '{axis.name}' are ages, which run backwards; negate them, and name them t")
    record = measured(data, backwards=False, fewest=0)
    return record.t, np.ascontiguousarray(record.y[:, 0])


def fitted_names(system: System, fitted: Any, argument: str) -> list[str]:
    """The parameters of a result of `fit`, once it is known to be one that suits the model."""
    if not isinstance(fitted, xr.Dataset) or not {"estimate", "record", "parameter"} <= set(fitted.variables):
        raise ValueError(f"{argument} must be the result of `fit`, not {type(fitted).__name__}")
    if fitted["status"].ndim:
        raise ValueError(
            f"{argument} holds several fits, along {', '.join(map(str, fitted['status'].dims))}; select one"
        )
    return list(priors_of(system, [str(name) for name in fitted["parameter"].values]))
