"""A record with its fitted model: the profiles and the residuals, the fan of a forecast, and a comparison of fits."""

import math
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from ratetip._figures.data.metadata import named, variables
from ratetip._figures.data.slices import family
from ratetip._figures.data.sources import Sources
from ratetip._figures.layout.labels import known, label, numbers, typeset
from ratetip._figures.layout.sheet import BELOW, PAGE_WIDTH, Box, Sheet, remark
from ratetip._figures.layout.stack import GAP, LEFT, RIGHT, Row, stack
from ratetip._figures.layout.style import BLUE, RED, SKY
from ratetip._figures.layout.ticks import round_ticks
from ratetip._figures.panels import headings, states
from ratetip._figures.panels.curves import with_error
from ratetip._types import Floats

_END = float(ndtri(0.975))
_COLUMNS, _BETWEEN, _HEIGHT = 3, 0.68, 1.15  # of the small panels; inches
_DEEPEST = 5.0  # of the fall of the log-likelihood that is shown
_WIDE = 20  # a profile whose ends differ by this factor gets a logarithmic axis
_DOTS = 3000  # more samples are drawn as a picture, which keeps a PDF small
_GAP = 5  # times a long step between samples: a gap, across which no line is drawn
_LAGS = 30
_GREY = "0.35"


def fit(sources: Sources) -> Sheet | None:
    point = family(sources["fit"])
    if not known(point, "estimate"):
        return None
    sheet, rows = Sheet(), [Row(1.7, partial(_record, point=point))]
    has_residuals = known(point, "residual")
    rows += [Row(0.8, partial(_residuals, point=point))] * has_residuals
    top = stack(sheet, rows, _time(point, point["t_record"].values))
    draws = [partial(_profile, one=point.sel(parameter=name)) for name in point["parameter"].values]
    draws += [
        partial(draw, z=point["residual"].dropna("t").values) for draw in (_quantiles, _correlations) * has_residuals
    ]
    width = (PAGE_WIDTH - RIGHT - LEFT - (_COLUMNS - 1) * _BETWEEN) / _COLUMNS
    for k, draw in enumerate(draws):
        row, column = divmod(k, _COLUMNS)
        down = top + BELOW + GAP + row * (_HEIGHT + BELOW + GAP)
        (ax,) = sheet.add(Box(LEFT + column * (width + _BETWEEN), down, width, _HEIGHT))
        round_ticks(ax.xaxis, 4)
        draw(ax)
    likelihood = typeset(f"{float(point['log_likelihood']):.2f}")
    sheet.heading(f"{int(point['record'].count()):,} samples, log-likelihood {likelihood}", *headings.remarks(point))
    sheet.legend()
    return sheet.finished()


def forecast(sources: Sources) -> Sheet | None:
    point = family(sources["forecast"])
    if not known(point, "survival"):
        return None
    sheet, rows = Sheet(), [Row(2.4, partial(_record, point=point)), Row(1.1, partial(_risk, point=point))]
    stack(sheet, rows, _time(point, np.append(point["t_record"], point["t"])))
    sheet.heading(*headings.of_point(point))
    sheet.legend()
    return sheet.finished()


def comparison(sources: Sources) -> Sheet | None:
    point = sources["comparison"]
    if not known(point, "null_ratio"):
        return None
    sheet, ratios = Sheet(1), point["null_ratio"].values
    (ax,) = sheet.panels
    ax.hist(ratios[np.isfinite(ratios)], "auto", color=SKY, label="null model's records")
    ax.axvline(float(point["log_likelihood_ratio"]), color=RED, label="the record")
    ax.set(xlabel="log-likelihood ratio", ylabel="records")
    sheet.heading(f"p = {headings.measured(point, 'p_value')}", *headings.remarks(point))
    sheet.legend()
    return sheet.finished()


def _time(point: xr.Dataset, values: Floats) -> xr.DataArray:
    return xr.DataArray(values, name="t", attrs=point["t"].attrs)


def _record(ax: Axes, point: xr.Dataset) -> None:
    record = point["record"].dropna("t_record")
    t, shown = record["t_record"].values, record.values
    gaps = np.flatnonzero(np.diff(t) > _GAP * np.quantile(np.diff(t), 0.9)) + 1
    line = np.insert(t, gaps, t[gaps]), np.insert(shown, gaps, np.nan)
    ax.plot(*line, color=_GREY, lw=0.4, label="record", rasterized=record.size > _DOTS)
    if known(point, "state_quantile"):
        fan = point["state_quantile"].dropna("t_fan", how="all")
        for low, alpha in ((0.05, 0.2), (0.25, 0.4)):
            band = fan.sel(quantile=[low, 1 - low], method="nearest").transpose("quantile", ...).values
            words = f"{1 - 2 * low:.0%} of those not yet tipped"
            ax.fill_between(fan["t_fan"], *band, color=BLUE, alpha=alpha, lw=0, label=words)
        shown = np.append(shown, fan)
    margin = 0.15 * np.ptp(shown)
    ax.set(ylim=(shown.min() - margin, shown.max() + margin), ylabel=label(named(point, variables(point)[0], "state")))
    if known(point, "equilibrium"):
        lines = point[["equilibrium", "stable"]].rename(t_model="t").transpose("branch", "t")
        states.equilibria(ax, lines, lines["t"].values, lines["equilibrium"].values)


def _risk(ax: Axes, point: xr.Dataset) -> None:
    point = point.assign(tipped=1 - point["survival"], tipped_error=point["survival_error"])
    if known(point, "survival_quantile"):
        band = 1 - point["survival_quantile"].sel(quantile=[0.05, 0.95], method="nearest").transpose("quantile", "t")
        ax.fill_between(point["t"], *band.values, color=RED, alpha=0.12, lw=0, label="90% of the draws")
    with_error(ax, point, "tipped", color=RED)
    ax.set(ylabel="probability of\nhaving tipped", ylim=(0, None))


def _residuals(ax: Axes, point: xr.Dataset) -> None:
    ax.axhspan(-_END, _END, color=SKY, alpha=0.25, lw=0)
    ax.plot(point["t"], point["residual"], ".", color=_GREY, ms=1.5, rasterized=point.sizes["t"] > _DOTS)
    ax.set(ylabel="residual")


def _profile(ax: Axes, one: xr.Dataset) -> None:
    known_points = one[["profile_value", "profile_log_likelihood"]].dropna("profile_point")
    x, first = np.unique(known_points["profile_value"].values, return_index=True)
    fall = np.minimum(known_points["profile_log_likelihood"].values[first] - float(one["log_likelihood"]), 0)
    estimate, lower, upper = (float(one[name]) for name in ("estimate", "lower", "upper"))
    is_wide = x[0] > 0 and x[-1] > _WIDE * x[0]
    if len(x) > 1:
        # The signed root of the fall is nearly straight, so few points give a true curve.
        there, back = (np.log, np.exp) if is_wide else (np.asarray, np.asarray)
        between = np.linspace(there(x[0]), there(x[-1]), 200)
        root = PchipInterpolator(there(x), np.sign(x - estimate) * np.sqrt(-fall))(between)
        ax.plot(back(between), -(root**2), color=BLUE)
    ax.plot(x, fall, "o", color=BLUE, ms=2)
    ax.axhline(-(_END**2) / 2, color=RED, lw=0.6, ls=":", label="95% level")
    if is_wide:
        ax.set_xscale("log")
    ax.set(
        xlabel=label(named(one, str(one["parameter"].item()))), ylabel="profile log-likelihood", ylim=(-_DEEPEST, 0.3)
    )
    ends = (
        typeset(text) if math.isfinite(end) else "open"
        for end, text in zip((lower, upper), _rounded(lower, upper), strict=True)
    )
    remark(ax, " to ".join(ends))


def _rounded(*values: float) -> list[str]:
    """To three digits, or as many as show the tenth of their difference."""
    low, high = (value if math.isfinite(value) else 0.0 for value in values)
    digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) + 1, 3) if high > low else 3
    return numbers([float(f"{value:.{digits}g}") for value in (low, high)], digits)


def _quantiles(ax: Axes, z: Floats) -> None:
    expected = ndtri((np.arange(len(z)) + 0.5) / len(z))
    ax.axline((0, 0), slope=1, color=SKY, lw=1)
    ax.plot(expected, np.sort(z), ".", color=_GREY, ms=1.5, rasterized=len(z) > _DOTS)
    ax.set(xlabel="normal quantile", ylabel="residual")


def _correlations(ax: Axes, z: Floats) -> None:
    lags, z = np.arange(1, max(min(_LAGS, len(z) // 4), 1) + 1), z - z.mean()
    ax.axhspan(
        -_END / np.sqrt(len(z)), _END / np.sqrt(len(z)), color=SKY, alpha=0.25, lw=0, label="95% if the model is right"
    )
    ax.vlines(lags, 0, [z[lag:] @ z[:-lag] / (z @ z) for lag in lags], color=_GREY, lw=1)
    ax.set(xlabel="lag (samples)", ylabel="residuals' correlation")
