"""The words on a figure: short names for variables, their units, and the values that are held."""

import re

import xarray as xr

_NAMES = {
    "epsilon": "ε",
    "t": "time t",
    "time": "time t",
    "x": "state x",
    "position": "state x",
    "lam": "forcing λ",
    "t_peak": "time of peak escape rate",
    "T_end": r"end time $T_\mathrm{end}$",
    "t_cross": r"crossing time $t_\mathrm{cross}$",
    "t_threshold": "path's time at threshold",
    "M": "M = log F",
    "domain_escape_probability": "escape probability, domain",
    "delay_peak": "delay of the rate's peak",
    "delay_cross": "delay at the separatrix",
    "delay_variance_onset": "delay of variance onset",
    "delay_threshold_after_peak": "path's time less peak time",
}


def symbol(axis: xr.DataArray) -> str:
    """The name of a coordinate, as it was typed in the config."""
    name = str(axis.name).removeprefix("parameter_")
    return "ε" if name == "epsilon" else name


def units(data: xr.DataArray) -> str:
    """As the dataset gives them, with "year-1" set as a power; nothing for a pure number."""
    text = str(data.attrs.get("units", "1")).replace("$", r"\$")
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "^")
    return "" if text == "1" else re.sub(r"(?<=[A-Za-z)])\^?-?\d+\b", lambda m: m[0].translate(raised), text)


def label(data: xr.DataArray, gap: str = " ") -> str:
    name = str(data.name)
    is_axis = name in data.coords and name not in ("t", "position")
    words = symbol(data) if is_axis else _NAMES.get(name, name.replace("_", " "))
    return f"{words}{gap}({units(data)})" if units(data) else words


def numbers(values: list[float]) -> list[str]:
    """Three digits, or as many as tell the values apart and keep whole numbers whole."""
    for digits in range(3, 17):
        texts = [f"{value:.{digits}g}" for value in values]
        if len(set(texts)) == len(set(values)) and not (digits < 6 and any("e+" in text for text in texts)):
            break
    return texts


def held(data: xr.DataArray | xr.Dataset) -> str:
    """The values at which `data` was sliced, and the settings it was solved with."""
    fixed = [coordinate for coordinate in data.coords.values() if coordinate.ndim == 0]
    return ", ".join(f"{symbol(one)} = {_short(float(one))} {units(one)}".strip() for one in fixed)


def _short(value: float) -> str:
    """In full if a person could have typed it."""
    return f"{value:g}" if float(f"{value:g}") == value else f"{value:.4g}"
