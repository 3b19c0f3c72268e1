"""The schema of a config: its keys, and all that can be checked without compiling the model."""

import math
import reprlib
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from ratetip._checks import suggestion
from ratetip._study.axes import axis_values, number
from ratetip._study.layers import merge_layers

SETTING_AXES = ("D", "y", "x_end")  # every other axis is a parameter of the model
MAX_GRID_POINTS = 1_000_000
_MAX_MISTAKES_SHOWN = 10
_SNAP = 1e-3  # a value of `monte_carlo.at` names the grid value that is this near, relatively

Number = Annotated[float, BeforeValidator(number)]
Count = Annotated[int, BeforeValidator(number), Field(ge=1)]
Axis = Annotated[tuple[float, ...], BeforeValidator(axis_values)]
Name = Annotated[str, AfterValidator(lambda name: unicodedata.normalize("NFKC", name))]  # as Model does


def _positions(given: Any) -> Any:
    if given in (True, "true", "True"):
        raise ValueError("give the positions at which to store it, as in {start: -4, stop: 2, num: 301}")
    return None if given in (False, "false", "False") else given


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in map(str, given):
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'; {_home_of(key, cls)}")
        return given


class TableSection(_Section):
    file: str
    time: str | None = None
    value: str | None = None
    time_units: str | None = None
    sha256: str | None = None


class ModelSection(_Section):
    drift: str
    forcing: str
    parameters: dict[Name, Number] = {}
    x0: Number
    t_span: tuple[Number, Number]
    tables: dict[Name, TableSection] = {}
    settle: bool = False
    units: dict[str, str] = {}


class MonteCarloSection(_Section):
    at: dict[Name, Axis] = {}
    n: Count = 100_000
    seed: Annotated[int, Field(ge=0)] = 0


class Config(_Section):
    output: str = "results"
    model: ModelSection
    grid: dict[Name, Axis]
    x_start: Number | None = None
    x_T: Number | None = None
    tol: Number = 1e-3
    lag: Number | None = None
    dt: Number | None = None
    density: Annotated[Axis | None, BeforeValidator(_positions)] = None
    all_paths: bool = False
    monte_carlo: MonteCarloSection | None = None
    paper: bool = False
    batch_size: Count | None = None

    @property
    def swept(self) -> dict[str, tuple[float, ...]]:
        """The axes that are parameters of the model."""
        return {name: values for name, values in self.grid.items() if name not in SETTING_AXES}

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter of the model, each swept one at the first value of its axis."""
        return {**self.model.parameters, **{name: values[0] for name, values in self.swept.items()}}

    def as_json(self) -> str:
        """The config in full, less the keys that say only where and in what portions it is run."""
        return self.model_dump_json(exclude={"output", "batch_size"}, exclude_none=True)

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if "D" not in self.grid:
            raise ValueError("grid.D is missing; give the noise level, as in `D: 0.01`")
        if self.grid["D"][0] <= 0:
            raise ValueError(f"grid.D must be positive, not {self.grid['D'][0]:g}")
        for name in self.grid:
            if name in SETTING_AXES and name in self.model.parameters:
                raise ValueError(
                    f"model.parameters.{name}: grid.{name} is a setting of the analyses, which expressions "
                    "cannot read; rename the parameter"
                )
        if (size := math.prod(map(len, self.grid.values()))) > MAX_GRID_POINTS:
            raise ValueError(f"grid has {size:,} points, and the limit is {MAX_GRID_POINTS:,}; thin an axis")
        return self

    @model_validator(mode="after")
    def _check_analyses(self) -> Self:
        if "x_end" in self.grid and self.x_start is None:
            raise ValueError("x_start is missing; give the far boundary of the domain, or remove grid.x_end")
        if self.all_paths and self.x_T is None:
            raise ValueError("all_paths needs x_T, the end point of the paths; give it, or remove all_paths")
        if self.monte_carlo and "y" not in self.grid:
            raise ValueError("monte_carlo needs grid.y, the threshold; give it, or remove monte_carlo")
        if self.x_T is None and not {"y", "x_end"} & set(self.grid):
            raise ValueError("there is nothing to compute; give grid.y, or grid.x_end and x_start, or x_T")
        if self.monte_carlo:
            at = self.monte_carlo.at
            self.monte_carlo.at = {name: self._on_grid(name, values) for name, values in at.items()}
        return self

    @model_validator(mode="after")
    def _check_output(self) -> Self:
        if set(self.output) & set("{}<>") or not self.output.isprintable():
            raise ValueError("output must not hold { } < > or a line break, which Snakemake would misread")
        return self

    def _on_grid(self, name: str, values: Sequence[float]) -> tuple[float, ...]:
        axes = [axis for axis in self.grid if axis != "x_end"]
        if name not in axes:
            raise ValueError(f"monte_carlo.at: unknown axis '{name}'; {suggestion(name, axes)}")
        chosen = set()
        for value in values:
            nearest = min((abs(option - value), option) for option in self.grid[name])[1]
            if abs(nearest - value) > _SNAP * abs(value):
                raise ValueError(
                    f"monte_carlo.at.{name}: {value:g} is not on grid.{name}; the nearest is {nearest:.4g}"
                )
            chosen.add(nearest)
        return tuple(sorted(chosen))


def _home_of(key: str, section: type[_Section]) -> str:
    """The remedy for a key that `section` does not have."""
    if section in (Config, ModelSection):
        homes = {"under grid": SETTING_AXES, "under model": ModelSection.model_fields}
        for place, keys in {**homes, "at the top level": Config.model_fields}.items():
            if key in keys:
                return f"it belongs {place}"
    return suggestion(key, section.model_fields)


def _mistake(error: Mapping[str, Any]) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if key == "model.t_span" and error["type"] in ("missing", "tuple_type", "too_long"):
        return f"{key}: give the first and the last time, as in [-10, 10]"
    if error["type"] == "missing":
        return f"{key} is missing; add it (a config with `model` takes nothing from the default)"
    if error["type"] == "value_error":
        text = str(error["ctx"]["error"])
    elif error["type"] in ("model_type", "dict_type"):
        text = f"it must hold keys and values, not {reprlib.repr(error['input'])}"
    else:
        text = f"{error['msg'].replace('Input', 'it', 1)}, not {reprlib.repr(error['input'])}"
    return f"{key}: {text}" if key else text


def parse_config(given: Mapping[str, Any]) -> Config:
    """Check `given` against the schema. One ValueError lists the mistakes."""
    try:
        return Config.model_validate(given)
    except ValidationError as invalid:
        mistakes = dict.fromkeys(map(_mistake, invalid.errors()[:_MAX_MISTAKES_SHOWN]))
        raise ValueError("\n".join(mistakes)) from None


def load_config(files: Sequence[Path], overrides: Mapping[str, Any]) -> tuple[Config, Path]:
    """The config that `files` and `overrides` make, and the folder that its tables are relative to."""
    given, folder = merge_layers(files, overrides)
    return parse_config(given), folder
