"""The `rppm` command."""

import argparse
import filecmp
import json
import shutil
import sys
from pathlib import Path

import rppm
from rppm.pipeline import reads
from rppm.study.files import shipped
from rppm.study.files.atomic import replacing
from rppm.study.files.record_format import MANIFEST

_PROJECT_PARTS = ("Snakefile", "workflow", "notebooks")


def project_files() -> dict[Path, Path]:
    """The source of each file of a project."""
    root = shipped.root()
    paths = [path for part in _PROJECT_PARTS for path in (root / part, *(root / part).rglob("*"))]
    files = {path.relative_to(root): path for path in sorted(paths) if path.is_file()}
    litter = {"__pycache__", ".ipynb_checkpoints"}
    return {name: path for name, path in files.items() if not litter & {*name.parts}}


def init(directory: Path) -> None:
    """Copy the workflow and the notebooks into `directory`, keeping every file already there."""
    written = 0
    for name, source in project_files().items():
        target = directory / name
        if not (target.exists() or target.is_symlink()):
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as temporary:
                shutil.copyfile(source, temporary)
            written += 1
        elif not (target.is_file() and filecmp.cmp(source, target, shallow=False)):
            print(f"Kept {target}, which differs from rppm's version.")
    print(f"Wrote {written} files. In {directory}, run: snakemake --cores 2")


def _described(name: str, content: str) -> str:
    """The file, with the part of it that counts if that is not its whole content."""
    file, remarks = reads.file_of(name), {reads.CODE: "its code", reads.EXISTS: "that it exists"}
    remarks[reads.LINK] = f"a link to {content}"
    remark = "that it is missing" if content == reads.MISSING else remarks.get(name[len(file) :])
    remark = remark or ("the names in it" if name.endswith("/") else "")
    return file + (f" ({remark})" if remark else "")


def list_inputs(results: Path, name: str) -> None:
    """Print what each job of an experiment read when it last ran."""
    if not (manifests := sorted((results / name).glob(f"*/records/{MANIFEST}"))):
        raise ValueError(f"{results / name} holds no records; run the experiment first")
    for manifest in manifests:
        files = json.loads(manifest.read_bytes()).get("identity", {}).get("files", {})
        own = [file for file in files if not file.startswith("src/rppm/")]
        print(f"{name}/{manifest.parents[1].name} is tied to the code of rppm, and to:")
        for file in own:
            print(f"  {_described(file, files[file])}")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="rppm", description=rppm.__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    start = commands.add_parser("init", help="copy the workflow and notebooks into a folder")
    start.add_argument("directory", type=Path, metavar="DIR")
    bench = commands.add_parser("benchmark", help="time the solver against its peers")
    bench.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    bench.add_argument(
        "--update",
        type=Path,
        metavar="DOC",
        help="also rewrite DOC's tables, and benchmark.png beside it",
    )
    tied = commands.add_parser(
        "inputs", help="list the files that an experiment's jobs are tied to"
    )
    tied.add_argument("name", metavar="NAME")
    tied.add_argument("--results", type=Path, default=Path("results"), metavar="DIR")
    arguments = parser.parse_args(argv)
    try:
        if arguments.command == "init":
            init(arguments.directory)
        elif arguments.command == "inputs":
            list_inputs(arguments.results, arguments.name)
        else:
            _benchmark(arguments.quick, arguments.update)
    except (OSError, ValueError) as error:
        sys.exit(f"rppm {arguments.command}: {error}")


def _benchmark(quick: bool, document: Path | None) -> None:
    from rppm.benchmark import speed
    from rppm.study.records import tables

    if document:  # fail before the minutes of timing
        tables.read_block(document.read_text(encoding="utf-8"), "benchmark")
    text = speed.report(quick, document and document.with_name("benchmark.png"))
    print(text)
    if document:
        tables.write_block(document, "benchmark", text)
