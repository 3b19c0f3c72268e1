"""When realisations tip, with standard errors."""

import numpy as np

from ratetip._solvers.replicas import significant, standard_error
from ratetip._solvers.sampling.estimation.estimate import Estimate
from ratetip._solvers.sampling.estimation.peak import peak_time
from ratetip._solvers.timing import QUANTILES
from ratetip._types import Floats, Result

_FEWEST_SURVIVING = 1e-9  # below this share, rounding would show in the rate
_FAR = 4.0  # standard errors


@np.errstate(all="ignore")
def distribution(found: Estimate, t: Floats) -> Result:
    """The series are histograms with bins centred on `t`, and no narrower than a step, within which little is known.

    The errors of survival and of the times include the bias of the step, as far as it stands out.
    """
    law, coarse = found.law, found.coarse_law
    middles, number = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]]), np.arange(len(law.steps))
    earlier, later = (np.interp(np.interp(t, law.steps, number) + k, number, law.steps) for k in (-0.5, 0.5))
    left, right = np.minimum(middles[:-1], earlier), np.maximum(middles[1:], later)
    least, least_density, one = (
        np.interp(t, law.edges, row) for row in (law.least_error, law.least_density_error, law.one)
    )

    def error(fine: Floats, coarse: Floats) -> Floats:
        bias = significant(coarse[0] - fine[0], np.hypot(standard_error(coarse), standard_error(fine)))
        return np.hypot(standard_error(fine), bias / found.bias_ratio)

    tipped, density = law.at(t), (law.at(right) - law.at(left)) / (right - left)
    least_density = np.hypot(least_density, 2 * one / (right - left))
    living = np.where(1 - tipped[0] > np.maximum(one / 2, _FEWEST_SURVIVING), 1 - tipped, np.nan)
    result = {
        "survival": np.maximum(1 - tipped[0], 0),
        "survival_error": np.hypot(error(tipped, coarse.at(t)), np.maximum(least, np.finfo(float).eps)),
        "escape_density": density[0],
        "escape_density_error": np.hypot(standard_error(density), least_density),
        "escape_rate": density[0] / living[0],
        "escape_rate_error": np.hypot(standard_error(density / living), least_density / living[0]),
    }
    if not found.probability:
        return result
    fine, long = (
        np.array([np.interp(QUANTILES * row[-1], row, one.edges) for row in one.tipped]) for one in (law, coarse)
    )
    # A quantile's error must also hold where the density is far lower on one side of it, as between two humps.
    doubt = _FAR * np.hypot(
        standard_error(law.at(fine[0]) / law.tipped[:, -1:]), law.least_error[-1] / found.probability / 2
    )
    sides = (np.interp((QUANTILES + side * doubt) * found.probability, law.tipped[0], law.edges) for side in (-1, 1))
    reach = np.max([np.abs(side - fine[0]) for side in sides], axis=0) / _FAR
    times = {
        "t_mean": found.mean_time,
        "t_quantile": (fine[0], np.fmax(error(fine, long if coarse.tipped[0, -1] else fine), reach)),
        "t_peak": peak_time(law.edges, law.tipped, float(np.average(law.one[1:], weights=np.diff(law.tipped[0])))),
    }
    for name, (value, its_error) in times.items():
        result[name], result[f"{name}_error"] = value, its_error
    return result
