"""The study as the rules see it: its batches, its tasks and its targets."""

import math
import shlex
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import ratetip
from ratetip._fingerprint import source_hash
from ratetip._study.config import load_config
from ratetip._study.lock import lock
from ratetip._study.plan import Call, Plan, digest
from ratetip._study.receipts import withdraw

# How every rule starts its job; -P keeps the files of the working folder from being imported.
JOB = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}") + " -P -m ratetip._study.job"

_JOB_MB = 800  # a job stays under 500, and Slurm counts two Snakemake processes of 125 beside it
_START_MINUTES = 5  # for imports from a slow file system, and compiling on a new kind of processor
_SLACK = 5  # times the expected work, for slower nodes and harder models
_COLLATED_VALUES_PER_SECOND = 2e6
_SERIES_PER_POINT = 12  # at most
_SHELL_CHARACTERS = "$`'\"\\;&|()*?!#"


def minutes(seconds: float, attempt: int) -> int:
    """The run time to ask a scheduler for. Like the memory, it doubles with each attempt."""
    return math.ceil(_START_MINUTES + _SLACK * seconds / 60) * 2 ** (attempt - 1)


def memory(wildcards: Any, attempt: int) -> int:
    return _JOB_MB * 2 ** (attempt - 1)


class Task(NamedTuple):
    """A job that writes files for the user. Its fields are named after the directives of its rule."""

    name: str
    key: str  # the hash of all that it depends on
    input: list[str]
    files: list[str]
    receipt: str
    log: str
    benchmark: str
    runtime: Callable[..., int]

    @property
    def output(self) -> list[str]:
        return [*self.files, self.receipt]


class Study:
    def __init__(self, plan: Plan, held: IO[str] | None = None) -> None:
        self.plan, self.config, self.output, self._held = plan, plan.config, plan.output, held
        self.tasks: dict[str, Task] = {}
        self.datasets = {name: self._collation(name) for name in plan.analyses}
        summary = self.task("summary", "ratetip._study.summary:summarise", ["summary.nc"], [*self.tasks.values()])
        self.datasets["summary"] = summary

    @classmethod
    def load(
        cls,
        files: Sequence[Path],
        overrides: Mapping[str, Any],
        *,
        queued: bool = False,
        look_only: bool = False,
    ) -> "Study":
        """Check the config, lock its output folder unless `look_only`, and plan what is left to do."""
        config, folder = load_config(files, overrides)
        from ratetip._study.planning import add_batches, checked_plan  # slow to import; a typo need not wait

        plan = checked_plan(config, folder)
        held = None if look_only else lock(plan.state / "lock", plan.output)
        add_batches(plan, queued)
        plan.announce()
        return cls(plan, held)

    def task(
        self,
        name: str,
        entry: str,
        files: Sequence[str],
        needs: Sequence[Task] = (),
        *,
        arguments: Mapping[str, Any] | None = None,
        batches: Sequence[Path] = (),
        seconds: float = 30,
        reads_config: bool = True,
        compiled: Sequence[str] = (),
    ) -> Task:
        """Add a target, remade when the config, its code, its arguments or a task that it needs changes.

        Args:
            name: unique in the study; it names the log.
            entry: "module:function". The job calls `function(plan, into, **arguments)`, which reads under
                `plan.output` and writes `files` under the empty folder `into`, from where they are published.
            files: relative to the output folder. They are deleted once a later run has no such task.
            needs: the tasks whose files it reads, such as `study.datasets["summary"]`.
            arguments: anything that JSON can hold.
            batches: the files of solved points that it reads.
            seconds: roughly how long it takes.
            reads_config: False if the config has no bearing on its files.
            compiled: the solvers that it calls.
        """
        code, arguments = source_hash(entry.partition(":")[0]), dict(arguments or {})
        sources = [*(task.key for task in needs), *sorted({path.parent.name for path in batches})]
        config = self.config.as_json() if reads_config else None
        key = digest(ratetip.__version__, config, entry, code, arguments, files, sources)
        receipt = self.plan.state / "receipts" / f"{name}-{key}.json"
        waits = [] if receipt.exists() else [self.compiled(solver) for solver in compiled]
        self.plan.calls[name] = Call(entry=entry, code=code, arguments=arguments, receipt=receipt)
        self.tasks[name] = Task(
            name=name,
            key=key,
            input=[*(path for task in needs for path in task.output), *map(str, [*batches, *waits])],
            files=[str(self.output / file) for file in files],
            receipt=str(receipt),
            log=self.log(f"{name}.log"),
            benchmark=self.log(f"{name}.tsv"),
            runtime=lambda wildcards, attempt: minutes(seconds, attempt),
        )
        return self.tasks[name]

    def _collation(self, name: str) -> Task:
        solves = self.plan.solves[name]
        series = _SERIES_PER_POINT + len(self.config.density or ())
        crosses = self.plan.analyses[name].solver == "paths" and "y" in self.config.grid
        return self.task(
            name,
            "ratetip._study.collate_paths:collate_paths" if crosses else "ratetip._study.collate:collate",
            [f"{name}.nc"],
            arguments={"name": name},
            batches=[solves.path(batch) for batch in sorted(solves.batches)],
            seconds=self.plan.analyses[name].grid.size * self.plan.times * series / _COLLATED_VALUES_PER_SECOND,
        )

    def targets(self) -> list[str]:
        return [path for task in self.tasks.values() for path in task.output]

    def log(self, name: str) -> str:
        return str(self.output / "logs" / name)

    def compiled(self, solver: str) -> str:
        """The file which says that `solver` has been compiled."""
        return str(self.plan.scratch / f"{solver}.compiled")

    def before_batch(self, analysis: str, batch: str) -> list[str]:
        solver, stored = self.plan.analyses[analysis].solver, self.plan.solves[analysis].batches[batch].stored
        return [] if stored else [self.compiled(solver)]

    def batch_minutes(self, analysis: str, batch: str, attempt: int) -> int:
        points = len(self.plan.solves[analysis].batches[batch].numbers)
        return minutes(points * self.plan.analyses[analysis].seconds, attempt)

    def start(self, remote: bool) -> None:
        """Clear away what earlier runs left unfinished or stale, and write the plan for the jobs."""
        if remote and (found := set(str(self.output)) & set(_SHELL_CHARACTERS)):
            raise ValueError(
                f"output must not hold {' '.join(sorted(found))} on a cluster, where Snakemake passes paths "
                "through a shell; rename the folder, or give it relative to the working folder"
            )
        shutil.rmtree(self.plan.scratch.parent, ignore_errors=True)
        withdraw(self.plan.state / "receipts", self.output, [call.receipt for call in self.plan.calls.values()])
        self.plan.save()
