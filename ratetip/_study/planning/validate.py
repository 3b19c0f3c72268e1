"""Checks of a config against its model, at every combination of the swept parameters; and the plan that passes them."""

import itertools
import math
import os
import uuid
from pathlib import Path

import numpy as np

from ratetip._analyses import analyses
from ratetip._analyses._base import Analysis
from ratetip._cautions import collected
from ratetip._checks import D_FROM_SIGMA, suggestion
from ratetip._config.scenarios import folders, overridden
from ratetip._config.schema import SETTING_AXES, Config
from ratetip._datasets.labelling import labels_and_units
from ratetip._jit import note_of
from ratetip._model import settings
from ratetip._model.model import system_of
from ratetip._model.prototype import prototype
from ratetip._model.system import System
from ratetip._study.planning.config import StudyConfig
from ratetip._study.planning.models import model_from_config
from ratetip._study.planning.plan import Plan, TableData
from ratetip._study.planning.scenarios import about, scenario_configs
from ratetip._study.store.receipts import file_hash


def checked_plan(config: StudyConfig, folder: Path) -> Plan:
    """A plan without batches yet, for a config that every solver will accept. Nothing is written."""
    if not config.scenarios:
        return _plain_plan(config, folder, is_alone=True)
    configs, places = scenario_configs(config), folders(config.scenarios)
    parts: dict[str, Plan] = {}
    for name, own in configs.items():
        with about(name):
            parts[name] = _plain_plan(own, folder, is_alone=False)
        parts[name].folder = places[name]
        hashes = {key: {"sha256": table.sha256} for key, table in own.model.tables.items()}
        config.scenarios[name] = overridden(config.scenarios[name], {"tables": hashes} if hashes else {})
    systems = [part.system() for part in parts.values()]
    _check_axes_are_read(config, systems[0], set.intersection(*(set(one.program.unused) for one in systems)))
    common = set.intersection(*(set(part.warnings) for part in parts.values()))
    each = (text if text in common else f"in {name}: {text}" for name, part in parts.items() for text in part.warnings)
    told = list(dict.fromkeys(each))
    typical = next(iter(parts.values())).model_dump(include={"times", "landmarks", "labels", "units", "coordinates"})
    return Plan(run=_new_run(), config=config, scenarios=parts, tables={}, warnings=told, **typical)


def _new_run() -> str:
    return uuid.uuid4().hex[:12]


def _plain_plan(config: StudyConfig, folder: Path, is_alone: bool) -> Plan:
    """A scenario, which is not alone, need not read every axis of the grid."""
    try:
        with collected() as remarks:
            model = model_from_config(config, folder)
    except ValueError as error:
        first = {name: values[0] for name, values in config.swept.items()}
        is_of_the_point = str(error).startswith("x0") or " t = " in str(error)  # and not of the text
        raise ValueError(f"model: {error}{_located(first) * is_of_the_point}") from None
    system = system_of(model)
    if is_alone:
        _check_axes_are_read(config, system, set(system.program.unused))
    _validate(config, system)
    tables = {}
    for name, table in config.model.tables.items():
        from ratetip._tables.read import describe  # and with it pandas, which only a table needs

        table.sha256 = file_hash(table.path(folder))
        data = model.tables[name].sortby("t")
        tables[name] = TableData(t=data["t"].values.tolist(), values=data.values.tolist(), reading=describe(data))
    labels, units = labels_and_units(system, model.units)
    return Plan(
        run=_new_run(),
        config=config,
        tables=tables,
        warnings=remarks,
        times=len(system.output_times(config.dt)),
        landmarks=len(system.landmarks),
        labels={dim: list(names) for dim, names in labels.items()},
        units=dict(units),
        coordinates={name: analysis.coordinates(system) for name, analysis in analyses(config).items()},
    )


def compiled(plan: Plan) -> list[str]:
    """The solvers that an earlier study has compiled on this machine."""
    wanted = [(one.kernels, note_of(one.solver_module)) for one in plan.analyses.values()]
    return sorted(
        {solver for solver, _ in wanted} - {solver for solver, note in wanted if not os.access(note, os.F_OK)}
    )


def check_writable(output: Path) -> None:
    """Raise what a run would, without writing anything."""
    for folder, remedy in ((output, "choose another output"), (Path(".snakemake"), "run from another folder")):
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            cause = "is read-only" if nearest.is_dir() else "is no folder"
            raise ValueError(f"cannot write in {folder}, as {nearest} {cause}; {remedy}")


def _validate(config: Config, system: System) -> None:
    settings.tolerance(config.solver_tol)
    if config.paper and not _is_prototype(system):
        raise ValueError("paper: true draws the figures of the paper's own model; for another, remove that key")
    settings.lag_time(system, config.lag, config.dt)
    wanted = list(analyses(config).values())
    for analysis in wanted:
        if analysis.needs_tipped:
            settings.needs_tipped(system, analysis.name)
    for values in itertools.product(*config.swept.values()):
        changes = dict(zip(config.swept, values, strict=True))
        try:
            _check_point(wanted, system.with_parameters(changes))
        except ValueError as error:
            raise ValueError(f"{error}{_located(changes)}") from None


def _is_prototype(system: System) -> bool:
    """Whether the model is the paper's, however it is spelt, for some epsilon and lam_max."""
    if system.size > 1 or system.parameters.keys() != {"epsilon", "lam_max"}:
        return False
    own = system_of(prototype(**system.parameters))
    x, t = np.linspace(-6, 4, 7)[:, None], np.linspace(own.t0, own.t1, 41)
    return bool(np.allclose(system.f(x, t), own.f(x, t), rtol=1e-9, atol=1e-9))


def _located(parameters: dict[str, float]) -> str:
    """Where on the grid a mistake was found, to end its message."""
    shown = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
    return f" (at {shown})" if shown else ""


def _check_axes_are_read(config: Config, system: System, unused: set[str]) -> None:
    for name in config.swept:
        if name in type(config).model_fields or name in type(config.model).model_fields:
            remedy = f"the setting {name} takes one value, and cannot be an axis"
        elif name == "sigma":
            remedy = D_FROM_SIGMA
        else:
            remedy = suggestion(name, [*SETTING_AXES, *(set(system.parameters) - unused)])
        if name in unused:
            raise ValueError(f"grid.{name}: no expression of the model has a parameter '{name}'; {remedy}")


def _check_point(wanted: list[Analysis], system: System) -> None:
    sides: dict[str, float] = {}
    for analysis in wanted:
        analysis.check(system)
        sides |= analysis.sides(system)
    if len({math.copysign(1, side) for side in sides.values()}) > 1:
        ways = ", ".join(f"{key} {'upwards' if side > 0 else 'downwards'}" for key, side in sorted(sides.items()))
        raise ValueError(
            f"one setting is on the wrong side of x0 = {system.x0:g}: escape runs by {ways}; "
            "put them all on the tipping side"
        )
