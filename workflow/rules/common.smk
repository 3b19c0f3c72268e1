# Check the config and plan the run. Gives the other rule files `study`, `JOB` and `memory`.
#
# A rule that writes files for the user is a task: see `Study.task`. Its rule has the form of `summary` in
# datasets.smk, and `study.config` is the resolved config.

import sys

from ratetip._study.outcome import failures
from ratetip._study.plan import ENVIRONMENT_VARIABLE, Plan
from ratetip._study.study import JOB, Study, memory, minutes


def or_exit(function, *arguments, **options):
    """Report a mistake as its message alone: Snakemake would add a traceback to an exception."""
    try:
        return function(*arguments, **options)
    except ValueError as mistake:
        sys.exit(f"ratetip: {mistake}")


# There is no `configfile:` directive, because its deep merge would leak the default model into another.
if workflow.is_main_process:
    study = or_exit(
        Study.load,
        workflow.config_settings.configfiles,
        workflow.config_settings.config,
        queued=workflow.resource_settings.nodes is not None,
        look_only=workflow.output_settings.dryrun,
    )
else:
    study = Study(or_exit(Plan.announced))


envvars:
    ENVIRONMENT_VARIABLE,


onstart:
    or_exit(study.start, remote=workflow.non_local_exec)


onsuccess:
    for line in failures(study.output, study.plan.analyses):
        logger.warning(line)
