"""`uncertainty`: the risk of tipping when the parameters are uncertain."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ratetip._api.dataset import to_dataset
from ratetip._checks import keywords_explained, noise_strength, whole
from ratetip._cores import available_threads
from ratetip._model import settings
from ratetip._model.model import Model, system_of
from ratetip._solvers.uncertainty.laws import Law, independent, table_of
from ratetip._solvers.uncertainty.run import uncertainty_run
from ratetip._solvers.uncertainty.settings import check_law
from ratetip._solvers.uncertainty.variables import VARIABLES
from ratetip._tables.members import columns_of


@keywords_explained
def uncertainty(
    model: Model,
    parameters: Any,
    D: float | None = None,
    tol: float = 0.01,
    *,
    sensitivity: bool = False,
    seed: int = 0,
    dt: float | None = None,
) -> xr.Dataset:
    """The probability and the time of tipping, over uncertain parameters and noise together.

    Args:
        model: the system, with `tipped`.
        parameters: a distribution for each uncertain parameter, by name: {"uniform": [low, high]},
            {"loguniform": [low, high]}, {"triangular": [low, mode, high]}, {"normal": [mean, sd]},
            {"lognormal": [median, sd of the logarithm]} or a frozen one of scipy.stats. Or a table of equally likely
            members, with a column for each: a DataFrame, a Dataset or the result of `fit`. "D" may be among them.
        D: the strength of the noise. With none here or among the parameters, the members have no noise.
        tol: the relative standard error of the probability.
        sensitivity: whether to give Sobol's indices of a member's probability of tipping, each to 0.02.
        seed: of the random numbers. The result does not depend on the number of cores.
        dt: the spacing of the output times.

    Returns:
        `escape_probability`; `t_mean` and `t_quantile` of those that tip; `survival` along `t`; `event_probability`
        and `first_probability` for named events; the spread among members, as `probability_quantile`,
        `survival_quantile` and `ignorance_share`; the risk against each parameter, as `class_probability` at
        `class_value`; `first_order` and `total_order`; an `_error` for each estimate; `members`, with `no_well_share`,
        `tipped_at_start_share` and `failed_share`; `caution`; and `status`.
    """
    system, D = system_of(model), None if D is None or (np.ndim(D) == 0 and D == 0) else noise_strength(D)
    settings.needs_tipped(system, "uncertainty")
    tol, seed = settings.tolerance(tol), whole("seed", seed, 0, 2**128)
    law = law_of(parameters)
    check_law(law, system.parameters, D is not None, bool(sensitivity))
    result = uncertainty_run(system, law, D, tol, bool(sensitivity), seed, available_threads(), dt)
    coords = {"parameter": np.array(law.names, dtype=object), **({} if D is None else {"D": D})}
    dataset = to_dataset(model, result, coords, variables=VARIABLES)
    for name in ("parameter", "class_value"):  # each parameter has its own
        dataset[name].attrs.pop("units", None)
    return dataset.assign_attrs(seed=str(seed))


def law_of(given: Any) -> Law:
    """From distributions by name, or from any kind of table."""
    if (columns := columns_of(given)) is not None:
        return table_of(columns)
    if not isinstance(given, Mapping):
        raise ValueError(
            "parameters must map names to distributions, as in {'a': {'uniform': [1, 2]}}, or be a table of members "
            f"(a DataFrame or a Dataset), not {type(given).__name__}"
        )
    if given and all(hasattr(column, "shape") for column in given.values()):  # a list might be meant as a range
        return table_of(given)
    return independent(given)
