# From records to verdicts, the report, and the comparison with the reference.


# A verdict for each claim. One that fails is a finding, so the rule still succeeds.
rule claims:
    input:
        claims=ancient(WORKFLOW / "claims.yaml"),
        records=RUN.needs("claims"),
    output:
        csv=report(FIGURES / "claims.csv", caption="../report/claims.rst", category="Tables"),
        markdown=FIGURES / "claims.md",
    log:
        RESULTS / "logs/claims.log",
    localrule: True
    params:
        job=RUN.job("claims"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.review.claims 2>&1 | tee {log:q}"


# The page for reviewers.
rule html_report:
    input:
        template=ancient(WORKFLOW / "report/report.html"),
        results=RUN.needs("report"),
    output:
        RESULTS / "report.html",
    log:
        RESULTS / "logs/report.log",
    localrule: True
    params:
        job=RUN.job("report"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.review.report 2>&1 | tee {log:q}"


# The report's article as a page of the docs.
rule article:
    input:
        template=ancient(WORKFLOW / "report/article.md"),
        results=RUN.needs("article"),
    output:
        ROOT / "docs/article.md",
    log:
        RESULTS / "logs/article.log",
    localrule: True
    params:
        job=RUN.job("article"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.review.article 2>&1 | tee {log:q}"


# Fails, naming each difference, unless the records agree with workflow/reference.csv.
rule verify:
    input:
        selection=ancient(WORKFLOW / "verify.yaml"),
        records=RUN.needs("verify"),
    log:
        RESULTS / "logs/verify.log",
    localrule: True
    params:
        job=RUN.job("verify"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.review.verify 2>&1 | tee {log:q}"


# The only rule that writes workflow/reference.csv.
use rule verify as update_reference with:
    input:
        selection=ancient(WORKFLOW / "verify.yaml"),
        records=RUN.needs("update_reference"),
    log:
        RESULTS / "logs/update_reference.log",
    params:
        job=RUN.job("update_reference"),


# Copies the verdicts into the README, and the spectral results into docs/performance.md.
rule update_docs:
    input:
        template=ancient(WORKFLOW / "report/readme.md"),
        tables=RUN.needs("update_docs"),
    log:
        RESULTS / "logs/update_docs.log",
    localrule: True
    params:
        job=RUN.job("update_docs"),
    shell:
        "printf %s {params.job:q} | {WATCH} rppm.review.generated_docs 2>&1 | tee {log:q}"
