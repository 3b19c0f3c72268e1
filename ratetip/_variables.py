"""Every variable that a result can hold, with its dimensions and its CF attributes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ratetip._status import Status


class Variable(NamedTuple):
    long_name: str
    x: int = 0  # its units are x to this power
    t: int = 0  # times t to this one
    dims: tuple[str, ...] = ()  # in the result of one point


_SERIES = ("t",)

VARIABLES = {
    # Coordinates
    "t": Variable("time", t=1, dims=_SERIES),
    "D": Variable("diffusion coefficient", x=2, t=-1),
    "y": Variable("distance of the threshold from the noise-free orbit", x=1),
    "x_start": Variable("far boundary of the domain", x=1),
    "x_end": Variable("boundary of the domain on the tipping side", x=1),
    "x_T": Variable("end point of the optimal path", x=1),
    "lag": Variable("lag of the autocorrelation", t=1),
    "position": Variable("state at which the density is given", x=1, dims=("position",)),
    "mode": Variable("number of the window of escape, in order of time"),
    "status": Variable("outcome of the solve"),
    # Fokker-Planck runs
    "survival": Variable("probability of not yet being absorbed", dims=_SERIES),
    "escape_density": Variable("probability flux into the boundary on the tipping side", t=-1, dims=_SERIES),
    "escape_rate": Variable("escape rate of the survivors", t=-1, dims=_SERIES),
    "escape_probability": Variable("probability of escape on the tipping side"),
    "far_loss": Variable("probability of loss through the far boundary"),
    "t_peak": Variable("time of the highest peak of the escape rate", t=1),
    "peak_escape_rate": Variable("escape rate at its highest peak", t=-1),
    "mean": Variable("mean of the survivors", x=1, dims=_SERIES),
    "variance": Variable("variance of the survivors", x=2, dims=_SERIES),
    "autocorrelation": Variable("lag autocorrelation of the survivors", dims=_SERIES),
    "decay_rate": Variable("decay rate, (1 - autocorrelation) / lag", t=-1, dims=_SERIES),
    "t_variance_onset": Variable("time at which the variance has first doubled", t=1),
    "t_decay_onset": Variable("time at which the decay rate has first halved", t=1),
    "density": Variable("probability density of the realisations not yet absorbed", x=-1, dims=("t", "position")),
    # Closed forms in the first well, for comparison
    "kramers_rate": Variable("Kramers' rate over the first barrier on the tipping side", t=-1),
    "ou_variance": Variable("Ornstein-Uhlenbeck variance in the first well", x=2),
    "ou_autocorrelation": Variable("Ornstein-Uhlenbeck lag autocorrelation in the first well"),
    "ou_decay_rate": Variable("Ornstein-Uhlenbeck decay rate in the first well, (1 - a) / lag", t=-1),
    # Optimal paths
    "s": Variable("rescaled time, (time - t0) / (T_end - t0)", dims=("s",)),
    "x": Variable("state along the optimal path", x=1, dims=("s",)),
    "time": Variable("time along the optimal path", t=1, dims=("s",)),
    "T_end": Variable("time at which the optimal path reaches x_T", t=1),
    "M": Variable("logarithm of the path functional, minus the Onsager-Machlup action"),
    "m": Variable("optimality condition, -dM/dT_end", t=-1),
    "t_cross": Variable("time at which the optimal path first crosses the separatrix", t=1),
    "t_threshold": Variable("time at which the optimal path first crosses the threshold", t=1),
    "folds": Variable("number of folds that continuation passed on the way to the path"),
    "window_probability": Variable("probability of first reaching x_T within the window of escape"),
    "window_start": Variable("start of the window of escape", t=1),
    "window_end": Variable("end of the window of escape", t=1),
    # Monte Carlo
    "escape_time": Variable("time at which a realisation crosses the threshold", t=1, dims=("realisation",)),
    "sample_paths": Variable("state of a realisation until it escapes", x=1, dims=("sample", "t")),
    # Studies
    "escape_status": Variable("outcome of the threshold run"),
    "indicators_status": Variable("outcome of the domain run"),
    "paths_status": Variable("outcome of the search for the optimal path"),
    "all_paths_status": Variable("outcome of the search for the path of every window"),
    "path_count": Variable("number of windows of escape whose path was found"),
    "domain_escape_probability": Variable("probability of escape from the fixed domain through x_end"),
    "domain_far_loss": Variable("probability of loss from the fixed domain through x_start"),
    "domain_kramers_rate": Variable("Kramers' rate over the first barrier towards x_end", t=-1),
    "monte_carlo_escape_probability": Variable("share of the realisations that cross the threshold"),
    "monte_carlo_deviation": Variable("simulated less solved escape probability, in standard errors"),
    "t_fastest_forcing": Variable("time at which the forcing moves away from its first value fastest", t=1),
    "delay_peak": Variable("time from the fastest forcing to the peak of the escape rate", t=1),
    "delay_cross": Variable("time from the fastest forcing until the path crosses the separatrix", t=1),
    "delay_threshold": Variable("time from the fastest forcing until the path crosses the threshold", t=1),
    "delay_variance_onset": Variable("time from the fastest forcing until the variance has doubled", t=1),
    "delay_decay_onset": Variable("time from the fastest forcing until the decay rate has halved", t=1),
    "delay_threshold_after_peak": Variable(
        "time from the peak of the escape rate until the path crosses the threshold", t=1
    ),
}


def describe(name: str) -> Variable:
    """The entry for `name`. That of `<name>_error` follows from it."""
    if name in VARIABLES or not name.endswith("_error"):
        return VARIABLES[name]
    variable = VARIABLES[name.removesuffix("_error")]
    return variable._replace(long_name=f"estimated absolute error of the {variable.long_name}")


def attributes(name: str, units: Mapping[str, str]) -> dict[str, Any]:
    """The CF attributes of `name`, for a model whose "x" and "t" have `units`."""
    variable = describe(name)
    if name.endswith("status"):
        return {
            "long_name": variable.long_name,
            "flag_values": np.array(list(Status), dtype=np.int8),
            "flag_meanings": " ".join(status.name for status in Status),
        }
    powers = [(units.get(base, "1"), power) for base, power in (("x", variable.x), ("t", variable.t)) if power]
    factors = [
        unit if power == 1 else f"{unit}{power}" if unit.isalpha() else f"({unit})^{power}"
        for unit, power in powers
        if unit != "1"
    ]
    return {"long_name": variable.long_name, "units": " ".join(factors) or "1"}
