"""The analyses that a config asks for: the solver of each, its points, and the settings they share."""

from typing import Any, NamedTuple

from ratetip._study.config import SETTING_AXES, Config
from ratetip._study.grid import Grid
from ratetip._variables import VARIABLES

# Each solver by name, so that planning imports none, and editing one leaves the others' results current.
SOLVERS = {
    "fokker_planck": "ratetip._solvers.fokker_planck.runs",
    "paths": "ratetip._solvers.paths.optimum",
    "monte_carlo": "ratetip._solvers.monte_carlo.ensemble",
}

# Rough costs on one core, from which batches and requests for run time are sized.
_RUN_SECONDS = 0.03  # of a Fokker-Planck run at tol = 1e-3
_RUN_GROWTH = 0.4  # which grows as 1/tol to this power
_PATH_SECONDS = 0.02
_REALISATION_SECONDS = 5e-5


class Analysis(NamedTuple):
    """A point is solved as `function(system, **its values on the axes D, y and x_end, **settings)`."""

    name: str  # of its dataset
    title: str
    solver: str
    function: str
    grid: Grid
    settings: dict[str, Any]
    seconds: float  # that a point takes


def analyses(config: Config) -> dict[str, Analysis]:
    """Those whose settings are given."""

    def grid(*settings: str, at: dict[str, tuple[float, ...]] | None = None) -> Grid:
        axes = {name: (at or {}).get(name, config.grid[name]) for name in (*config.swept, *settings)}
        return Grid(axes, config.model.parameters)

    found = []
    run = {"tol": config.tol, "dt": config.dt, "positions": config.density}
    run_seconds = _RUN_SECONDS * max(1, 1e-3 / config.tol) ** _RUN_GROWTH
    if "y" in config.grid:
        found.append(
            Analysis(
                "escape",
                "First passage through a threshold that follows the noise-free orbit",
                "fokker_planck",
                "threshold_run",
                grid("D", "y"),
                run,
                run_seconds,
            )
        )
    if "x_end" in config.grid:
        found.append(
            Analysis(
                "indicators",
                "Early-warning indicators and escape on a fixed domain",
                "fokker_planck",
                "domain_run",
                grid("D", "x_end"),
                {**run, "x_start": config.x_start, "lag": config.lag},
                run_seconds,
            )
        )
    if config.x_T is not None:
        found.append(
            Analysis(
                "paths",
                "Most likely paths of escape",
                "paths",
                "likeliest_paths",
                grid("D"),
                {"x_T": config.x_T},
                _PATH_SECONDS,
            )
        )
    if config.all_paths:
        found.append(
            Analysis(
                "all_paths",
                "Most likely paths of escape, one for each window",
                "paths",
                "all_paths",
                grid("D"),
                {"x_T": config.x_T},
                10 * _PATH_SECONDS,
            )
        )
    if check := config.monte_carlo:
        found.append(
            Analysis(
                "monte_carlo",
                "First passage through the threshold, by Monte Carlo simulation",
                "monte_carlo",
                "ensemble",
                grid("D", "y", at=check.at),
                {"n": check.n, "seed": check.seed, "lag": config.lag, "dt": config.dt},
                check.n * _REALISATION_SECONDS,
            )
        )
    return {analysis.name: analysis for analysis in found}


def dimension(axis: str) -> str:
    """The name of an axis in the datasets: its own, unless a result has that name."""
    taken = axis not in SETTING_AXES and axis.removesuffix("_error") in VARIABLES
    return f"parameter_{axis}" if taken or axis.startswith("parameter_") else axis
