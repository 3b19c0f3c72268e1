"""A dataset of a study as a CF file, which can be filled a point at a time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

import ratetip
from ratetip._study.analyses import dimension
from ratetip._study.config import SETTING_AXES, Config
from ratetip._variables import attributes

FORMAT_VERSION = 1
ABSENT = -1  # in a variable of whole numbers, such as the status of a mode that a point does not have
_CHUNK_VALUES = 2**17  # at most; a megabyte


def provenance(config: Config, title: str) -> dict[str, Any]:
    """The global attributes of every file."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "source": f"ratetip {ratetip.__version__}",
        "history": "Computed by the ratetip workflow from the config in the attribute of that name",
        "references": "Ritchie & Sieber, Early-warning indicators for rate-induced tipping",
        "format_version": np.int32(FORMAT_VERSION),
        "ratetip_version": ratetip.__version__,
        "config": config.as_json(),
    }


class Writer:
    def __init__(self, path: Path, config: Config, title: str) -> None:
        self._units = config.model.units
        self._settings: list[str] = []
        self.file = netCDF4.Dataset(path, "w")
        self.file.setncatts(provenance(config, title))

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *exception: object) -> None:
        self.file.close()

    def axes(self, axes: Mapping[str, ArrayLike]) -> tuple[str, ...]:
        """Add axes of the grid, and return the names of their dimensions."""
        for name, values in axes.items():
            own = {"long_name": f"model parameter {name}", "units": "1"}
            self.coordinate(dimension(name), values, None if name in SETTING_AXES else own)
        return tuple(map(dimension, axes))

    def coordinate(self, name: str, values: ArrayLike, attrs: Mapping[str, Any] | None = None) -> None:
        data = np.asarray(values, dtype=np.int32 if np.asarray(values).dtype.kind == "i" else float)
        self.file.createDimension(name, len(data))
        variable = self.file.createVariable(name, data.dtype, (name,))
        variable.setncatts(attrs or attributes(name, self._units))
        variable[:] = data

    def settings(self, **values: float | None) -> None:
        """Add scalar coordinates, for the variables that follow."""
        for name, value in values.items():
            if value is not None:
                variable = self.file.createVariable(name, float)
                variable.setncatts(attributes(name, self._units))
                variable[...] = value
                self._settings.append(name)

    def variable(self, name: str, dims: Sequence[str], dtype: Any, *, by_point: int = 0, gaps: bool = False) -> Any:
        """Add a variable, compressed in chunks one long in the first `by_point` dimensions."""
        kind = np.int8 if name.endswith("status") else float if np.dtype(dtype).kind == "f" else np.int32
        fill = np.nan if kind is float else ABSENT if gaps else None
        chunks: list[int] = []
        room = _CHUNK_VALUES
        for dim in reversed(dims[by_point:]):
            chunks.insert(0, max(1, min(len(self.file.dimensions[dim]), room)))
            room //= chunks[0]
        variable = self.file.createVariable(
            name,
            kind,
            dims,
            "zlib",
            complevel=1,
            shuffle=True,
            chunksizes=[1] * by_point + chunks,
            fill_value=fill,
        )
        # The default of 16 MB or more for each variable would only hold chunks that are finished.
        variable.set_var_chunk_cache(size=8 * _CHUNK_VALUES)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attributes(name, self._units))
        if self._settings:
            variable.coordinates = " ".join(self._settings)
        return variable

    def whole(self, name: str, dims: Sequence[str], values: Any, *, gaps: bool = False) -> None:
        self.variable(name, dims, values.dtype, gaps=gaps)[...] = values
