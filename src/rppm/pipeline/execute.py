"""Run one job: a notebook through papermill, whose records appear all at once or not at all."""

import json
import logging
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from rppm.pipeline import injection
from rppm.pipeline.parameters import source_of
from rppm.study.files import edits, provenance
from rppm.study.files.atomic import write_text
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.record_format import FIGURE, FORMAT_VERSION, MANIFEST, NOTES, STAGING_VARIABLE
from rppm.study.files.yaml_values import ConfigError

_THREAD_VARIABLES = [
    f"{n}_THREADS" for n in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
]
_SHELL_HINT = "\nIf that command is allowed to fail, end it with: || true"
_CELL_BAR = {"delay": 10, "leave": False, "ascii": True}


class NotebookFailure(Exception):
    pass


def _kernel_manager(folder: str) -> type[AsyncKernelManager]:
    class OwnKernel(AsyncKernelManager):
        """Runs this very Python, over Unix sockets, so that jobs cannot clash over TCP ports."""

        def __init__(self, **options: Any) -> None:
            own = {"transport": "ipc", "ip": f"{folder}/k", "connection_file": f"{folder}/k.json"}
            super().__init__(**options | own)

        def client(self, **options: Any) -> Any:
            client = super().client(**options)
            client.context.rcvhwm = 0  # or ZeroMQ drops what a chatty cell prints
            return client

        @property
        def kernel_spec(self) -> KernelSpec:
            argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
            # Hide the noise of a normal shutdown, and make a failed `!command` raise.
            argv += ["--log-level=CRITICAL", "--InteractiveShell.system_raise_on_error=True"]
            return KernelSpec(argv=argv, language="python", display_name="Python 3")

    return OwnKernel


def _run_notebook(job: dict[str, Any], notebook: NotebookFile, kept: Path, staging: Path) -> None:
    assigned = job.get("assigned")
    if assigned is None:  # a job as release 0.1 wrote it
        assigned = {name: source_of(value) for name, value in job["parameters"].items()}
    # A socket's path may have about 100 characters.
    short = None if len(tempfile.gettempdir()) < 50 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="rppm", dir=short) as folder:
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(job["blas_threads"])))
        os.environ.update({STAGING_VARIABLE: str(staging), "IPYTHONDIR": folder})
        os.environ.pop("MPLBACKEND", None)
        if not sys.stderr.isatty():
            os.environ["TQDM_DISABLE"] = "1"
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        try:
            executed = papermill.execute_notebook(
                injection.with_values(notebook, assigned),
                str(kept),
                kernel_name="python3",
                language="python",
                cwd=str(notebook.path.parent),
                progress_bar=sys.stderr.isatty() and {"desc": job["experiment"], **_CELL_BAR},
                stderr_file=sys.stderr,
                start_timeout=300,
                iopub_timeout=sys.maxsize,  # no message is lost, and thousands take a while
                kernel_manager_class=_kernel_manager(folder),
            )
        except papermill.PapermillExecutionError as error:
            traceback = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
            traceback += _SHELL_HINT if error.ename == "CalledProcessError" else ""
            raise NotebookFailure(f"cell [{error.exec_count}] failed:\n{traceback}") from None
        except DeadKernelError:
            raise NotebookFailure("its kernel exited early or was killed") from None
    for cell in executed.cells:
        raised = any(output.output_type == "error" for output in cell.get("outputs", []))
        is_allowed = "raises-exception" in cell.metadata.get("tags", [])
        if cell.metadata.papermill.status != "completed" or (raised and not is_allowed):
            raise NotebookFailure(f"it exited early, in cell [{cell.get('execution_count')}]")


def run_job(job: dict[str, Any], notebook: Path, kept: Path, records: Path) -> None:
    """Execute the notebook, keep its executed copy at `kept`, and move its records into place."""
    for abandoned in records.parent.glob(".staging-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    staging = records.parent.resolve() / f".staging-{os.getpid()}"
    staging.mkdir(parents=True)
    try:
        source = NotebookFile(notebook)
        if edits.is_edited(source, job.get("expected_code", [])):
            job = job | {"edited": True}
            print(
                f"{notebook} is edited, so the verdicts on {job['experiment']} are inconclusive. "
                f"Its code is now {edits.fingerprint(source)}, and claims.yaml has another.",
                file=sys.stderr,
            )
        _run_notebook(job, source, kept, staging)
        manifest = staging / MANIFEST
        tables = json.loads(manifest.read_text(encoding="utf-8")) if manifest.exists() else {}
        if not (tables or (staging / f"{FIGURE}.png").exists()):
            raise NotebookFailure("it wrote no records; add a run and end with records.save()")
        notes = json.loads((staging / NOTES).read_bytes())
        (staging / NOTES).unlink()
        root = next((p for p in notebook.parents if (p / "Snakefile").exists()), notebook.parent)
        notes["provenance"] = {"Commit": provenance.commit(root), **notes.get("provenance", {})}
        content = {"format": FORMAT_VERSION, **job, **notes, "tables": tables}
        write_text(manifest, json.dumps(content, indent=1))
        shutil.rmtree(records, ignore_errors=True)
        staging.rename(records)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def main(job: str, notebook: str, kept: str, records: str) -> None:
    try:
        run_job(json.loads(job), Path(notebook), Path(kept), Path(records))
    except NotebookFailure as failure:
        sys.exit(f"\n{notebook}: {failure}\nThe executed notebook is kept at {kept}\n")
    except ConfigError as error:
        sys.exit(f"Configuration error: {error}")
    except KeyboardInterrupt:
        sys.exit(f"\n{notebook}: interrupted. Run the same command again to resume.")


if __name__ == "__main__":
    main(*sys.argv[1:])
