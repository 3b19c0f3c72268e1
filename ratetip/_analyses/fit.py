"""fit.nc and forecast.nc: the model's parameters from a record, and the risk of tipping after it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from ratetip._analyses._base import Analysis, Figure, Scalars, resolve
from ratetip._analyses._findings import table
from ratetip._analyses._runs import easy_system
from ratetip._config.axes import number
from ratetip._config.layers import NOTHING
from ratetip._config.model import TableSection
from ratetip._config.schema import Config
from ratetip._config.values import Count, Number, Section
from ratetip._cores import available_threads
from ratetip._fitting.variables import CHECKS, DRAWS, FIT, FORECAST
from ratetip._types import Result

if TYPE_CHECKING:
    from collections.abc import Sequence

    import xarray as xr

    from ratetip._analyses._base import Point
    from ratetip._model.system import System

_TABLE = "fitted_record"  # the record joins the model's tables, and so is read, hashed and handed to jobs as they are
_SECONDS, _FORECAST_SECONDS = 15.0, 5.0
_DRAWINGS = "ratetip._figures.drawings.fitted"


def _priors(given: Any) -> Any:
    """A list of names has flat priors."""
    given = [given] if isinstance(given, str) else given
    if isinstance(given, list | tuple):
        return dict.fromkeys(map(str, given))
    if not isinstance(given, Mapping):
        raise ValueError("list the names to fit, as in [a, D], or give each a prior, as in {a: {uniform: [0, 2]}}")
    return {name: None if prior is None or prior in ("flat", *NOTHING) else prior for name, prior in given.items()}


class FitSection(Section):
    series: str | TableSection
    parameters: Annotated[dict[str, Any], BeforeValidator(_priors)]
    D: Number | None = None
    measurement_noise: Number = 0.0
    draws: Count = DRAWS
    seed: Annotated[int, BeforeValidator(number)] = 0


class Keys(Config):
    fit: FitSection | None = None

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if (fit := self.fit) is None:
            return self
        if isinstance(fit.series, TableSection) or fit.series not in self.model.tables:
            self.model.tables[_TABLE] = TableSection(file=fit.series) if isinstance(fit.series, str) else fit.series
            fit.series = _TABLE
        if fit.D is None and len(self.grid.get("D", ())) != 1:
            raise ValueError("fit.D is missing; give the strength of the noise, or a first guess of it")
        for name in fit.parameters.keys() & self.swept.keys():
            raise ValueError(f"'{name}' is both fitted and an axis of the grid; remove one of them")
        return self


class Fit(Analysis):
    name = "fit"
    title = "Estimates from the record, with their 95% intervals"
    rank = 2
    asked_by = "fit"
    keys = Keys
    axes = ()
    solver = "ratetip._fitting.once:fit_once"
    variables = FIT

    def wanted(self) -> bool:
        return self.config.fit is not None

    def varied(self) -> Collection[str]:
        return self.config.fit.parameters.keys()

    def settings(self) -> dict[str, Any]:
        fit = self.config.fit
        return fit.model_dump() | {"D": self.config.grid["D"][0] if fit.D is None else fit.D}

    def _surface(self, system: System) -> Any:
        from ratetip._fitting.problem import surface_of

        own = self.settings()
        (record,) = (one for one in system.equations.tables if one.name == own["series"])
        return surface_of(system, record.t, record.values, own["parameters"], own["D"], own["measurement_noise"])

    def _solved(self, system: System, **settings: Any) -> Result:
        """With the notes on its cautions as the detail, for the job's log."""
        fit = self.config.fit
        result = resolve(self.solver)(self._surface(system), fit.draws, fit.seed, self.scratch, **settings)
        notes = [f"{flag.name}: {note}" for flag, note in result.pop("_notes", {}).items() if note]
        return result | {"detail": "; ".join(filter(None, [result.get("detail"), *notes]))}

    def check(self, system: System) -> None:
        try:
            self._surface(system)
        except ValueError as error:
            raise ValueError(f"fit: {error}") from None

    def coordinates(self, system: System) -> dict[str, Any]:
        return {"parameter": list(self.config.fit.parameters), "check": list(CHECKS)}

    def seconds(self) -> float:
        return _SECONDS

    def values(self, times: int) -> int:
        return self.config.fit.draws * (len(self.config.fit.parameters) + 1) + 3 * times

    def warm_up(self) -> None:
        resolve("ratetip._fitting.run:warm_up")(easy_system())

    def solve(self, points: Sequence[Point]) -> list[Result]:
        return [self._solved(system) for system, _ in points]

    def summary(self, scalars: Scalars) -> Scalars:
        return {name: values for name, values in scalars.items() if not name.startswith("fixed_")}

    def findings(self, dataset: xr.Dataset, rows: int) -> list[str]:
        if "estimate" not in dataset or self.grid.size > 1:
            return table(dataset, {"log_likelihood": "log-likelihood"}, rows)
        point = dataset.squeeze(dataset["status"].dims)
        found = zip(
            *(point[name].values for name in ("parameter", "estimate", "lower", "upper", "rests_on_prior")), strict=True
        )
        return [f"{name}: {_interval(*values)}" for name, *values in found]

    def figures(self) -> list[Figure]:
        return [Figure("fit", f"{_DRAWINGS}:fit")]


def _interval(estimate: float, lower: float, upper: float, rests_on_prior: bool) -> str:
    """To three digits, or enough to show about a thirtieth of the way to the nearer end."""
    near = min((gap for gap in (estimate - lower, upper - estimate) if 0 < gap < math.inf), default=abs(estimate))
    digits = int(np.clip(math.log10(abs(estimate) / near * 30) + 1, 3, 8)) if estimate and near > 0 else 3

    def shown(value: float) -> str:
        return (
            np.format_float_positional(value, digits, fractional=False, trim="-")
            if 1e-4 <= abs(value) < 1e6
            else f"{value:.{digits}g}"
        )

    return f"{shown(estimate)} ({shown(lower)} to {shown(upper)})" + ", rests on its prior" * bool(rests_on_prior)


class Forecast(Fit):
    name = "forecast"
    title = "Risk of tipping after the record"
    rank = 1
    solver = "ratetip._fitting.once:forecast_once"
    variables = FORECAST
    shown = ("escape_probability", "t_mean")

    def wanted(self) -> bool:
        return super().wanted() and self.config.model.tipped is not None

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"tol": self.config.tol or 0.01, "dt": self.config.dt}

    def check(self, system: System) -> None:
        from ratetip._fitting.forecast import check_forecast

        check_forecast(system, list(self.varied()), self._surface(system).likelihood.t[-1])

    def coordinates(self, system: System) -> dict[str, Any]:
        from ratetip._fitting.forecast import of_the_model

        return {"parameter": list(of_the_model(list(self.varied())))}

    def seconds(self) -> float:
        return _FORECAST_SECONDS

    def values(self, times: int) -> int:
        return 20 * times

    def solve(self, points: Sequence[Point]) -> list[Result]:
        own = self.settings()
        D, threads = None if "D" in self.varied() else own["D"], available_threads()
        return [self._solved(system, D=D, tol=own["tol"], threads=threads, dt=own["dt"]) for system, _ in points]

    def findings(self, dataset: xr.Dataset, rows: int) -> list[str]:
        return table(dataset, {"escape_probability": "probability of tipping", "t_mean": "mean time of tipping"}, rows)

    def figures(self) -> list[Figure]:
        return [Figure("forecast", f"{_DRAWINGS}:forecast")]
