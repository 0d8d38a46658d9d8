"""Turn one experiment's records into a figure and a table, by its own script or the default."""

import sys
from pathlib import Path

from rppm.study import figures
from rppm.study.files.atomic import write_text
from rppm.study.records.experiment import load
from rppm.study.records.tables import csv_text


def main(script: str, pdf: str, png: str, csv: str, *folders: str) -> None:
    (experiment,) = load(folders).values()
    own = None if script == "default" else Path(script)
    write_text(Path(csv), csv_text(figures.draw(experiment, own, Path(pdf), Path(png))))


if __name__ == "__main__":
    main(*sys.argv[1:])
