# Gather the batches of each analysis into its dataset, and the scalars of all into summary.nc.

for name in study.plan.analyses:
    task = study.datasets[name]

    rule:
        name:
            f"collate_{name}"
        input:
            task.input,
        output:
            task.output,
        log:
            task.log,
        benchmark:
            task.benchmark
        priority: 1
        resources:
            mem_mb=memory,
            runtime=task.runtime,
        params:
            task=task.name,
            key=task.key,
        shell:
            JOB + " task {params.task:q} > {log:q} 2>&1"


task = study.datasets["summary"]


rule summary:
    input:
        task.input,
    output:
        task.output,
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
