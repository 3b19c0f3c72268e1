"""A few lines on a finished study: where its results are, and how many points failed and why."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from ratetip._status import Status

DONE = "done:"  # starts the last line in the log of a job that succeeded
_MAX_LOGS_SHOWN = 5


def _statuses(path: Path) -> Counter[int]:
    """How many points have each status. A point with several modes counts once, and fails if one does."""
    import netCDF4

    with netCDF4.Dataset(path) as dataset:
        status = dataset["status"]
        codes = status[...].max(axis=-1) if "mode" in status.dimensions else status[...]
    return Counter(codes.compressed().tolist())


def failures(output: Path, analyses: Iterable[str]) -> list[str]:
    """One line for each analysis and cause. An analysis that was not asked of Snakemake has none."""
    lines = []
    for name in analyses:
        counts = _statuses(output / f"{name}.nc") if (output / f"{name}.nc").is_file() else Counter()
        for code in sorted(counts.keys() - {Status.ok}):
            status = Status(code)
            lines.append(f"{name}: {counts[code]} of {counts.total()} points {status.name}: {status.explanation}")
    return lines


def failed_jobs(output: Path, since: float) -> list[str]:
    """The logs of some jobs that began after the time `since` and did not succeed, each with its last line."""
    lines = []
    for log in sorted(output.glob("logs/**/*.log")):
        if log.stat().st_mtime >= since:
            last = log.read_text(errors="replace").strip().rpartition("\n")[2]
            if not last.startswith(DONE):
                lines.append(f"{log}: {last or 'the job was stopped'}")
    return lines[:_MAX_LOGS_SHOWN]


def outcome(output: Path, analyses: Iterable[str]) -> list[str]:
    done = [name for name in analyses if (output / f"{name}.nc").is_file()]
    counts = sum((_statuses(output / f"{name}.nc") for name in done), Counter[int]())
    names = [*(f"{name}.nc" for name in (*done, "summary")), "figures/", "claims.md"]
    present = ", ".join(name for name in names if (output / name).exists())
    return [
        f"Results are in {output.absolute()}: {present}",
        f"Points: {counts[Status.ok]} solved, {counts.total() - counts[Status.ok]} failed.",
        *(f"  {line}" for line in failures(output, done)),
    ]
