"""The project's files: notebooks, YAML, and writes that happen whole.

Snakemake loads these modules at every start, so none of them imports NumPy or pandas.
"""

from rppm.study.files.atomic import replacing, write_text
from rppm.study.files.record_format import FORMAT_VERSION, MANIFEST, STAGING_VARIABLE

__all__ = ["FORMAT_VERSION", "MANIFEST", "STAGING_VARIABLE", "replacing", "write_text"]
