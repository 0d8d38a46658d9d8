"""All that the rules call. Users keep copies of the rules, so these names have to last."""

import base64
import glob
import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from rppm.pipeline import leftovers, pairing, terminal
from rppm.pipeline.config import load_study
from rppm.pipeline.dependencies import outputs_named
from rppm.pipeline.identity import Disk, Job, files_read
from rppm.pipeline.jobs import PAPER_EXPERIMENTS, Jobs
from rppm.pipeline.reads import file_of, name_of
from rppm.study.files.yaml_values import ConfigError

_PACKED = "packed_config"
# Snakemake puts this path into a cluster job's command without quotes, so a space would split it.
_python_of = RemoteExecutor.get_python_executable
RemoteExecutor.get_python_executable = lambda self: shlex.quote(_python_of(self))


class Run:
    """One run of Snakemake: it tells which jobs are stale, and leaves the scheduling to Snakemake.

    A `kind` names a method of `Jobs`. docs/architecture.md lists the Snakemake internals used here.
    """

    def __init__(self, workflow: Any, root: Path, quick: bool = False) -> None:
        self._workflow, self._root, self._quick = workflow, root, quick
        # Snakemake reruns a job whose command changes, so Python's path goes in a variable.
        os.environ["RPPM_PYTHON"] = sys.executable
        self._overrides = _unpacked(workflow.config_settings)
        self._files = [*workflow.overwrite_configfiles]
        if quick:
            self._files.insert(0, root / "workflow/profiles/quick/settings.yaml")
        self._jobs, self._disk = self._load(), Disk(root)
        self._asked: dict[tuple[str, ...], Job] = {}
        self._terminal = terminal.Terminal(workflow)
        study = self._jobs.study
        self.results, self.figures, self.threads = study.results, study.figures, study.blas_threads
        if workflow.is_main_process:
            # Snakemake calls no hook after a run that has nothing to do.
            workflow.execute = partial(self._execute_and_check, workflow.execute)
            for name, reason in study.skipped.items():
                self._terminal.say(f"Skipping {name}: {reason}.")

    def _load(self) -> Jobs:
        options = ["--profile", "workflow/profiles/quick"] if self._quick else []
        if files := self._workflow.overwrite_configfiles:
            options += ["--configfile", *map(os.path.relpath, files)]
        if self._overrides:
            options += ["--config", *(f"{k}={json.dumps(v)}" for k, v in self._overrides.items())]
        try:
            study = load_study(self._root, self._files, self._overrides)
            if self._quick and study.writes_to_figures:
                raise ConfigError("the quick profile never writes to figures/; change figures_dir")
            return Jobs(study, options)
        except ConfigError as error:
            sys.exit(f"Configuration error: {error}")

    def shell(self, logged: bool = True) -> str:
        """The command of every rule, in the folders of earlier releases."""
        command = 'printf %s {params.job:q} | "$RPPM_PYTHON" -P -m rppm.pipeline.perform'
        return command + (" 2>&1 | tee {log:q}" if logged else "")

    def needs(self, kind: str) -> Callable[[Any], list[str]]:
        """A rule's input function. It also has Snakemake run the job if that is stale."""

        def needs(wildcards: Any) -> list[str]:
            key = (kind, *wildcards)
            if key not in self._asked:
                self._check_request(key)
                job = self._asked[key] = getattr(self._jobs, kind)(*wildcards)
                reason = job.receipt and self._disk.why_stale(job)
                if not reason and kind == "notebook" and wildcards.experiment in self._forced():
                    reason = "forced"
                if reason:
                    # Snakemake would notice a changed parameter only while .snakemake/ is kept.
                    self._workflow.dag.forcefiles.update(job.outputs)
                self._terminal.expect(job, reason, kind)
            return self._asked[key].needs

        return needs

    def _check_request(self, key: tuple[str, ...]) -> None:
        study, targets = self._jobs.study, self._workflow.dag_settings.targets
        if study.trial and key[0] in ("update_reference", "update_docs"):
            sys.exit("Configuration error: a trial changes neither the reference nor the docs")
        is_check = {"verify", "update_reference"}.intersection(targets)
        if study.only and self._workflow.is_main_process and not is_check:
            sys.exit("Configuration error: only=NAME goes with verify or update_reference")
        if key == ("article",) and not study.writes_to_figures:
            sys.exit("docs/article.md shows figures/, which this run does not write to.")
        if self._workflow.touch:
            sys.exit(
                "--touch cannot serve here. A result is current if it comes from the present code "
                "and data, whatever its time says. Run without --touch to bring it up to date."
            )
        if key[0] == "notebook" and not any(other[:2] == key[:2] for other in self._asked):
            try:
                if obstacle := (plan := self._jobs.study.plans[key[1]]).obstacle:
                    raise ConfigError(f"{plan.name} cannot run: {obstacle}.")
                pairing.require_in_step(plan.notebook)
            except ConfigError as error:
                sys.exit(f"Configuration error: {error}")

    def _forced(self) -> set[str]:
        """The experiments named by -R or -f. Snakemake would force only their target rules."""
        settings = self._workflow.dag_settings
        targets = settings.targets if settings.forcetargets else ()
        names = {*map(str, [*settings.forcerun, *targets])}
        return names | set(PAPER_EXPERIMENTS if "paper" in names else ())

    def job(self, kind: str) -> Callable[[Any], str]:
        """A rule's parameter `job`."""
        return lambda wildcards: json.dumps(asdict(self._asked[kind, *wildcards]) | {"needs": []})

    def notebook(self, wildcards: Any) -> str:
        return str(self._jobs.study.plans[wildcards.experiment].notebook)

    def script(self, wildcards: Any) -> list[str]:
        """The figure's script under workflow/scripts/, if it has one."""
        return [str(path)] if (path := self._jobs.script(wildcards.figure)) else []

    def caption(self, wildcards: Any) -> str:
        return self._jobs.caption(wildcards.figure)

    def experiments(self, timed: bool) -> str:
        """A pattern for the names of the timed experiments, or of the others."""
        return _one_of(p.name for p in self._jobs.study.plans.values() if p.timed == timed)

    def figure_names(self) -> str:
        return _one_of(self._jobs.of_figure)

    def table_names(self) -> str:
        return _one_of([*self._jobs.of_figure, *self._jobs.study.plans])

    def all_cores(self) -> int:
        cores = self._workflow.resource_settings.cores
        return cores if cores and self._workflow.local_exec else 1

    def everything(self) -> list[str]:
        report = self._jobs.report()
        return [*report.outputs, *self._jobs.claims().outputs, *report.needs]

    def article(self) -> list[str]:
        """docs/article.md, if there are docs and this run draws the figures that they show."""
        is_due = self._jobs.study.writes_to_figures and (self._root / "docs").is_dir()
        return self._jobs.article().outputs if is_due else []

    def paper(self) -> list[str]:
        return self._jobs.files(PAPER_EXPERIMENTS)

    def targets(self) -> dict[str, list[str]]:
        """The files of each experiment whose name no rule has taken."""
        names = [name for name in self._jobs.study.plans if not self._workflow.is_rule(name)]
        return {name: self._jobs.files([name]) for name in names}

    def finish(self) -> None:
        """The Snakefiles of earlier releases call this. `_execute_and_check` does its work."""

    def _execute_and_check(self, execute: Callable[..., Any], **options: Any) -> Any:
        """Run the jobs. Then fail unless every requested output is current, or say what to open."""
        workflow, executor = self._workflow, options["executor_plugin"].name
        if executor == "slurm" and re.search(r"\s", paths := f"{Path.cwd()}:{sys.executable}"):
            sys.exit(f"SLURM's job step splits a path at a space. Move to paths without: {paths}")
        outcome = execute(**options)
        if not (workflow.dryrun or workflow.remote_execution_settings.immediate_submit):
            self._require_current(has_run := any(workflow.dag.finished_jobs))
            idle = ["Nothing to be done: all results belong to the present code and data."]
            for line in ([] if has_run else idle) + self._closing_lines():
                self._terminal.say(line)
        return outcome

    def _require_current(self, has_just_run: bool) -> None:
        """Exit if a requested job is stale, as after --omit-from or an edit during the run."""
        jobs, disk = self._load(), Disk(self._root)
        for (kind, *wildcards), job in self._requested().items():
            try:
                reason = disk.why_stale(getattr(jobs, kind)(*wildcards), has_just_run)
            except KeyError:
                reason = "it left the config"
            if kind == "notebook":
                _refuse_undeclared(jobs, disk, wildcards[0], job, is_stale=bool(reason))
            if reason:
                is_partial = self._workflow.dag_settings.omit_from
                advice = "--omit-from left it out" if is_partial else "Run the same command again"
                sys.exit(f"{job.label} is out of date: {reason}. {advice}.")

    def _requested(self) -> dict[tuple[str, ...], Job]:
        """The jobs behind the targets. With --until, those that Snakemake has kept."""
        kept = {str(file) for job in self._workflow.dag.jobs for file in job.output}
        is_whole = not self._workflow.dag_settings.until
        return {
            key: job
            for key, job in self._asked.items()
            if job.outputs and (is_whole or kept.intersection(job.outputs))
        }

    def _closing_lines(self) -> list[str]:
        requested, study = self._requested(), self._jobs.study
        names = {key[1] for key in requested if key[0] == "notebook"}
        changes = [f"{name}: {study.changes[name]}" for name in study.changes if name in names]
        lines = leftovers.notice(study)
        if ("report",) in requested or all(job.outputs for job in self._asked.values()):
            lines += terminal.what_to_open(requested.values())
        if changes:
            return [*lines, terminal.not_the_papers(changes, study)]
        is_whole = ("report",) in requested and ("update_reference",) not in self._asked
        return lines + (self._agreement() if is_whole and study.writes_to_figures else [])

    def _agreement(self) -> list[str]:
        command = [sys.executable, "-P", "-m", *self._jobs.verify("summarise").command]
        run = subprocess.run(command, capture_output=True, text=True)
        failure = f"The comparison with the committed results failed: {run.stderr.strip()[-300:]}"
        return [failure] if run.returncode else run.stdout.splitlines()


def _refuse_undeclared(jobs: Jobs, disk: Disk, experiment: str, job: Job, is_stale: bool) -> None:
    """Exit if the job read an output of another experiment that nothing keeps up to date for it."""
    outputs = jobs.study.outputs() if experiment in jobs.study.plans else {}
    folders = (
        Path(os.path.normpath(p.absolute())) for p in (jobs.study.results, jobs.study.figures)
    )
    prefixes = tuple(name_of(disk.root, folder) for folder in folders)
    for name in map(file_of, files_read(job)):
        # Looking at a folder on the way to a file is no use of all that the folder holds.
        if not name.startswith(prefixes) or (disk.root / name).is_dir():
            continue
        for output in outputs_named(disk.root, glob.escape(name), outputs):
            other = outputs[output]
            is_undeclared = other != experiment and output not in job.needs
            if is_undeclared and (is_stale or any(map(disk.why_stale, jobs.making(other)))):
                # Suggest the whole experiment's folder, since its sweep may gain jobs.
                wanted = Path(output).parents[1] if output.endswith("/records") else name
                sys.exit(
                    f"{job.label} read {name}, which the experiment {other} makes and had not "
                    f"brought up to date. In workflow/config.yaml, add this under "
                    f"experiments.{experiment}:\n    inputs: [{wanted}]"
                )


def _one_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"


def _unpacked(settings: Any) -> dict[str, Any]:
    """The values of --config, which go on to cluster jobs in a form that no shell can alter.

    Snakemake quotes them as Python does, so a job's shell would expand `$x` in "it's $x".
    """
    overrides = dict(settings.config)
    if _PACKED in overrides:
        overrides = json.loads(base64.b32decode(overrides[_PACKED]))
    if overrides:
        packed = base64.b32encode(json.dumps(overrides).encode()).decode()
        settings.config_args = [f"{_PACKED}={packed}"]
    return overrides
