# With `paper: true`: the runs at the paper's own settings, its figures, and the table of its claims.

from ratetip._paper.catalogue import DATASETS, FIGURES

if study.config.paper:
    runs = study.task(
        "paper_datasets",
        "ratetip._paper.datasets:write",
        [f"paper/{name}.nc" for name in DATASETS],
        arguments={"tol": study.config.tol},
        reads_config=False,
        compiled=["fokker_planck", "paths"],
    )
    sources = [runs, study.datasets["summary"]]
    drawn = study.task("paper_figures", "ratetip._figures.paper.draw:draw", files(FIGURES), sources)
    claims = study.task("claims", "ratetip._paper.table:write", ["claims.html", "claims.md"], sources)

    for task, outputs in (
        (runs, runs.output),
        (drawn, pictures(drawn, {name: name for name in FIGURES}, "The paper's figures")),
        (claims, [reported(claims.files[0], "claims", "The paper's claims"), *claims.output[1:]]),
    ):

        rule:
            name:
                task.name
            input:
                task.input,
            output:
                outputs,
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
