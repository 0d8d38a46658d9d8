"""What a run prints: a line for each job, then what to open. Snakemake's log keeps the rest."""

import logging
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rppm.pipeline.config import Study
from rppm.pipeline.identity import NEVER_RUN, Job

# The starts of Snakemake's routine messages. If one is reworded, it merely shows.
_CHATTER = (
    "Assuming unrestricted",
    "Building DAG",
    "Using shell",
    "Select jobs",
    "Execute ",
    "Complete log",
    "Elapsed time",
    "Config file",
    "Nothing to be done (",
    "RuleException:\nCalledProcessError",  # it repeats the command; the job has given the cause
)
_ROUTINE_EVENTS = {"workflow_started", "resources_info", "run_info", "job_finished", "progress"}
_MOST_FILES = 12


class Terminal:
    """Shortens Snakemake's log. A dry run and --verbose keep it, with our reason for each job."""

    def __init__(self, workflow: Any) -> None:
        self.logger = workflow.logger_manager.logger
        self.jobs: dict[str, tuple[str, str | None]] = {}
        self.started = self.total = 0
        self.workflow = workflow
        self.logger.addFilter(self._explain)
        settings = workflow.output_settings
        self.screens = [h for h in self.logger.handlers if h.name == "DefaultStreamHandler"]
        if workflow.is_main_process and not (settings.dryrun or settings.verbose):
            for screen in self.screens:
                screen.addFilter(self._condense)

    def say(self, line: str) -> None:
        self.logger.warning(line)

    def expect(self, job: Job, reason: str | None, rule: str) -> None:
        """Keep the words for a job's line. Only a rerun needs a reason."""
        for key in job.outputs or [rule]:
            self.jobs[key] = (job.label, job.action if reason in (NEVER_RUN, "") else reason)

    def _job_of(self, record: Any) -> tuple[str, str | None]:
        return self.jobs.get(next(iter(record.output), record.rule_name), (record.rule_name, None))

    def _explain(self, record: Any) -> bool:
        if getattr(record, "event", None) == "job_info":
            record.reason = self._job_of(record)[1] or record.reason
        return True

    def _condense(self, record: Any) -> bool:
        """Whether the terminal shows the record as it is. If not, a shorter one may replace it."""
        event, message = getattr(record, "event", None), str(record.msg)
        if event == "job_info":
            if record.log:  # else it is a target, which runs nothing
                pending = self.workflow.dag.needrun_jobs()
                self.total = self.total or sum(bool(job.log) for job in pending)
                self.started += 1
                label, reason = self._job_of(record)
                reason = reason or ("forced" if "Forced" in record.reason else "its inputs changed")
                self._show(f"[{self.started}/{self.total}] {label}: {reason}")
        elif event == "job_error":
            logs = [log.partition(" (")[0] for log in record.log]
            details = ", ".join(filter(None, [record.rule_msg, *logs]))
            self._show(f"Error in {self._job_of(record)[0]}. See {details}", logging.ERROR)
            if self.workflow.output_settings.show_failed_logs:
                for log in filter(Path.is_file, map(Path, logs)):
                    text = log.read_text("utf-8", "replace")
                    self._show(f"Logfile {log}:\n{text}", logging.ERROR)
        else:
            return event not in _ROUTINE_EVENTS and not message.startswith(_CHATTER)
        return False

    def _show(self, line: str, level: int = logging.INFO) -> None:
        record = logging.makeLogRecord({"msg": line, "levelname": logging.getLevelName(level)})
        for screen in self.screens:
            screen.emit(record)


def what_to_open(jobs: Collection[Job]) -> list[str]:
    outputs = [output for job in jobs for output in job.outputs]
    for endings in ((".html",), (".png", ".md", ".tex"), ("records",)):
        if files := sorted(output for output in outputs if output.endswith(endings)):
            more = f" and {len(files) - _MOST_FILES} more" if len(files) > _MOST_FILES else ""
            return [f"Open {', '.join(files[:_MOST_FILES])}{more}"]
    return []


def not_the_papers(changes: list[str], study: Study) -> str:
    listing = "; ".join(changes)
    listing = listing if len(listing) < 300 else f"changed in {len(changes)} experiments"
    line = f"These are not the paper's settings, as workflow/config.yaml has them ({listing})."
    if study.writes_to_figures:
        line += " They are now in figures/. Add trial=NAME to --config to keep a try apart."
    return line
