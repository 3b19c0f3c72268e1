"""Rate-induced tipping under noise: escape rates, early-warning indicators and most likely paths."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# The module of each public name. It is loaded on first use, so that a script or a job imports only what it needs.
_MODULES = {
    "compare_fits": "ratetip._api.compare_fits",
    "critical_rate": "ratetip._api.critical",
    "critical_rates": "ratetip._api.critical",
    "early_warning": "ratetip._api.early_warning",
    "fit": "ratetip._api.fit",
    "escape": "ratetip._api.fokker_planck",
    "indicators": "ratetip._api.fokker_planck",
    "forecast": "ratetip._api.forecast",
    "instanton": "ratetip._api.instanton",
    "simulate": "ratetip._api.monte_carlo",
    "orbits": "ratetip._api.orbits",
    "optimal_path": "ratetip._api.paths",
    "optimal_paths": "ratetip._api.paths",
    "plot": "ratetip._api.plot",
    "risk": "ratetip._api.risk",
    "tipping": "ratetip._api.tipping",
    "uncertainty": "ratetip._api.uncertainty",
    "warning_skill": "ratetip._api.warning_skill",
    "Model": "ratetip._model.model",
    "prototype": "ratetip._model.prototype",
    "read_table": "ratetip._tables.read",
}

if TYPE_CHECKING:  # the same, for type checkers and editors
    from ratetip._api.compare_fits import compare_fits as compare_fits
    from ratetip._api.critical import critical_rate as critical_rate
    from ratetip._api.critical import critical_rates as critical_rates
    from ratetip._api.early_warning import early_warning as early_warning
    from ratetip._api.fit import fit as fit
    from ratetip._api.fokker_planck import escape as escape
    from ratetip._api.fokker_planck import indicators as indicators
    from ratetip._api.forecast import forecast as forecast
    from ratetip._api.instanton import instanton as instanton
    from ratetip._api.monte_carlo import simulate as simulate
    from ratetip._api.orbits import orbits as orbits
    from ratetip._api.paths import optimal_path as optimal_path
    from ratetip._api.paths import optimal_paths as optimal_paths
    from ratetip._api.plot import plot as plot
    from ratetip._api.risk import risk as risk
    from ratetip._api.tipping import tipping as tipping
    from ratetip._api.uncertainty import uncertainty as uncertainty
    from ratetip._api.warning_skill import warning_skill as warning_skill
    from ratetip._model.model import Model as Model
    from ratetip._model.prototype import prototype as prototype
    from ratetip._tables.read import read_table as read_table
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'ratetip' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
