"""From a config to a plan: check it, see which points are stored, and put the others into batches."""

import math
import uuid
from pathlib import Path

import numpy as np

from ratetip._fingerprint import source_hash
from ratetip._model.model import system_of
from ratetip._study.analyses import SOLVERS, Analysis
from ratetip._study.config import Config
from ratetip._study.models import model_from_config, table_path
from ratetip._study.plan import Batch, Plan, Solves, TableData, digest
from ratetip._study.receipts import file_hash
from ratetip._study.store import read_points
from ratetip._study.validate import located, validate

# The work in a batch unless `batch_size` is given. A job takes a second to start, and a minute in a queue.
LOCAL_BATCH_SECONDS = 15
QUEUE_BATCH_SECONDS = 180


def checked_plan(config: Config, folder: Path) -> Plan:
    """A plan without batches yet, for a config that every solver will accept. Nothing is written."""
    try:
        model = model_from_config(config, folder)
    except ValueError as error:
        first = {name: values[0] for name, values in config.swept.items()}
        raise ValueError(f"model: {error}{located(first) if str(error).startswith('x0') else ''}") from None
    system = system_of(model)
    validate(config, system)
    tables = {}
    for name, table in config.model.tables.items():
        table.sha256 = file_hash(table_path(table, folder))
        data = model.tables[name].sortby("t")
        tables[name] = TableData(t=data["t"].values.tolist(), values=data.values.tolist())
    return Plan(run=uuid.uuid4().hex[:12], config=config, tables=tables, times=len(system.output_times(config.dt)))


def add_batches(plan: Plan, queued: bool) -> None:
    model = plan.config.model.model_dump(include={"drift", "forcing", "x0", "t_span", "settle"})
    tables = digest(sorted((name, table.t, table.values) for name, table in plan.tables.items()))
    for name, analysis in plan.analyses.items():
        code = source_hash(SOLVERS[analysis.solver])
        shared = digest(
            model, tables, analysis.grid.columns, analysis.settings, code, source_hash("ratetip._study.store")
        )
        solves = Solves(folder=plan.state / "points" / name / shared, code=code, batches={})
        seconds = QUEUE_BATCH_SECONDS if queued else LOCAL_BATCH_SECONDS
        _fill(solves, analysis, plan.config.batch_size or _even_size(analysis, seconds))
        plan.solves[name] = solves


def _even_size(analysis: Analysis, seconds: float) -> int:
    """From the whole grid, not what is left, so that a resumed run forms the batches of an unbroken one."""
    jobs = math.ceil(analysis.grid.size * analysis.seconds / seconds)
    return math.ceil(analysis.grid.size / jobs)


def _fill(solves: Solves, analysis: Analysis, size: int) -> None:
    grid = analysis.grid
    missing = np.ones(grid.size, dtype=bool)
    for path in sorted(solves.folder.glob("*.npz")):
        points = read_points(path)
        if points is None:
            path.unlink()
            continue
        numbers = grid.numbers(points)
        numbers = numbers[(numbers >= 0) & missing[numbers]]
        if len(numbers):
            missing[numbers] = False
            solves.batches[path.stem] = Batch(numbers=numbers.tolist(), stored=True)
    left = np.flatnonzero(missing)
    for start in range(0, len(left), size):
        numbers = left[start : start + size]
        name = digest(solves.folder.name, grid.points(numbers).tolist())
        # A forced rerun keeps a batch's name but only its points still on the grid, so a name may be taken.
        while solves.path(name).exists():
            name = digest(name)
        solves.batches[name] = Batch(numbers=numbers.tolist(), stored=False)
