"""The study as the rules see it: its batches, its tasks and its targets."""

import json
import math
import shutil
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple

import ratetip
from ratetip._fingerprint import source_hash
from ratetip._study.planning.batches import add_batches
from ratetip._study.planning.config import load_config
from ratetip._study.planning.plan import ENVIRONMENT_VARIABLE, Call, Plan, digest
from ratetip._study.store.lock import lock
from ratetip._study.store.receipts import withdraw
from ratetip._study.terminal.outcome import FINDINGS

_JOB_MB = 800  # a job stays under 500, and Slurm counts two Snakemake processes of 125 beside it
_START_MINUTES = 5  # for imports from a slow file system, and compiling on a new kind of processor
_SLACK = 5  # times the expected work, for slower nodes and harder models
_COLLATED_VALUES_PER_SECOND = 1e7
_SHELL_CHARACTERS = "$`'\"\\;&|()*?!#"
URGENT = 100  # a priority above that of any batch
START_SECONDS = 0.7  # of any job


def minutes(seconds: float, attempt: int) -> int:
    """The run time to ask a scheduler for. Like the memory, it doubles with each attempt."""
    return math.ceil(_START_MINUTES + _SLACK * seconds / 60) * 2 ** (attempt - 1)


def memory(wildcards: Any, attempt: int) -> int:
    return _JOB_MB * 2 ** (attempt - 1)


class Shown(NamedTuple):
    """How a file appears in Snakemake's report."""

    caption: Path
    category: str


class Task(NamedTuple):
    """A job that writes files for the user."""

    name: str
    rule: str
    key: str  # the hash of all that it depends on
    input: list[str]
    files: list[str]  # relative to the output folder
    output: list[str]  # those, and last its receipt
    shown: Mapping[str, Shown]
    seconds: float
    threads: int
    priority: int

    @property
    def runtime(self) -> Callable[..., int]:
        return lambda wildcards, attempt: minutes(self.seconds, attempt)


class Study:
    def __init__(self, plan: Plan, held: IO[str] | None = None) -> None:
        self.plan, self.config, self.output, self.held = plan, plan.config, plan.output, held
        self.tasks: dict[str, Task] = {}
        self.words: Sequence[str] = ()  # of the command, among which are its targets
        self.first = ["summary.nc"]  # the files to open, the best one first
        self.datasets = {name: self._collation(name) for name in plan.analyses}
        self.datasets["summary"] = self.task(
            "summary",
            f"ratetip._study.datasets.summary:{'summarise_scenarios' if plan.scenarios else 'summarise'}",
            self._of_each("summary.nc", FINDINGS),
            [*self.tasks.values()],
        )

    @classmethod
    def load(
        cls,
        files: Sequence[Path],
        overrides: Mapping[str, Any],
        *,
        home: Path = Path(),
        queued: bool = False,
        dry_run: bool = False,
        variable: str = ENVIRONMENT_VARIABLE,
    ) -> "Study":
        """Check the config, lock its output folder unless `dry_run`, and plan what is left to do.

        The tables of a model in `overrides` are relative to `home`. The environment's `variable` leads to the plan.
        """
        config, folder = load_config(files, overrides, home)
        from ratetip._study.planning.validate import checked_plan, compiled  # slow to import; a typo need not wait

        plan = checked_plan(config, folder)
        plan.queued, plan.compiled = queued, [] if queued else compiled(plan)
        held = None if dry_run else lock(plan.state / "lock", plan.output)
        add_batches(plan)
        plan.announce(variable)
        return cls(plan, held)

    def task(
        self,
        name: str,
        entry: str,
        files: Sequence[str] | None,
        needs: Sequence[Task] = (),
        *,
        rule: str | None = None,
        arguments: Mapping[str, Any] | None = None,
        modules: Sequence[str] = (),
        batches: Sequence[Path] = (),
        shown: Mapping[str, Shown] | None = None,
        seconds: float = 0.5,
        threads: int = 1,
        reads_config: bool = True,
        compiled: Sequence[str] = (),
    ) -> Task:
        """Add a target, remade when the config, its code, its arguments or a task that it needs changes.

        Args:
            name: unique in the study; it names the log, and the rule unless `rule` does.
            entry: "module:function". The job calls `function(plan, into, **arguments)`, which reads under
                `plan.output` and writes `files` under the empty folder `into`, from where they are published.
            files: relative to the output folder, or None if only the job can tell. They are deleted once a
                later run has no such task.
            needs: the tasks whose files it reads, such as `study.datasets["summary"]`.
            arguments: anything that JSON can hold.
            modules: those that it loads by name.
            batches: the files of solved points that it reads.
            shown: those of its files that go into the report.
            seconds: roughly how long it takes.
            threads: how many cores it can use, outside a cluster.
            reads_config: False if the config has no bearing on its files.
            compiled: the solvers that it calls.
        """
        modules, arguments = [entry.partition(":")[0], *modules], dict(arguments or {})
        code, config = source_hash(*modules), self.config.as_json() if reads_config else None
        sources = [*(task.key for task in needs), *(path.stem for path in batches)]
        key = digest(ratetip.__version__, config, entry, code, arguments, files, sources)
        receipt = self.plan.state / "receipts" / f"{name}-{key}.json"
        if files is None:
            files = list(json.loads(receipt.read_bytes())) if receipt.exists() else self._named(shown or {})
        waits = [] if receipt.exists() else self._compiling(compiled)
        self.plan.calls[name] = Call(entry=entry, modules=modules, code=code, arguments=arguments, receipt=receipt)
        self.tasks[name] = Task(
            name=name,
            rule=rule or name,
            key=key,
            input=[*(path for task in needs for path in task.output), *map(str, [*batches, *waits])],
            files=list(files),
            output=[*(str(self.output / file) for file in files), str(receipt)],
            shown=shown or {},
            seconds=START_SECONDS + seconds,
            priority=URGENT if needs or batches else 0,  # one that waits for nothing fills a gap
            threads=1 if self.plan.queued else threads,
        )
        return self.tasks[name]

    def _named(self, shown: Mapping[str, Shown]) -> list[str]:
        """The files that the command asks for by name, of those shown and their other formats."""
        stems = {self.output / Path(file).with_suffix("") for file in shown}
        named = (Path(word) for word in self.words)
        return [str(path.relative_to(self.output)) for path in named if path.parent / path.stem in stems]

    def _of_each(self, *files: str) -> list[str]:
        """Those of the whole study, and of each scenario."""
        return [*files, *(f"{part.folder}/{file}" for part in self.plan.scenarios.values() for file in files)]

    def _collation(self, name: str) -> Task:
        analysis, solves = self.plan.analyses[name], self.plan.solves[name]
        points = analysis.grid.size * (2 * len(self.plan.scenarios) or 1)  # those of a scenario are written twice
        return self.task(
            name,
            "ratetip._study.datasets." + ("scenarios:collate_scenarios" if self.plan.scenarios else "collate:collate"),
            self._of_each(f"{name}.nc"),
            rule=f"collate_{name}",
            arguments={"name": name},
            modules=[type(analysis).__module__],
            batches=[solves.path(batch) for batch in sorted(solves.batches)],
            seconds=points * analysis.values(self.plan.times) / _COLLATED_VALUES_PER_SECOND,
        )

    def targets(self) -> list[str]:
        return [path for task in self.tasks.values() for path in task.output]

    def log(self, name: str) -> str:
        return str(self.output / "logs" / name)

    def compiled(self, solver: str) -> str:
        """The file which says that `solver` has been compiled."""
        return str(self.plan.scratch / f"{solver}.compiled")

    def _compiling(self, solvers: Sequence[str]) -> list[str]:
        return [
            self.compiled(solver) for solver in solvers if self.plan.compiles_first and solver not in self.plan.compiled
        ]

    @cached_property
    def _new_batches(self) -> Counter[str]:
        """How many each solver has."""
        solves = self.plan.solves
        new = (name for name in solves for batch in solves[name].batches.values() if not batch.stored)
        return Counter(self.plan.analyses[name].kernels for name in new)

    def before_batch(self, analysis: str, batch: str) -> list[str]:
        """A job that is alone with its solver compiles that itself."""
        solver, stored = self.plan.analyses[analysis].kernels, self.plan.solves[analysis].batches[batch].stored
        return [] if stored or self._new_batches[solver] == 1 else self._compiling([solver])

    def priority(self, analysis: str) -> int:
        """The largest dataset is solved first, so that writing it keeps no core waiting at the end."""
        sizes = {name: one.grid.size * one.values(self.plan.times) for name, one in self.plan.analyses.items()}
        return 1 + sum(size < sizes[analysis] for size in sizes.values())

    def batch_seconds(self, analysis: str, batch: str) -> float:
        planned = self.plan.solves[analysis].batches[batch]
        return START_SECONDS + len(planned.numbers) * self.plan.part(planned.part).seconds(analysis)

    def start(self, remote: bool) -> None:
        """Clear away what earlier runs left unfinished or stale, and write the plan for the jobs."""
        if remote and (found := set(str(self.output)) & set(_SHELL_CHARACTERS)):
            raise ValueError(
                f"output must not hold {' '.join(sorted(found))} on a cluster, where Snakemake passes paths "
                "through a shell; rename the folder, or give it relative to the working folder"
            )
        shutil.rmtree(self.plan.scratch.parent, ignore_errors=True)
        withdraw(self.plan.state / "receipts", self.output, [call.receipt for call in self.plan.calls.values()])
        for solves in self.plan.solves.values():
            for name in solves.obsolete:
                (solves.folder / name).unlink(missing_ok=True)
        self.plan.save()
