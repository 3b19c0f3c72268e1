"""The paper's figures at single points: all but 10 and 11."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ratetip._figures.catalogue import PAPER_POINTS
from ratetip._figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    at,
    colour_map,
    legend_below,
    panels,
    save,
    sections,
)
from ratetip._paper import settings as paper
from ratetip._paper.results import Results
from ratetip._study.plan import Plan

POINT = at({"epsilon": paper.EPSILON, "D": paper.D})
UNSTABLE, STABLE = "$x^u$, on $W^u(S_-)$", "separatrix $W^s(U_+)$"
_AXES = {"t": "time t", "lam": "λ"}


def quasi_equilibria(panel: Axes, orbit: xr.Dataset, along: str, colour: str = GREY) -> None:
    for name in ("x_stable", "x_unstable"):
        panel.plot(
            orbit[along],
            orbit[name],
            "--",
            color=colour,
            linewidth=0.8,
            label="quasi-equilibria $W^s_0$, $W^u_0$",
        )
    panel.set(xlabel=_AXES[along], ylabel="x")


def _path_along(path: xr.Dataset, orbit: xr.Dataset, along: str) -> np.ndarray:
    return np.interp(path.time, orbit.t, orbit[along])


def fig01_ramp(results: Results) -> Figure:
    figure, (panel,) = panels()
    lam = results.orbits.lam.sel(epsilon=paper.RAMP_EPSILON)
    panel.plot(lam.t, lam, color=BLUE, label=f"λ(t) for ε = {paper.RAMP_EPSILON:g}")
    moving = lam.t[(lam > 0.01 * paper.LAM_MAX) & (lam < 0.99 * paper.LAM_MAX)]
    panel.vlines(moving[[0, -1]], 0, paper.LAM_MAX, "k", "--", linewidth=0.8, label="1% and 99% of the ramp")
    panel.set(xlabel="time t", ylabel="λ", xlim=(-10, 10))
    panel.legend(loc="upper left")
    return figure


def fig02_manifolds(results: Results) -> Figure:
    figure, axes = panels(3, 2, height=6.6)
    for row, relation in enumerate("<=>"):
        orbit = results.orbits.isel(epsilon=row + 1)
        for panel, along in zip(axes[2 * row :], _AXES, strict=False):
            quasi_equilibria(panel, orbit, along)
            panel.plot(
                orbit[along], orbit.x_u, color=BLUE, linewidth=2.4 if relation == "=" else 1.2, label=UNSTABLE
            )
            panel.plot(orbit[along], orbit.separatrix, color=RED, label=STABLE)
            panel.set(ylim=(-5, 2), title=f"ε = {float(orbit.epsilon):.4g} {relation} $ε_c$")
        axes[2 * row].set_xlim(-5, 5)
        for i, sign in ((0, "-"), (-1, "+")):
            for name, letter in (("x_stable", "S"), ("x_unstable", "U")):
                where = float(orbit.lam[i]), float(orbit[name][i])
                panel.plot(*where, "ko", markersize=3)
                panel.annotate(
                    f"${letter}_{sign}$",
                    where,
                    (7 if i else -7, 0),
                    textcoords="offset points",
                    ha="left" if i else "right",
                    va="center",
                )
        panel.set_xlim(-0.4, 3.4)
    legend_below(figure)
    return figure


def fig03_indicators(results: Results) -> Figure:
    figure, axes = panels(1, 2)
    run = results.indicators.sel(x_end=paper.X_END, t=slice(-3, 2))
    peak = float(results.escape.t_peak.sel(D=paper.D, y=paper.Y))
    for panel, name in zip(axes, ("autocorrelation", "variance"), strict=True):
        panel.plot(run.t, run[name], color=BLUE, label=POINT)
        panel.axhline(float(run[f"ou_{name}"]), color=GREY, linestyle=":", label="Ornstein-Uhlenbeck")
        panel.axvline(0, color=GREEN, linestyle="--", label="closest encounter")
        panel.axvline(peak, color=RED, linestyle="--", label="peak of the escape rate")
        panel.set(xlabel="time t", ylabel=name, xlim=(-3, 2))
    axes[0].set_ylabel(f"autocorrelation at lag {paper.LAG:g}")
    legend_below(figure)
    return figure


def _escape_and_orbit(results: Results, path: xr.Dataset | None) -> Figure:
    figure, axes = panels(2, 2, sharex="col", height_ratios=(1, 2), height=4.2)
    orbit, run = results.orbits.sel(epsilon=paper.EPSILON), results.escape.sel(D=paper.D, y=paper.Y)
    for top, bottom, along in zip(axes, axes[2:], _AXES, strict=False):
        top.plot(orbit[along], run.escape_rate, "k")
        top.set(ylabel="escape rate", title=POINT)
        quasi_equilibria(bottom, orbit, along)
        bottom.plot(orbit[along], orbit.x_u, color=BLUE, label=UNSTABLE)
        bottom.plot(orbit[along], orbit.x_u + paper.Y, color=SKY, label=f"threshold $x^u$ + {paper.Y:g}")
        if path is not None:
            bottom.plot(_path_along(path, orbit, along), path.x, color=GREEN, label="optimal path")
            crossing = np.interp(path.t_threshold.sel(y=paper.Y), orbit.t, orbit[along])
            for panel in (top, bottom):
                panel.axvline(float(crossing), color=GREEN, linestyle=":", label="it crosses the threshold")
    axes[0].set_xlim(-5, 5)
    legend_below(figure, 3 if path is not None else 4)
    return figure


def fig04_escape_rate(results: Results) -> Figure:
    return _escape_and_orbit(results, None)


def fig07_path_and_escape(results: Results) -> Figure:
    return _escape_and_orbit(results, results.paths.sel(D=paper.D))


def _time_profile(panel: Axes, results: Results, time: xr.DataArray, x: xr.DataArray, title: str) -> None:
    # The ramp is over by the last time of the orbits, so the equilibria stay where they are.
    orbit = results.orbits.sel(epsilon=paper.EPSILON)
    quasi_equilibria(panel, orbit.reindex(t=np.append(orbit.t, paper.LAST_T_END + 1), method="ffill"), "t")
    panel.plot(time, x, color=GREEN, label="path")
    first, last = float(time[0]), float(time[-1])
    panel.set(title=title, xlim=(first, last + 0.03 * (last - first)))


def fig05_end_time(results: Results) -> Figure:
    figure, (left, right) = panels(1, 2)
    steps, best = results.steps.sel(D=paper.D), results.paths.sel(D=paper.D)
    _time_profile(left, results, steps.last_time, steps.last_x, at({"T_end": paper.LAST_T_END}))
    right.plot(steps.branch_T_end, steps.branch_M, color=BLUE)
    right.plot(best.T_end, best.M, "ko", markersize=3.5, label=f"maximum, {at({'T_end': best.T_end})}")
    right.set(xlabel="$T_\\mathrm{end}$", ylabel="M", title=POINT)
    legend_below(figure)
    return figure


def _phase_portrait(panel: Axes, steps: xr.Dataset, stops: slice) -> None:
    """The Euler-Lagrange equation before the ramp conserves x'^2 / 2 - 2 D V_s."""
    potential, velocity = steps.path_potential.sel(position=slice(-2, None)), np.linspace(-4, 16, 200)
    levels = np.array([-60, -25, -8, -2, -0.35, 0, 0.6, 2.5, 6, 12, 25, 50, 90])
    energy = velocity[:, None] ** 2 / 2 - potential.values
    panel.contour(potential.position, velocity, energy, levels, colors="0.8", linewidths=0.5, linestyles="-")
    panel.axvline(float(steps.stop_x_T[0]), color=GREY, linestyle="--", linewidth=0.8, label="start, $S_-$")
    for i, colour in list(enumerate((BLUE, RED, GREEN, "k")))[stops]:
        stop = steps.isel(stop_x_T=i)
        style = {"color": colour, "marker": "o", "markersize": 3, "markevery": [-1]}
        panel.plot(stop.stop_x, stop.stop_velocity, label=f"$x_T$ = {float(stop.stop_x_T):g}", **style)
    panel.set(
        xlabel="$x_1$ = x",
        ylabel="$x_2$ = dx/dt",
        xlim=(-2, 4.1),
        title=at({"D": paper.STEPS_D, "T_end": steps.stop_time[-1]}),
    )


def fig06_end_point_continuation(results: Results) -> Figure:
    figure, (panel,) = panels(height=3.4)
    _phase_portrait(panel, results.steps.sel(D=paper.STEPS_D), slice(None))
    legend_below(figure, 5)
    return figure


def _rate_over_thresholds(panel: Axes, rate: xr.DataArray) -> None:
    top = float(rate.sel(t=slice(-9, None)).max())
    colour_map(panel, rate.clip(min=1e-4 * top), "t", "y", norm=LogNorm(1e-4 * top, top))
    panel.set(xlabel="time t", title=at({"epsilon": paper.EPSILON, "D": rate.D}))


def fig08_path_and_thresholds(results: Results) -> Figure:
    figure, (panel,) = panels(height=3.2)
    runs, path = (
        results.escape.sel(D=paper.D, t=slice(-1, 4), y=slice(0.3, None)),
        results.paths.sel(D=paper.D),
    )
    colour_map(panel, runs.escape_rate, "t", "y")
    panel.plot(path.t_threshold, path.y, "w", label="optimal path, less $x^u$")
    panel.plot(runs.t_peak, runs.y, ":", color="k", label="peak of the rate")
    panel.set(xlabel="time t", title=POINT, ylim=(0.3, 3))
    panel.legend(loc="upper left", frameon=True, facecolor="0.7", framealpha=1)
    return figure


def fig09_density(results: Results) -> Figure:
    figure, axes = panels(1, 2, height=3)
    density, path = results.density.density.clip(min=1e-3), results.paths.sel(D=paper.D)
    orbit = results.orbits.sel(epsilon=paper.EPSILON, t=density.t)
    for panel, along in zip(axes, _AXES, strict=True):
        mesh = panel.pcolormesh(
            orbit[along], density.position, density.T, norm=LogNorm(), cmap="magma", rasterized=True
        )
        quasi_equilibria(panel, orbit, along, "w")
        panel.plot(_path_along(path, orbit, along), path.x, color=SKY, label="optimal path")
        panel.set(title=POINT, xlim=(-5, 5) if along == "t" else (0, paper.LAM_MAX))
    figure.colorbar(mesh, ax=axes, label="probability density", extend="min")
    handles, names = axes[0].get_legend_handles_labels()
    axes[0].legend(handles[1:], names[1:], loc="upper left", labelcolor="w")
    return figure


def fig12_domain_width(results: Results) -> Figure:
    figure, axes = panels(1, 2)
    for panel, name in zip(axes, ("decay_rate", "variance"), strict=True):
        sections(panel, results.indicators[name].sel(t=slice(-3, 3)), "t", "x_end")
        panel.set(xlabel="time t", title=POINT)
    legend_below(figure)
    return figure


def fig13_threshold_distance(results: Results) -> Figure:
    figure, axes = panels(1, 2)
    for panel, D in zip(axes, (paper.LARGE_D, paper.D), strict=True):
        _rate_over_thresholds(panel, results.escape.escape_rate.sel(D=D)[:, 2::4])
        panel.axhline(paper.Y, color=ORANGE, linestyle="--", label=f"y = {paper.Y:g}")
    legend_below(figure)
    return figure


def fig14_short_path(results: Results) -> Figure:
    figure, (left, right) = panels(1, 2)
    steps = results.steps.sel(D=paper.STEPS_D)
    _phase_portrait(left, steps, slice(-1, None))
    _time_profile(
        right, results, steps.stop_time, steps.stop_x[-1], at({"epsilon": paper.EPSILON, "D": paper.STEPS_D})
    )
    legend_below(figure)
    return figure


def fig15_optimal_time(results: Results) -> Figure:
    figure, (left, right) = panels(1, 2)
    steps, best = results.steps.sel(D=paper.STEPS_D), results.paths.sel(D=paper.STEPS_D)
    _time_profile(
        left, results, steps.last_time, steps.last_x, at({"T_end": paper.LAST_T_END, "D": paper.STEPS_D})
    )
    _time_profile(right, results, best.time, best.x, at({"T_end": best.T_end, "D": paper.STEPS_D}))
    legend_below(figure)
    return figure


def draw(plan: Plan, into: Path) -> None:
    results = Results(plan.output)
    save(((name, partial(globals()[name], results)) for name in PAPER_POINTS), into)
