"""Figures over the (epsilon, D) plane of the study: the paper's 10 and 11, and two that it could not show."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from ratetip._figures.catalogue import PAPER_PLANE
from ratetip._figures.paper_points import POINT, STABLE, quasi_equilibria
from ratetip._figures.style import (
    GREEN,
    GREY,
    RED,
    at,
    blank,
    colour_map,
    legend_below,
    panels,
    save,
    sections,
    shades,
    spaced,
    symbol,
)
from ratetip._paper import settings as paper
from ratetip._paper.results import Results
from ratetip._study.plan import Plan


def _has(plane: xr.Dataset, name: str, *axes: Axes) -> bool:
    for panel in axes if name not in plane else ():
        blank(panel, f"the study has no {name}")
    return name in plane


def _held(data: xr.DataArray) -> str:
    return at(
        {
            name: data[name]
            for name in ("lam_max", "y")
            if name in data.coords and (name == "y" or data[name] != paper.LAM_MAX)
        }
    )


def _map_and_sections(plane: xr.Dataset, name: str, above: Axes, below: Axes) -> None:
    if _has(plane, name, above, below):
        colour_map(above, plane[name], "epsilon", "D")
        sections(below, plane[name], "D", "epsilon")


def fig10_timing(results: Results) -> Figure:
    figure, axes = panels(3, 2, height=7.2)
    orbit, path = results.orbits.sel(epsilon=paper.EPSILON), results.paths.sel(D=paper.D)
    for column, name in enumerate(("T_end", "t_cross")):
        panel, time = axes[column], float(path[name])
        quasi_equilibria(panel, orbit, "t")
        panel.plot(orbit.t, orbit.separatrix, color=RED, label=STABLE)
        panel.plot(path.time, path.x, color=GREEN, label="optimal path")
        where = time, float(np.interp(time, path.time, path.x))
        panel.plot(*where, "ko", markersize=3.5)
        panel.annotate(at({name: time}), where, (-8, -10), textcoords="offset points", ha="right")
        panel.set(xlim=(-4, 4), title=POINT)
        _map_and_sections(results.plane, name, axes[2 + column], axes[4 + column])
    legend_below(figure, 5)
    return figure


def fig11_functional(results: Results) -> Figure:
    figure, axes = panels(1, 2, height=2.9)
    _map_and_sections(results.plane, "M", *axes)
    legend_below(figure, 6)
    return figure


def plane_escape_probability(results: Results) -> Figure:
    figure, axes = panels(1, 2, height=2.9)
    name = "escape_probability" if "y" in results.plane.coords else "domain_escape_probability"
    _map_and_sections(results.plane, name, *axes)
    axes[0].set_title(_held(results.plane.status))
    legend_below(figure, 6)
    return figure


def plane_path_against_peak(results: Results) -> Figure:
    figure, axes = panels(2, 2)
    plane = results.plane
    if not _has(plane, "delay_threshold_after_peak", *axes):
        return figure
    for panel, name in zip(axes, ("t_threshold", "t_peak"), strict=False):
        colour_map(panel, plane[name], "epsilon", "D")
        panel.set_title(_held(plane.status))
    title = f"{symbol('t_threshold')} - {symbol('t_peak')}"
    colour_map(
        axes[2], plane.delay_threshold_after_peak, "epsilon", "D", title, cmap="RdBu_r", norm=CenteredNorm()
    )
    chosen = spaced(plane.sizes["epsilon"], 6)
    for i, colour in zip(chosen, shades(len(chosen)), strict=True):
        row = plane.isel(epsilon=i)
        axes[3].plot(
            row.t_peak, row.t_threshold, ".-", color=colour, markersize=3, label=at({"epsilon": row.epsilon})
        )
    lowest = float(plane.t_peak.fillna(np.inf).min().clip(max=1.5))
    axes[3].axline((lowest, lowest), slope=1, color=GREY, linestyle="--", linewidth=0.8, label="equal times")
    axes[3].set(xlabel=f"Fokker-Planck {symbol('t_peak')}", ylabel=f"optimal path's {symbol('t_threshold')}")
    legend_below(figure, 7)
    return figure


def draw(plan: Plan, into: Path) -> None:
    results = Results(plan.output)
    save(((name, partial(globals()[name], results)) for name in PAPER_PLANE), into)
