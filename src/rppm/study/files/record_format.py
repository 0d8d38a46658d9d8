"""How a job's records lie on disk.

A change needs a new FORMAT_VERSION and a reader for the old one. tests/data has a sample of each.

The manifest has these entries. Format 1 lacks those marked *.

    format, experiment, job, notebook, swept, timed, blas_threads, provenance
    parameters          the values that the job used
    exact_parameters*   as Python, those that JSON would alter
    assigned*           those that the config set
    tables              each with its text_columns, and its encoded_columns* of JSON
    identity*           what the job is tied to (rppm.pipeline.identity)
    edited*             true if the notebook is not the one that its claims name
"""

FORMAT_VERSION = 2
MANIFEST = "job.json"
FIGURE = "figure"  # the stem of a notebook's own figure. Further ones are figure-2 and so on
NOTES = "notes.json"  # what the kernel has for the manifest, while the job runs
STAGING_VARIABLE = "RPPM_STAGING"
