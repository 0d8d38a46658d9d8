# From notebooks to records, and from records to figures and tables.


# papermill runs a notebook with one job's parameters.
# The executed notebook is the log, so it outlives a failure.
rule run_notebook:
    input:
        notebook=ancient(RUN.notebook),
        other_experiments=RUN.needs("notebook"),
    output:
        directory(RESULTS / "{experiment}/{job}/records"),
    log:
        RESULTS / "{experiment}/{job}/notebook.ipynb",
    wildcard_constraints:
        experiment=RUN.experiments(timed=False),
        job="[^/]+",
    priority: 1  # the short jobs that draw figures then fill the gaps at the end
    threads: RUN.threads
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        job=RUN.job("notebook"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.pipeline.execute"


# A timed job claims every core so that it runs alone. Its BLAS still gets one thread.
use rule run_notebook as run_timed_notebook with:
    wildcard_constraints:
        experiment=RUN.experiments(timed=True),
        job="[^/]+",
    threads: RUN.all_cores()


# One experiment's figure and table, drawn by workflow/scripts/NAME.py or else by default.
rule aggregate:
    input:
        script=ancient(RUN.script),
        records=RUN.needs("figure"),
    output:
        pdf=FIGURES / "{figure}.pdf",
        png=report(FIGURES / "{figure}.png", caption="../report/figure.rst", category="Figures"),
        csv=FIGURES / "{figure}.csv",
    log:
        RESULTS / "logs/aggregate/{figure}.log",
    wildcard_constraints:
        figure=RUN.figure_names(),
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        job=RUN.job("figure"),
        caption=RUN.caption,
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.pipeline.aggregate 2>&1 | tee {log:q}"


# One experiment's table for LaTeX. No other rule asks for it.
rule latex_table:
    input:
        table=RUN.needs("latex"),
    output:
        FIGURES / "{name}.tex",
    log:
        RESULTS / "logs/latex/{name}.log",
    wildcard_constraints:
        name=RUN.table_names(),
    localrule: True
    params:
        job=RUN.job("latex"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.review.latex 2>&1 | tee {log:q}"


# The paper's Table 1.
rule table1:
    input:
        records=RUN.needs("table1"),
    output:
        report(FIGURES / "table1_lambda0.csv", caption="../report/table1.rst", category="Tables"),
        FIGURES / "table1_lambda0.md",
        FIGURES / "table1_lambda0.tex",
    log:
        RESULTS / "logs/table1.log",
    localrule: True
    params:
        job=RUN.job("table1"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.review.table1 2>&1 | tee {log:q}"
