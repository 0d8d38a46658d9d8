import re

from rppm.pipeline.parameters import *
from rppm.study.files.notebook_file import NotebookFile


class Notebook(NotebookFile):
    def parameters(self) -> dict[str, Parameter]:
        return declared_in(self)


def without_magics(source: str) -> str:
    return re.sub(r"^([ \t]*)(%+[a-z]|![^=]).*", r"\1pass", source, flags=re.MULTILINE)
