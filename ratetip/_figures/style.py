"""The look that all figures share, and the drawing of labelled arrays."""

from collections.abc import Callable, Iterable
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ratetip._types import Floats

# Okabe and Ito's colours, which readers with any common colour vision tell apart
BLUE, SKY, GREEN, RED, ORANGE, GREY = "#0072B2", "#56B4E9", "#009E73", "#D55E00", "#E69F00", "#555555"
_PANEL = (3.5, 2.6)  # inches: two fill a page's width
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
}
_SYMBOLS = {
    "epsilon": "ε",
    "lam": "λ",
    "T_end": "$T_\\mathrm{end}$",
    "x_end": "$x_\\mathrm{end}$",
    "t_cross": "$t_\\mathrm{cross}$",
    "t_peak": "$t_\\mathrm{peak}$",
    "t_threshold": "$t_\\mathrm{threshold}$",
}
_WORDS = ("escape_", "domain_", "decay_", "delay_", "t_variance", "t_decay")


def panels(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure and its lettered panels, row by row."""
    height = options.pop("height", _PANEL[1] * rows)
    figure = Figure(figsize=(_PANEL[0] * columns + 0.8 * (columns == 1), height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for letter, panel in zip(ascii_lowercase, axes if len(axes) > 1 else [], strict=False):
        panel.set_title(f"({letter})", loc="left", fontweight="bold", y=1)
    return figure, axes


def save(drawings: Iterable[tuple[str, Callable[[], Figure]]], into: Path) -> None:
    (into / "figures").mkdir()
    with mpl.rc_context(mpl.rcParamsDefault), mpl.rc_context(_STYLE):
        for name, draw in drawings:
            figure = draw()
            FigureCanvasAgg(figure)
            figure.savefig(into / "figures" / f"{name}.png", pil_kwargs={"compress_level": 3})
            figure.set_layout_engine("none")  # laid out once for both files
            figure.savefig(into / "figures" / f"{name}.pdf", metadata={"CreationDate": None})


def symbol(name: object) -> str:
    name = str(name).removeprefix("parameter_")
    return _SYMBOLS.get(name, name.replace("_", " ") if name.startswith(_WORDS) else name)


def label(data: xr.DataArray) -> str:
    units = data.attrs.get("units", "1")
    return symbol(data.name) + ("" if units == "1" else f" [{units}]")


def at(values: dict[Any, Any]) -> str:
    return ", ".join(f"{symbol(name)} = {float(value):.4g}" for name, value in values.items())


def shades(count: int) -> Floats:
    """Colours for an ordered family of curves."""
    return mpl.colormaps["viridis"](np.linspace(0, 0.88, count))


def spaced(length: int, most: int) -> list[int]:
    """Up to `most` indices, evenly spread and with both ends."""
    return sorted(set(np.linspace(0, length - 1, min(length, most)).round().astype(int).tolist()))


def is_logarithmic(axis: xr.DataArray) -> bool:
    """Whether an axis's values are spread more evenly on a logarithmic scale."""
    values = axis.values
    if len(values) < 3 or values.min() <= 0 or values.max() < 8 * values.min():
        return False
    return bool(
        np.std(np.diff(np.log(values))) / np.log(values.max() / values.min())
        < np.std(np.diff(values)) / np.ptp(values)
    )


def spans_decades(data: xr.DataArray) -> bool:
    positive = data.values[data.values > 0]
    return "probability" in str(data.name) and len(positive) > 0 and positive.max() > 30 * positive.min()


def blank(panel: Axes, reason: str = "no point solved") -> None:
    panel.text(0.5, 0.5, reason, ha="center", va="center", color=GREY, transform=panel.transAxes)


def _edges(axis: xr.DataArray) -> Floats:
    values = np.log(axis.values) if is_logarithmic(axis) else axis.values
    steps = np.diff(values) if len(values) > 1 else np.array([0.1 * abs(values[0]) or 1.0])
    edges = np.concatenate(
        [values[:1] - steps[0] / 2, (values[1:] + values[:-1]) / 2, values[-1:] + steps[-1] / 2]
    )
    return np.exp(edges) if is_logarithmic(axis) else edges


def colour_map(
    panel: Axes, data: xr.DataArray, x: str, y: str, title: str | None = None, **options: Any
) -> None:
    """`data` over two of its axes, with a colour bar. Points that failed stay blank."""
    panel.set(xlabel=label(data[x]), ylabel=label(data[y]))
    if data.isnull().all():
        blank(panel)
        return
    options = {"cmap": "viridis", "norm": LogNorm() if spans_decades(data) else Normalize(), **options}
    mesh = panel.pcolormesh(
        _edges(data[x]), _edges(data[y]), data.transpose(y, x).values, rasterized=True, **options
    )
    panel.figure.colorbar(mesh, ax=panel, label=title or label(data))
    for name, set_scale, set_ticks in (
        (x, panel.set_xscale, panel.set_xticks),
        (y, panel.set_yscale, panel.set_yticks),
    ):
        if is_logarithmic(data[name]):
            set_scale("log")
        elif data.sizes[name] <= 4:
            set_ticks(data[name].values)


def sections(panel: Axes, data: xr.DataArray, x: str, family: str | None = None, most: int = 6) -> None:
    """`data` along the axis `x`, as one curve for each of a few values of `family`."""
    panel.set(xlabel=label(data[x]), ylabel=label(data))
    if data.isnull().all():
        blank(panel)
        return
    curves = [data] if family is None else [data.isel({family: i}) for i in spaced(data.sizes[family], most)]
    for curve, colour in zip(curves, shades(len(curves)), strict=True):
        name = None if family is None else at({family: curve[family]})
        panel.plot(
            curve[x],
            curve,
            color=colour,
            label=name,
            marker="o" if curve.size <= 15 else None,
            markersize=2.5,
        )
    panel.set(
        xscale="log" if is_logarithmic(data[x]) else "linear",
        yscale="log" if spans_decades(data) else "linear",
    )


def legend_below(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels, where it hides no data."""
    entries = {
        name: handle
        for panel in figure.axes
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
