"""A batch of solved points in one file, written and read a point at a time.

The file is a NumPy .npz. Its member "points" has a row for each point, and the member named by the number of
a row has the result of that point as a record: one record, or a row of them for an analysis with modes.
"""

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ratetip._types import Floats, Result

Records = NDArray[np.void]


def _stacked(arrays: Sequence[Floats]) -> Floats:
    """Arrays of different lengths are padded with NaN."""
    if len({array.shape for array in arrays}) == 1:
        return np.array(arrays)
    padded = np.full((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), np.nan)
    for row, array in zip(padded, arrays, strict=True):
        row[: len(array)] = array
    return padded


def _as_records(solved: Result | Sequence[Result]) -> Records:
    results = [solved] if isinstance(solved, dict) else solved
    arrays = {name: _stacked([np.asarray(result[name]) for result in results]) for name in results[0]}
    records = np.empty(len(results), [(name, data.dtype, data.shape[1:]) for name, data in arrays.items()])
    for name, data in arrays.items():
        records[name] = data
    return records.reshape(()) if isinstance(solved, dict) else records


def write_batch(path: Path, points: Floats, results: Iterable[Result | Sequence[Result]]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("points.npy", "w") as member:
            np.save(member, points)
        for row, result in enumerate(results):
            with archive.open(f"{row}.npy", "w", force_zip64=True) as member:
                np.save(member, _as_records(result), allow_pickle=False)


def read_points(path: Path) -> Floats | None:
    """The points that the file holds, or None if it is damaged."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("points.npy") as member:
            return np.load(member)
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError):
        return None


def read_results(path: Path, rows: Iterable[int]) -> Iterator[Records]:
    with np.load(path) as archive:
        for row in rows:
            try:
                yield archive[str(row)]
            except zipfile.BadZipFile:
                raise OSError(f"{path} is damaged; delete it and run again") from None
