"""summary.nc: the scalar results of all analyses side by side, and the delays between their times."""

from pathlib import Path

import numpy as np
import xarray as xr

from ratetip._study.analyses import dimension
from ratetip._study.fastest import fastest_forcing
from ratetip._study.netcdf import Writer
from ratetip._study.plan import Plan

# What both kinds of Fokker-Planck run give. The plain name is the threshold run's.
_OF_BOTH_RUNS = ("escape_probability", "far_loss", "kramers_rate")
# Each delay is the first time less the second.
_DELAYS = {
    "delay_peak": ("t_peak", "t_fastest_forcing"),
    "delay_cross": ("t_cross", "t_fastest_forcing"),
    "delay_threshold": ("t_threshold", "t_fastest_forcing"),
    "delay_variance_onset": ("t_variance_onset", "t_fastest_forcing"),
    "delay_decay_onset": ("t_decay_onset", "t_fastest_forcing"),
    "delay_threshold_after_peak": ("t_threshold", "t_peak"),
}

Scalars = dict[str, xr.DataArray]


def summarise(plan: Plan, into: Path) -> None:
    config = plan.config
    axes = {name: config.grid[name] for name in (*config.swept, "D", "y", "x_end") if name in config.grid}
    grid = xr.Dataset(coords={dimension(name): list(values) for name, values in axes.items()})
    found = _fastest_forcing(plan)
    for name in plan.analyses:
        with xr.open_dataset(plan.output / f"{name}.nc") as dataset:
            found |= _scalars(name, dataset.reset_coords(drop=True), grid)
    found |= _derived(found)
    status = xr.DataArray(np.zeros(tuple(grid.sizes.values()), np.int8), grid.coords)
    for name in plan.analyses:
        status = status.where(status != 0, found.get(f"{name}_status", 0))
    with Writer(into / "summary.nc", config, "Scalar results of every analysis, and delays") as writer:
        dims = writer.axes(axes)
        if "x_end" in axes:
            writer.settings(x_start=config.x_start, lag=plan.lag)
        writer.settings(x_T=config.x_T)
        for name, values in {**found, "status": status}.items():
            own = [dim for dim in dims if dim in values.dims]
            writer.whole(name, own, values.transpose(*own).values)


def _scalars(analysis: str, dataset: xr.Dataset, grid: xr.Dataset) -> Scalars:
    if analysis == "all_paths":
        status = dataset["status"]
        return {
            "path_count": (status == 0).sum("mode"),
            "all_paths_status": status.fillna(0).max("mode").astype(np.int8),
        }
    if analysis == "monte_carlo":  # run at chosen points only, so it has no part in the status
        names = {"escape_probability", "escape_probability_error"} & set(dataset)
        return {f"monte_carlo_{name}": dataset[name].reindex_like(grid).load() for name in sorted(names)}
    scalars = {}
    for name in map(str, dataset):
        if set(dataset[name].dims) <= set(grid.dims):
            shared = analysis == "indicators" and name.removesuffix("_error") in _OF_BOTH_RUNS
            prefix = f"{analysis}_" if name == "status" else "domain_" if shared else ""
            scalars[prefix + name] = dataset[name].load()
    return scalars


def _fastest_forcing(plan: Plan) -> Scalars:
    swept, system = plan.config.swept, plan.system()
    found = np.empty((*map(len, swept.values()), 2))
    for index in np.ndindex(found.shape[:-1]):
        changes = {name: values[i] for (name, values), i in zip(swept.items(), index, strict=True)}
        found[index] = fastest_forcing(system.with_parameters(changes))
    dims = [dimension(name) for name in swept]
    return {
        "t_fastest_forcing": xr.DataArray(found[..., 0], dims=dims),
        "t_fastest_forcing_error": xr.DataArray(found[..., 1], dims=dims),
    }


def _derived(found: Scalars) -> Scalars:
    derived = {}
    for name, (later, earlier) in _DELAYS.items():
        if later in found and earlier in found:
            derived[name] = found[later] - found[earlier]
            derived[f"{name}_error"] = found[f"{later}_error"] + found[f"{earlier}_error"]
    simulated, solved = "monte_carlo_escape_probability", "escape_probability"
    if simulated in found and solved in found:
        spread = (found[f"{simulated}_error"] ** 2 + found[f"{solved}_error"] ** 2) ** 0.5
        derived["monte_carlo_deviation"] = (found[simulated] - found[solved]) / spread
    return derived
