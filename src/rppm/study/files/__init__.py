"""The project's files: notebooks, YAML, and writes that happen whole.

Snakemake loads these modules at every start, so none of them imports NumPy or pandas.
"""

from rppm.study.files.atomic import replacing, write_text

__all__ = ["replacing", "write_text"]
