# snakemake --cores N regenerates every figure, table and verdict. See docs/workflow.md.
from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/review.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        STUDY.records(),
        FIGURE_FILES,
        rules.table1.output if "lambda0_sensitivity" in STUDY.plans else [],
        rules.claims.output,
        rules.html_report.output,
