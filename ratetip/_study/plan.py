"""What one run is to do. It is fixed as the run starts, so that no job reads the config or a table again."""

import hashlib
import json
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

import numpy as np
from pydantic import BaseModel

from ratetip._study.analyses import Analysis, analyses
from ratetip._study.config import Config

if TYPE_CHECKING:
    from ratetip._model.model import Model
    from ratetip._model.system import System

ENVIRONMENT_VARIABLE = "RATETIP_PLAN"  # tells each job, on whichever node, where the plan is
STATE_FOLDER = ".ratetip"

# For every process of a run, before it loads HDF5: its locks fail on some cluster file systems, and no file
# here has a writer and a reader at once.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


class TableData(BaseModel):
    t: list[float]
    values: list[float]


class Batch(BaseModel):
    numbers: list[int]  # of its points on the grid of the analysis
    stored: bool  # by an earlier run


class Solves(BaseModel):
    """The batches that hold the points of one analysis, by name."""

    folder: Path  # named by the hash of all that its points share: model, tables, settings and solver
    code: str  # the hash of the solver
    batches: dict[str, Batch]

    def path(self, batch: str) -> Path:
        return self.folder / f"{batch}.npz"


class Call(BaseModel):
    """A task, as its job runs it: `entry(plan, into, **arguments)`, which writes files under `into`."""

    entry: str  # as "module:function"
    code: str  # the hash of that module
    arguments: dict[str, Any]
    receipt: Path


class Plan(BaseModel):
    run: str  # a name that no other run has
    config: Config
    tables: dict[str, TableData]
    times: int  # how many output times there are
    solves: dict[str, Solves] = {}
    calls: dict[str, Call] = {}

    @cached_property
    def output(self) -> Path:
        return Path(self.config.output).expanduser()

    @cached_property
    def analyses(self) -> dict[str, Analysis]:
        return analyses(self.config)

    @property
    def state(self) -> Path:
        return self.output / STATE_FOLDER

    @property
    def scratch(self) -> Path:
        """For the plan and unfinished files. The next run deletes it, so no job left over can publish."""
        return self.state / "runs" / self.run

    @property
    def lag(self) -> float:
        first, last = self.config.model.t_span
        return self.config.lag or (last - first) / (self.times - 1)

    def model(self) -> "Model":
        """The model at the first value of each axis; `with_parameters` gives the others."""
        import xarray as xr

        from ratetip._study.models import model_with_tables

        tables = {name: xr.DataArray(table.values, [("t", table.t)]) for name, table in self.tables.items()}
        return model_with_tables(self.config, tables)

    def system(self) -> "System":
        """The same as solvers take it, made without importing xarray."""
        from ratetip._model.program import Program, Table
        from ratetip._model.system import System

        model, parameters = self.config.model, self.config.parameters
        tables = [Table(name, "", np.array(data.t), np.array(data.values)) for name, data in self.tables.items()]
        program = Program(model.drift, model.forcing, list(parameters), tables)
        return System(program, parameters, model.x0, model.t_span, model.settle)

    def announce(self) -> None:
        # Percent-encoded, because Snakemake puts the value into a shell command.
        os.environ[ENVIRONMENT_VARIABLE] = quote(str(self.scratch.absolute() / "plan.json"))

    def save(self) -> None:
        self.scratch.mkdir(parents=True)
        (self.scratch / "plan.json").write_text(self.model_dump_json(), encoding="utf-8")

    @classmethod
    def announced(cls) -> "Plan":
        """The plan of the run that started this process."""
        path = Path(unquote(os.environ.get(ENVIRONMENT_VARIABLE, "")))
        if not path.is_file():
            raise ValueError("this job has no plan: a later run has taken over, or --no-hooks was given")
        return cls.model_validate_json(path.read_bytes())
