"""What an analysis declares. Declaring imports no solver and no plotting library: both are named as text."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ratetip._analyses._grid import Axes, Grid
from ratetip._config.schema import Config
from ratetip._datasets.labelling import Labels, kept
from ratetip._types import Result
from ratetip._variables import LABELS, Variable, Variables, describe

if TYPE_CHECKING:
    import xarray as xr

    from ratetip._model.system import System

Scalars = dict[str, "xr.DataArray"]
Point = tuple["System", dict[str, float]]  # the model at the point's parameters, and its values on the other axes

_SHORT = (*LABELS, "y", "quantile", "root", "event")  # dimensions along which results still count as scalars


def resolve(entry: str) -> Callable[..., Any]:
    """The function that "module:function" names."""
    module, function = entry.split(":")
    return getattr(import_module(module), function)


class Figure(NamedTuple):
    """Drawn as `function(sources, *arguments)`, where `sources` gives the datasets by name.

    It returns a `Sheet`, or None if there is nothing to show.
    """

    name: str  # of its files
    function: str  # as "module:function"
    arguments: tuple[str, ...] = ()
    compares: bool = False  # whether it is also drawn of all scenarios together, from datasets along `scenario`

    @property
    def caption(self) -> str:
        """The name of its file in workflow/report/."""
        return self.function.partition(":")[2]


class Analysis:
    """One dataset of a study. A subclass overrides what it needs."""

    name: ClassVar[str]  # of the dataset and its rules
    title: ClassVar[str]
    rank: ClassVar[int]  # a lower one is listed first, and its figure opened first
    asked_by: ClassVar[str]  # the keys that ask for it; none if it comes with another
    keys: ClassVar[Any] = Config  # the config with the keys that it adds
    needs_tipped: ClassVar[bool] = False
    axes: tuple[str, ...] = ("D",)  # the settings under `grid` that its solver takes
    solver: str  # as "module:function"; a point is solved again when that module, or this one, changes
    variables: Variables = MappingProxyType({})  # of its results and its summary, beyond those of `_variables.py`
    along: tuple[str, ...] = ()  # leading dimensions of every result, whose lengths may differ between points
    of_the_model: tuple[str, ...] = ()  # results that the setting axes have no bearing on, and that lack them
    samples: bool = False  # whether its solver is the sampler
    at_once: int = 1  # how many points `solve` is given together
    accuracy: float = 1e-10  # relative, of a series that has no error estimate; it is stored to a little more
    shown: tuple[str, ...] = ()  # the variables of its summary that maps and cross-sections draw

    def __init__(self, config: Any) -> None:
        self.config = config
        self.planned: dict[str, Any] = {}  # what `coordinates` gave, once there is a plan
        self.scratch = Path()  # while it solves, a folder that the run's jobs share

    # Planning

    def wanted(self) -> bool:
        raise NotImplementedError

    def prepare(self, folder: Path) -> None:
        """Complete the config as it is loaded, from the files that it names in `folder`. It may raise a ValueError."""

    def parameter_axes(self) -> Axes:
        return self.config.swept

    def setting_axes(self) -> Axes:
        return {name: self.config.grid[name] for name in self.axes}

    @cached_property
    def grid(self) -> Grid:
        return Grid({**self.parameter_axes(), **self.setting_axes()}, self.config.model.parameters)

    def settings(self) -> dict[str, Any]:
        """The solver's arguments that are the same at every point."""
        return {}

    def check(self, system: System) -> None:
        """Raise a ValueError for what the solver would refuse. It is called at every combination of parameters."""

    def varied(self) -> Collection[str]:
        """The parameters whose values it draws or fits itself, so that no scenario may set them."""
        return ()

    def sides(self, system: System) -> dict[str, float]:
        """For each of its keys that says which way escape runs, a number with that sign. All must agree."""
        return {}

    def seconds(self) -> float:
        """Roughly how long a point takes on one core, if the forcing is plain. It sizes batches and estimates."""
        raise NotImplementedError

    def values(self, times: int) -> int:
        """Roughly how many numbers a point holds, if there are so many output times."""
        raise NotImplementedError

    # Solving

    @property
    def solver_module(self) -> str:
        return self.solver.partition(":")[0]

    @property
    def kernels(self) -> str:
        """The package of its solver. Analyses that share one are compiled by one job."""
        return self.solver_module.removeprefix("ratetip._solvers.").removeprefix("ratetip._").split(".")[0]

    def warm_up(self) -> None:
        """Compile the solver, by an easy point of any model: kernels serve them all."""
        raise NotImplementedError

    def solve(self, points: Sequence[Point]) -> list[Result]:
        return [resolve(self.solver)(system, **own, **self.settings()) for system, own in points]

    # The dataset

    def describe(self, name: str, labels: Labels | None = None) -> Variable:
        """With its dimensions in the result of one point; given the `labels`, less those that have one entry."""
        variable = describe(name, self.variables)
        dims = variable.dims if variable.dims == (name,) else (*self.along, *variable.dims)
        return variable._replace(dims=kept(dims, labels or {}))

    def is_series(self, name: str) -> bool:
        """Whether a result is too long for the summary."""
        return not set(self.describe(name).dims) <= {*_SHORT, *self.along}

    def coordinates(self, system: System) -> dict[str, Any]:
        """Numbers, and lists of them, that label the dataset and are not among the results."""
        return {}

    def attributes(self) -> dict[str, Any]:
        """Of the file, beyond those that every file has."""
        return {}

    def units(self, name: str) -> str | None:
        """Of a result, if they do not follow from those of the state, the time and the forcing."""
        return None

    def extend(self, system: Callable[[], System], result: Result) -> Result:
        """What follows cheaply from a stored result and the config, and so is not stored."""
        return {}

    # After it

    def summary(self, scalars: Scalars) -> Scalars:
        """Its part of summary.nc, from those variables of its dataset that are no series."""
        return scalars

    def derived(self, summary: Scalars) -> Scalars:
        """What it adds to the summary once every analysis has given its part."""
        return {}

    def findings(self, dataset: xr.Dataset, rows: int) -> list[str]:
        """Lines for the end of a run. With more points than `rows`, ranges take the place of a table."""
        return []

    def figures(self) -> list[Figure]:
        return []
