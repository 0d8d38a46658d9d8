# snakemake --cores N regenerates every figure, table and verdict.
include: "workflow/rules/common.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/review.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        RUN.everything(),
        RUN.article(),


# Table 1 and Figures 1 to 3.
rule paper:
    input:
        RUN.paper(),


# snakemake NAME builds one experiment.
for experiment, files in RUN.targets().items():

    rule:
        name:
            experiment
        input:
            files,
