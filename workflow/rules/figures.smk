# The figures that every study has. One job draws them all, because starting one costs as much as a figure.

from pathlib import Path

from ratetip._figures.catalogue import files, general_figures


def reported(path, caption, category):
    return report(path, caption=f"../report/{caption}.rst", category=category, labels={"name": Path(path).stem})


def pictures(task, captions, category):
    """The outputs of `task`, with each PNG in the report under the caption that its name maps to."""
    shown = {path: captions[Path(path).stem] for path in task.files if path.endswith(".png")}
    return [reported(path, shown[path], category) if path in shown else path for path in task.output]


kinds = {entry.name: entry.kind for entry in general_figures(study.config)}
task = study.task("figures", "ratetip._figures.general:draw", files(kinds), [*study.datasets.values()])


rule figures:
    input:
        task.input,
    output:
        pictures(task, kinds, "Figures"),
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
