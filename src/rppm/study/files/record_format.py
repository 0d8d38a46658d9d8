"""How a job's records lie on disk."""

FORMAT_VERSION = 2
MANIFEST = "job.json"
FIGURE = "figure"  # the stem of a notebook's own figure
NOTES = "notes.json"  # what the kernel has for the manifest, while the job runs
STAGING_VARIABLE = "RPPM_STAGING"
