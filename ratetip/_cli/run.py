"""`ratetip run`: Snakemake on the shipped Snakefile, and then a few lines on the outcome.

Snakemake runs in this process, so that killing `ratetip run` leaves no scheduler behind to hold the lock.
"""

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from ratetip._study.analyses import analyses
from ratetip._study.bundle import PROFILES, SNAKEFILE
from ratetip._study.config import Config, load_config
from ratetip._study.outcome import failed_jobs, outcome

_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")
# Options with which Snakemake only shows or tidies something, so that there is no outcome to tell.
_NOT_A_RUN = (
    "dryrun touch dag rulegraph filegraph d3dag summary detailed_summary list_rules list_target_rules lint "
    "unlock delete_all_output"
)


def run(argv: Sequence[str], default: Sequence[Path]) -> int:
    named = [Path(argv[0])] if argv and not argv[0].startswith("-") else []
    options = _with_shipped_profiles(argv[len(named) :])

    from snakemake import cli

    shipped = ["--snakefile", str(SNAKEFILE), "--workflow-profile", str(PROFILES / "default")]
    parser, arguments = cli.parse_args([*shipped, *options])
    # A config that follows an option has been taken for a target.
    named += [Path(target) for target in arguments.targets if target.endswith(_CONFIG_SUFFIXES)]
    arguments.targets = [target for target in arguments.targets if not target.endswith(_CONFIG_SUFFIXES)]
    arguments.configfile = [*named, *(arguments.configfile or ())] or list(default)
    config, _ = load_config(arguments.configfile, cli.parse_config(arguments.config))
    _set_defaults(arguments)
    began = time.time()
    try:
        succeeded = cli.args_to_api(arguments, parser)
    except Exception as error:  # as `snakemake` itself does
        cli.print_exception(error)
        return 1
    if not any(getattr(arguments, option) for option in _NOT_A_RUN.split()):
        _tell(config, arguments, succeeded, began)
    return 0 if succeeded else 1


def _with_shipped_profiles(options: Sequence[str]) -> list[str]:
    """Let `--profile slurm` mean ours, unless there is such a folder here."""
    words = [
        word for option in options for word in (option.split("=", 1) if option.startswith("--profile=") else [option])
    ]
    shipped = {
        spelling: str(profile)
        for profile in PROFILES.iterdir()
        for spelling in (profile.name, f"workflow/profiles/{profile.name}")
        if not Path(spelling).exists()
    }
    return [
        shipped.get(word, word) if before == "--profile" else word
        for before, word in zip(["", *words], words, strict=False)
    ]


def _set_defaults(arguments: Namespace) -> None:
    from snakemake.settings.enums import Quietness
    from snakemake.utils import available_cpu_count

    if arguments.cores is None and arguments.jobs is None:
        arguments.cores = available_cpu_count()
    if arguments.quiet is None and not (arguments.dryrun or arguments.verbose or arguments.printshellcmds):
        arguments.quiet = {Quietness.RULES, Quietness.HOST}  # which leaves the progress


def _tell(config: Config, arguments: Namespace, succeeded: bool, began: float) -> None:
    output = Path(arguments.directory or "") / Path(config.output).expanduser()
    if arguments.report and not arguments.report_after_run:
        if not succeeded:
            print(
                "ratetip: a report needs a finished study; run it first, with the same config",
                file=sys.stderr,
            )
    elif succeeded:
        print("\n".join(outcome(output, analyses(config))))
    else:
        advice = "ratetip: the study is not finished. The same command carries on, and keeps what is solved."
        print("\n".join([*failed_jobs(output, began), advice]), file=sys.stderr)
