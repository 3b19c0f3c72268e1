"""Checks of a config against its model, at every combination of the swept parameters."""

import itertools
import math

import numpy as np

from ratetip._api.prototype import prototype
from ratetip._checks import suggestion
from ratetip._model import settings
from ratetip._model.model import system_of
from ratetip._model.system import System
from ratetip._study.config import SETTING_AXES, Config

MAX_DENSITY_VALUES = 4_000_000  # of one run, times by positions; a job holds several copies of these 32 MB


def validate(config: Config, system: System) -> None:
    """Raise a ValueError for whatever would make a solver refuse one of the points."""
    _check_axes_are_read(config, system)
    settings.tolerance(config.tol)
    if config.paper and not _is_prototype(system):
        raise ValueError("paper: true draws the figures of the paper's own model; for another, remove that key")
    settings.lag_time(system, config.lag, config.dt)
    if config.monte_carlo:
        try:
            settings.simulation(system, config.monte_carlo.n, config.monte_carlo.seed, config.dt)
        except ValueError as error:
            raise ValueError(f"monte_carlo: {error}") from None
    size = len(system.output_times(config.dt)) * len(config.density or ())
    if size > MAX_DENSITY_VALUES:
        raise ValueError(
            f"density would hold {size:,} values for each run, and the limit is {MAX_DENSITY_VALUES:,}; "
            "give fewer positions, or raise dt"
        )
    for values in itertools.product(*config.swept.values()):
        changes = dict(zip(config.swept, values, strict=True))
        try:
            _check_boundaries(config, system.with_parameters(changes))
        except ValueError as error:
            raise ValueError(f"{error}{located(changes)}") from None


def _is_prototype(system: System) -> bool:
    """Whether the model is the paper's, however it is spelt, for some epsilon and lam_max."""
    if system.parameters.keys() != {"epsilon", "lam_max"}:
        return False
    own = system_of(prototype(**system.parameters))
    x, t = np.linspace(-6, 4, 7)[:, None], np.linspace(own.t0, own.t1, 41)
    return bool(np.allclose(system.f(x, t), own.f(x, t), rtol=1e-9, atol=1e-9))


def located(parameters: dict[str, float]) -> str:
    """Where on the grid a mistake was found, to end its message."""
    shown = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
    return f" (at {shown})" if shown else ""


def _check_axes_are_read(config: Config, system: System) -> None:
    unused = system.program.unused
    for name in config.swept:
        if name in Config.model_fields or name in type(config.model).model_fields:
            remedy = f"the setting {name} takes one value, and cannot be an axis"
        else:
            remedy = suggestion(name, [*SETTING_AXES, *(set(system.parameters) - set(unused))])
        if name in unused:
            raise ValueError(f"grid.{name}: neither drift nor forcing has a parameter '{name}'; {remedy}")


def _check_boundaries(config: Config, system: System) -> None:
    # Each check is one of an interval, or of one for each sign, so the outermost and innermost values do.
    y, x_end = config.grid.get("y", ()), config.grid.get("x_end", ())
    sides = {}
    for value in (max((v for v in y if v <= 0), default=None), min((v for v in y if v > 0), default=None)):
        if value is not None:
            settings.threshold(system, value)
    for value in (*x_end[:1], *x_end[-1:]):
        settings.domain(system, config.x_start, value)
        sides["grid.x_end"] = value - system.x0
    if config.x_T is not None:
        from ratetip._solvers.paths.settings import end_point

        sides["x_T"] = end_point(system, config.x_T) - system.x0
    if y and y[0] * y[-1] > 0:
        sides["grid.y"] = y[0]
    if len({math.copysign(1, side) for side in sides.values()}) > 1:
        ways = ", ".join(f"{key} {'upwards' if side > 0 else 'downwards'}" for key, side in sides.items())
        raise ValueError(
            f"one setting is on the wrong side of x0 = {system.x0:g}: escape runs by {ways}; "
            "put them all on the tipping side"
        )
