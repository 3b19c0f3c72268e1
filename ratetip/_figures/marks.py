"""What panels are made of: families of curves, colour maps, and the scales of their axes."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ratetip._figures.labels import held, label, numbers
from ratetip._figures.sheet import BLUE, key, note, title
from ratetip._types import Floats

NOTHING = "no result at these points"
_WIDE = 30  # positive values whose ratio is above this get a logarithmic scale
_MAX_MARKERS = 15  # along a cross-section
_ROUND_STEPS = (1, 2, 5, 10)  # between ticks
_PALEST = 0.88  # of viridis; its yellow is too faint for a line on white


def spans_decades(values: Any) -> bool:
    positive = np.asarray(values)[np.asarray(values) > 0]
    return bool(positive.size and positive.max() > _WIDE * positive.min())


def is_logarithmic(values: Floats) -> bool:
    """Whether the values of an axis are more evenly spaced in their logarithm."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.std() / logarithmic.mean() < linear.std() / linear.mean())


def log_ticks(axis: Axis) -> None:
    """A few plain labels and no minor ticks, which would take longer to draw than all the data."""
    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high / low)
    subs = (1.0,) if decades > 2.5 else (1.0, 3.0) if decades > 1.2 else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=subs, numticks=6) if decades > 0.7 else MaxNLocator(4))
    axis.set_minor_locator(NullLocator())
    if decades <= 2.5:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def log_y(ax: Axes, bottom: float | None = None, top: float | None = None) -> None:
    ax.set_yscale("log", nonpositive="mask")
    ax.set_ylim(bottom, top)
    log_ticks(ax.yaxis)


def colours(count: int) -> list[Any]:
    return list(mpl.colormaps["viridis"](np.linspace(0, _PALEST, count))) if count > 1 else [BLUE]


def curves(ax: Axes, x: xr.DataArray, y: xr.DataArray, by: str | None = None, **style: Any) -> bool:
    """`y` against `x`, once for each value of `by`. Returns whether there was anything to draw."""
    ax.set(xlabel=label(x), ylabel=label(y))
    title(ax, held(y))
    if not np.isfinite(y.values).any():
        note(ax, NOTHING)
        return False
    names = numbers(y[by].values.tolist()) if by else [""]
    for k, (name, colour) in enumerate(zip(names, colours(len(names)), strict=True)):
        along, values = (one.isel({by: k}, missing_dims="ignore").values if by else one.values for one in (x, y))
        shown = name if np.isfinite(values).any() else f"{name} (none)"
        ax.plot(along, values, color=colour, label=shown if by else None, **style)
    if by:
        key(ax, label(y[by], gap="\n"))
    ax.locator_params(nbins=5, steps=_ROUND_STEPS)
    return True


def section(ax: Axes, values: xr.DataArray, along: str, by: str | None = None) -> None:
    """A scalar result along one axis of the grid. The axis keeps its length where points have failed."""
    axis = values[along]
    sparse = axis.size <= _MAX_MARKERS or bool(values.isnull().any())  # a point between gaps has no line
    if not curves(ax, axis, values, by, marker="o" if sparse else ""):
        return
    ax.update_datalim([(float(end), float(values.max())) for end in axis.values[[0, -1]]])
    ax.autoscale_view()
    if is_logarithmic(axis.values):
        ax.set_xscale("log")
        log_ticks(ax.xaxis)
    if is_probability(values) and spans_decades(values):
        log_y(ax)


def is_probability(values: xr.DataArray) -> bool:
    return str(values.name).endswith("probability")


def _edges(centres: Floats) -> Floats:
    """The bounds of a cell about each value. A value on its own gets a narrow one."""
    if len(centres) == 1:
        return centres[0] + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    if is_logarithmic(centres):
        return np.exp(_halfway(np.log(centres)))
    return _halfway(centres)


def _halfway(values: Floats) -> Floats:
    inner = (values[1:] + values[:-1]) / 2
    return np.concatenate([[2 * values[0] - inner[0]], inner, [2 * values[-1] - inner[-1]]])


def mesh(ax: Axes, x: Floats, y: Floats, values: Floats, words: str, norm: Normalize, **bar: Any) -> None:
    """Cells between the edges `x` and `y`, with a colour bar. Those that hold NaN stay blank."""
    cells = ax.pcolormesh(x, y, values, norm=norm, cmap=bar.pop("cmap", "viridis"), rasterized=True)
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))  # whatever is drawn on top
    colour_bar = ax.figure.colorbar(cells, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=words, **bar)
    if isinstance(norm, LogNorm):
        log_ticks(colour_bar.ax.yaxis)
    else:
        colour_bar.locator = MaxNLocator(5, steps=_ROUND_STEPS)


def colour_map(ax: Axes, data: xr.DataArray, x: str, y: str, norm: Normalize | None = None, **bar: Any) -> None:
    """`data` over two of its axes, one cell for each point: nothing is interpolated."""
    values = data.transpose(y, x).values
    ax.set(xlabel=label(data[x]), ylabel=label(data[y]))
    title(ax, held(data))
    if not np.isfinite(values).any():
        note(ax, f"{label(data)}:\n{NOTHING}")
        return
    if norm is None:
        norm = LogNorm() if is_probability(data) and spans_decades(values) else Normalize()
    if isinstance(norm, LogNorm):  # a zero is a result, and must not look like a failure
        values = np.maximum(values, norm.vmin or values[values > 0].min())
    mesh(ax, _edges(data[x].values), _edges(data[y].values), values, label(data), norm, **bar)
    for name, axis, set_scale in ((x, ax.xaxis, ax.set_xscale), (y, ax.yaxis, ax.set_yscale)):
        if is_logarithmic(data[name].values):
            set_scale("log")
            log_ticks(axis)
        elif data[name].size <= 4:
            axis.set_ticks(data[name].values, numbers(data[name].values.tolist()))
        else:
            axis.set_major_locator(MaxNLocator(5, steps=_ROUND_STEPS))


def cell_edges(axis: xr.DataArray) -> Floats:
    return _halfway(axis.values)
