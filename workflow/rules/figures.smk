# The figures that every study has. One job draws them all, because starting one costs as much as a figure.

from pathlib import Path

from ratetip._figures.catalogue import files, general_figures


def reported(task, captions, category):
    """The outputs of `task`, with each PNG marked for the report under the caption named by its stem."""
    return [
        (
            report(path, caption=f"../report/{captions[stem]}.rst", category=category, labels={"figure": stem})
            if path.endswith(".png") and (stem := Path(path).stem)
            else path
        )
        for path in task.output
    ]


kinds = {entry.name: entry.kind for entry in general_figures(study.config)}
task = study.task("figures", "ratetip._figures.general:draw", files(kinds), [*study.datasets.values()])


rule figures:
    input:
        task.input,
    output:
        reported(task, kinds, "Figures"),
    log:
        task.log,
    benchmark:
        task.benchmark
    resources:
        mem_mb=memory,
        runtime=task.runtime,
    params:
        task=task.name,
        key=task.key,
    shell:
        JOB + " task {params.task:q} > {log:q} 2>&1"
