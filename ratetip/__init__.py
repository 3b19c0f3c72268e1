"""Rate-induced tipping under noise: escape rates, early-warning indicators and most likely paths."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ratetip._api.critical import critical_rate
    from ratetip._api.fokker_planck import escape, indicators
    from ratetip._api.monte_carlo import simulate
    from ratetip._api.paths import optimal_path, optimal_paths
    from ratetip._api.prototype import prototype
    from ratetip._model.model import Model
    from ratetip._tables.read import read_table

__version__ = "0.1.0"

__all__ = [
    "Model",
    "critical_rate",
    "escape",
    "indicators",
    "optimal_path",
    "optimal_paths",
    "prototype",
    "read_table",
    "simulate",
]

# Loaded on first use, so that the command line and each job import only what they need.
_HOMES = {
    "Model": "_model.model",
    "critical_rate": "_api.critical",
    "escape": "_api.fokker_planck",
    "indicators": "_api.fokker_planck",
    "optimal_path": "_api.paths",
    "optimal_paths": "_api.paths",
    "prototype": "_api.prototype",
    "read_table": "_tables.read",
    "simulate": "_api.monte_carlo",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ratetip' has no attribute {name!r}")
    return getattr(import_module(f"ratetip.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
