# A study of rate-induced tipping under noise. config/README.md has its keys, and docs/running.md its use.


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/paper.smk"


report: "workflow/report/study.rst"


# Every task that a rule file has added with `study.task` is a target.
rule all:
    default_target: True
    input:
        study.targets(),
