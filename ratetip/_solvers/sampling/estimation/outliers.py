"""What a sample's moments can miss: the few realisations on their way to tip, and a heavy tail.

Either can make much of the variance while most samples hold none of it, and the jackknife then sees no error.
"""

import numpy as np

from ratetip._solvers.sampling.ensemble.modes import margin_rates
from ratetip._solvers.sampling.estimation.law import Law
from ratetip._solvers.sampling.estimation.tally import Tally
from ratetip._types import Floats, Result

_WAY = np.append(0, np.geomspace(1e-3, 4, 10))  # relaxation times before tipping, in which a realisation is far out
_SINCE = np.linspace(-1, 24, 26)  # and after others have tipped
_RETURNING = 2.0  # for each that crosses a barrier, one more gets there and falls back
_ENOUGH = 30.0  # that are running away, for the sample to show its own error
# A tail is heavy above this kurtosis, which is twice that of Laplace's law, unless the variance has so small a relative
# error. Both are low, as the sample that has missed the tail also shows the least of it.
_KURTOSIS, _UNCERTAIN = 12.0, 0.05
_OFTEN = 0.1  # at this share of the times


@np.errstate(all="ignore")
def transit_errors(tally: Tally, law: Law, t: Floats, found: Result) -> tuple[Floats, Floats]:
    """(components, t) of the mean and the variance, if the sample holds more or fewer on their way than it should.

    A time s before it tips at a distance d from the mean, one is taken to be at d / (1 + s / T), where T is the time
    in which its last speed covers d. That is exact for the blow-up past a fold. Before that it lingers on the barrier,
    where its speed would cover its distance in a relaxation time. The result is good to a factor of two or three.
    """
    ensemble, system, (_, t_tip, weight, x, _) = tally.ensemble, tally.ensemble.system, tally.sample
    if not weight.any():
        return (none := np.zeros(found["mean"].shape)), none
    at = np.clip(np.searchsorted(t, t_tip if ensemble.dynamics.absorbing else np.inf + t_tip) - 1, 0, len(t) - 1)
    away = np.nan_to_num(system.values("components", x, t_tip) - found["mean"][:, at])
    decay = margin_rates(system, ensemble.start.centre, ensemble.grid.t[0])[0]
    relaxation = 1 / max(decay, _WAY[-1] / np.ptp(ensemble.grid.t))
    distance, speed = (
        np.linalg.norm(z / system.scales[:, None], axis=0) for z in (away[: len(x)], system.values("drift", x, t_tip))
    )
    T, before = np.median(np.fmin(distance / speed, relaxation)), relaxation * _WAY
    tipped = np.interp(t + before[:, None], law.edges, law.tipped[0])
    surviving, d = np.maximum(1 - tipped[0], 1 / tally.count), np.median(np.abs(away), axis=1)[:, None]
    # The last to leave the barrier are too few for the run to have seen, so their number is taken to die away slowly.
    around = -np.exp(-_SINCE[1:] / 2) @ np.diff(
        np.interp(t - relaxation * _SINCE[:, None], law.edges, law.tipped[0]), axis=0
    )
    # How many of the sample are expected at each distance. Poisson's error, or all of them if that is less than one.
    shares = np.vstack([np.diff(tipped, axis=0), around]) / surviving if ensemble.dynamics.absorbing else tipped[-1:]
    reach = np.append(1 / (1 + before[:-1] / T), T / relaxation) if ensemble.dynamics.absorbing else np.ones(1)
    expected = _RETURNING * np.maximum(shares, 0) * found["survivors"]
    doubt = np.fmin(expected, np.sqrt(expected)) / found["survivors"]
    doubt[:-1] *= np.exp(-expected[:-1] / _ENOUGH)
    of_mean, of_variance = (d**power * np.linalg.norm(reach[:, None] ** power * doubt, axis=0) for power in (1, 2))
    return of_mean, of_variance


@np.errstate(all="ignore")
def widened(found: Result, lag: float, of_mean: Floats, of_variance: Floats) -> Result:
    """The errors of `found`, raised to those given and to what follows from them."""
    # One that dominates the sample brings its own correlation, so the usual loss over a lag is the measure.
    loss = 1 - found["autocorrelation"]
    usual = np.ma.median(np.ma.masked_invalid(loss), axis=1).filled(0)[:, None]
    of_correlation = np.minimum(of_variance / found["variance"] * np.maximum(loss, usual), 1 / 2)
    least = {
        "mean": of_mean,
        "variance": of_variance,
        "covariance": np.sqrt(of_variance * of_variance[:, None]),
        "autocorrelation": of_correlation,
        "decay_rate": of_correlation / lag,
    }
    return {f"{name}_error": np.maximum(found[f"{name}_error"], np.nan_to_num(error)) for name, error in least.items()}


@np.errstate(all="ignore")
def has_heavy_tail(found: Result, of_variance: Floats) -> bool:
    """Whether the variance often rests on a few realisations, other than those on their way to tip."""
    error = found["variance_error"] / found["variance"]
    is_heavy = (error > _UNCERTAIN) & (error**2 * found["survivors"] > _KURTOSIS)
    return bool(((is_heavy & (found["variance_error"] > 3 * of_variance)).mean(axis=1) > _OFTEN).any())
