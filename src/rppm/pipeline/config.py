"""From the config and the notebooks to a checked list of jobs."""

import contextlib
import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

from rppm.pipeline.dependencies import outputs_named, refuse_circles
from rppm.pipeline.identity import files_matching
from rppm.pipeline.parameters import Parameter, declared_in
from rppm.study.files import yaml_values
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.yaml_values import ConfigError

MAX_JOBS = 1000
TABLE1_EXPERIMENT = "lambda0_sensitivity"
_TOP_KEYS = ("experiments", "results_dir", "figures_dir", "blas_threads", "trial", "only")
_EXPERIMENT_KEYS = ("notebook", "parameters", "sweep", "timed", "figure", "inputs", "default")
_RESERVED = ("claims", "table1_lambda0", "logs", "quick")
_NAME = re.compile(r"\w[\w .+-]*")
_NAME_HINT = "Use letters, digits, spaces and the signs _ . + - only"
_RESERVED_HINT = f"{_NAME_HINT}, and none of: {', '.join(_RESERVED)}"


@dataclass(frozen=True)
class Plan:
    """One experiment as configured.

    Attributes:
        figure: The stem of its files under figures/.
        jobs: By the name of its folder, each job's configured values and literal defaults.
        assigned: By the same names, the configured values alone, as Python source.
        inputs: Patterns, from the root, of files that its jobs depend on whatever they open.
        is_default: False if it runs only when it is asked for, as a stray notebook does.
        obstacle: Why it cannot run at all for now.
    """

    name: str
    notebook: Path
    figure: str
    timed: bool
    swept: list[str]
    jobs: dict[str, dict[str, Any]]
    inputs: list[str] = field(default_factory=list)
    assigned: dict[str, dict[str, str]] = field(default_factory=dict)
    is_default: bool = True
    obstacle: str = ""


@dataclass(frozen=True)
class Study:
    """Every experiment, and where its outputs go.

    Attributes:
        skipped: Why the default run leaves a notebook or an experiment out, by its path or name.
        changes: How the overrides depart from workflow/config.yaml, by experiment.
        only: The one experiment that `verify` and `update_reference` are to look at.
    """

    root: Path
    results: Path
    figures: Path
    blas_threads: int
    plans: dict[str, Plan]
    trial: str = ""
    skipped: dict[str, str] = field(default_factory=dict)
    changes: dict[str, str] = field(default_factory=dict, compare=False)
    only: str = ""

    @property
    def writes_to_figures(self) -> bool:
        return self.figures.resolve() == (self.root / "figures").resolve()

    def records(self, *names: str) -> list[str]:
        """The folders of records of these experiments, or of all."""
        plans = [self.plans[name] for name in names or self.plans if name in self.plans]
        return [str(self.results / p.name / job / "records") for p in plans for job in p.jobs]

    def figure_files(self, name: str) -> list[str]:
        return [f"{self.figures / self.plans[name].figure}.{end}" for end in ("pdf", "png", "csv")]

    def table1_files(self) -> list[str]:
        return [f"{self.figures}/table1_lambda0.{end}" for end in ("csv", "md", "tex")]

    def outputs(self) -> dict[str, str]:
        """Each experiment's records, figures and tables, with its name."""
        made = {name: [*self.records(name), *self.figure_files(name)] for name in self.plans}
        made.get(TABLE1_EXPERIMENT, []).extend(self.table1_files())
        return {output: name for name, outputs in made.items() for output in outputs}

    def upstream(self, name: str) -> dict[str, str]:
        """The outputs that an experiment's `inputs` name, with the experiments that make them."""
        found: dict[str, str] = {}
        for pattern in self.plans[name].inputs:
            outputs = self.outputs()
            named = {o: outputs[o] for o in outputs_named(self.root, pattern, outputs)}
            # A pattern like figures/* also matches this experiment's outputs, which we skip.
            others = {output: owner for output, owner in named.items() if owner != name}
            found |= others or named
        return found

    def definition(self, name: str, job: str) -> dict[str, Any]:
        """What the config says of one job. The rest is in its notebook."""
        plan = self.plans[name]
        return {
            "experiment": name,
            "job": job,
            "notebook": plan.notebook.name,
            "assigned": plan.assigned[job],
            "swept": plan.swept,
            "timed": plan.timed,
            "blas_threads": 1 if plan.timed else self.blas_threads,
        }

    def job(self, name: str, job: str) -> str:
        """The definition as JSON, with the job's parameters."""
        values = {"parameters": self.plans[name].jobs[job]}
        return json.dumps(self.definition(name, job) | values, default=str)


def load_study(
    root: Path,
    override_files: Iterable[str | Path] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Study:
    """Read workflow/config.yaml, lay the overrides over it, and check everything."""
    paths = (root / "workflow/config.yaml", *map(Path, override_files))
    layers = [yaml_values.mapping(str(p), yaml_values.read_yaml(p), _TOP_KEYS) for p in paths]
    config = reduce(_merge, [*layers, yaml_values.mapping("--config", overrides, _TOP_KEYS)])
    results, figures, trial = _folders(config)
    found = (path.relative_to(root / "notebooks") for path in root.glob("notebooks/**/*.ipynb"))
    notebooks = {
        path.with_suffix("").as_posix(): root / "notebooks" / path
        for path in sorted(found)
        if not any(part.startswith(".") for part in path.parts)
    }
    blocks = yaml_values.mapping("experiments", config.get("experiments"))
    plans = {name: _plan(root, str(name), block, notebooks) for name, block in blocks.items()}
    standard = yaml_values.mapping("experiments", layers[0].get("experiments"))
    changes = {
        name: change
        for name, plan in plans.items()
        if blocks[name] != standard.get(name)
        and (change := _change(root, plan, standard.get(name), notebooks))
    }
    skipped, in_use = {}, {plan.notebook for plan in plans.values()}
    for name, path in notebooks.items():
        if name == "template" or path in in_use:
            continue
        if name in plans:
            raise ConfigError(f"experiments.{name} uses another notebook, so rename {path}")
        if reason := _why_stray(name, path, has_run=(results / name).is_dir()):
            skipped[str(path)] = reason
            with contextlib.suppress(ConfigError):
                plans[name] = replace(_plan(root, name, None, notebooks), is_default=False)
        else:
            plans[name] = _plan(root, name, None, notebooks)
    stems = [plan.figure.lower() for plan in plans.values()]
    for plan in plans.values():
        if stems.count(plan.figure.lower()) > 1:
            raise ConfigError(f"two experiments would both write the figure {plan.figure!r}")
    blas_threads = Parameter(1, "in [1, 1024]").read("blas_threads", config.get("blas_threads", 1))
    if only := yaml_values.as_text("only", config.get("only", "")):
        yaml_values.mapping("only", {only: None}, plans, "experiment")
    study = Study(root, results, figures, blas_threads, plans, trial, skipped, changes, only)
    _check_inputs(study, *_folders(layers[0])[:2])
    return study


def _folders(config: Mapping[str, Any]) -> tuple[Path, Path, str]:
    """Where the results and the figures go, and the name of the trial if this is one."""
    results, figures = (
        Path(yaml_values.as_text(key, config.get(key, default)))
        for key, default in (("results_dir", "results"), ("figures_dir", "figures"))
    )
    if "trial" not in config:
        return results, figures, ""
    trial = yaml_values.as_text("trial", config["trial"])
    if not _NAME.fullmatch(trial):
        raise ConfigError(f"trial: {trial!r} cannot be a name. {_NAME_HINT}")
    return results / "trials" / trial, results / "trials" / trial / "figures", trial


def _is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text)) and text.lower() not in _RESERVED


def _why_stray(name: str, path: Path, has_run: bool) -> str | None:
    """Why a notebook that the config does not name is no experiment."""
    if "/" in name:
        return "it is in a subfolder. Move it up, or name it in workflow/config.yaml"
    if re.fullmatch(r"Untitled[-\d]*|.*-Copy\d+", name):
        return "it still has the name that Jupyter gave it. Rename it"
    if not _is_name(name):
        return f"its name cannot be an experiment's. {_RESERVED_HINT}"
    try:
        cells = NotebookFile(path).cells
    except ConfigError:
        if has_run:  # a broken experiment must not pass for a stray
            raise
        return "it is not a Jupyter notebook"
    if not any(kind == "code" and "parameters" in tags for kind, _, tags in cells):
        return "it has no cell tagged 'parameters'. notebooks/template.ipynb shows one"
    return None


def _change(root: Path, plan: Plan, standard: Any, notebooks: Mapping[str, Path]) -> str:
    """The values in which a plan differs from that of the block `standard`."""
    try:
        usual = _plan(root, plan.name, standard, notebooks)
    except ConfigError:
        return "only the overrides define it"
    changes = [] if usual.notebook == plan.notebook else [f"notebook = {plan.notebook.name}"]
    for key in sorted({key for p in (plan, usual) for job in p.jobs.values() for key in job}):
        new, old = (
            dict.fromkeys(repr(job.get(key)) for job in p.jobs.values()) for p in (plan, usual)
        )
        if new != old:
            changes.append(f"{key} = {' | '.join(new)}")
    return ", ".join(changes)


def _merge(base: dict[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in override.items():
        is_nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merge(base[key], value) if is_nested else value
    # An override may move a name between the fixed and the swept parameters.
    for here, there in (("sweep", "parameters"), ("parameters", "sweep")):
        moved, old = override.get(here), merged.get(there)
        if isinstance(moved, Mapping) and isinstance(old, Mapping):
            restated = override.get(there) or {}
            merged[there] = {k: v for k, v in old.items() if k not in moved or k in restated}
    return merged


def _plan(root: Path, name: str, block: Any, notebooks: Mapping[str, Path]) -> Plan:
    where = f"experiments.{name}"
    block = yaml_values.mapping(where, block, _EXPERIMENT_KEYS)
    stem = yaml_values.as_text(f"{where}.notebook", block.get("notebook", name))
    stem = stem.removeprefix("notebooks/").removesuffix(".ipynb")
    if stem not in notebooks:
        hint = yaml_values.suggestion(stem, notebooks)
        raise ConfigError(f"{where}: the notebook notebooks/{stem}.ipynb does not exist. {hint}")
    figure = yaml_values.as_text(f"{where}.figure", block.get("figure", name))
    for text in (name, figure):
        if not _is_name(text):
            raise ConfigError(f"{where}: {text!r} cannot be a name. {_RESERVED_HINT}")
    declared = declared_in(NotebookFile(notebooks[stem]))
    kind = f"parameter of {stem}.ipynb,"
    fixed = yaml_values.mapping(f"{where}.parameters", block.get("parameters"), declared, kind)
    sweep = yaml_values.mapping(f"{where}.sweep", block.get("sweep"), declared, kind)
    if both := fixed.keys() & sweep.keys():
        raise ConfigError(f"{where}: {min(both)} is under both parameters and sweep; keep one")
    defaults = {key: p.default for key, p in declared.items() if p.is_literal}
    for key, default in defaults.items():
        if default and not isinstance(default, dict) and key not in {*fixed, *sweep}:
            declared[key].read(f"{key} in {notebooks[stem]}", default)
    values = {key: declared[key].read(f"{where}.parameters.{key}", v) for key, v in fixed.items()}
    points = _grid(f"{where}.sweep", sweep, declared)
    jobs = {_job_name(point): defaults | values | point for point in points}
    constant = {key: declared[key].expression(key, fixed[key]) for key in sorted(fixed)}
    axes = [
        [(key, declared[key].expression(key, value)) for value in yaml_values.as_list(sweep[key])]
        for key in sorted(sweep)
    ]
    rows = (constant | dict(pairs) for pairs in itertools.product(*axes))
    assigned = dict(zip(jobs, rows, strict=True))
    timed = yaml_values.as_bool(f"{where}.timed", block.get("timed", False))
    inputs = _inputs(f"{where}.inputs", block.get("inputs"))
    default = yaml_values.as_bool(f"{where}.default", block.get("default", True))
    return Plan(
        name, notebooks[stem], figure, timed, sorted(sweep), jobs, inputs, assigned, default
    )


def _inputs(where: str, value: Any) -> list[str]:
    items = [] if yaml_values.is_null(value) else yaml_values.as_list(value)
    return [yaml_values.as_text(where, item) for item in items]


def _check_inputs(study: Study, results: Path, figures: Path) -> None:
    """Each pattern must match a file, or something that the workflow will make.

    A trial does not make what belongs in the usual `results` and `figures`. If such an input is not
    built yet, only the experiment that needs it is held back.
    """
    usual = replace(study, results=results, figures=figures).outputs()
    for name, pattern in [(p.name, pattern) for p in study.plans.values() for pattern in p.inputs]:
        is_made = pattern and outputs_named(study.root, pattern, study.outputs())
        if is_made or (pattern and files_matching(study.root, pattern)):
            continue
        if not (unbuilt := pattern and outputs_named(study.root, pattern, usual)):
            raise ConfigError(
                f"experiments.{name}.inputs: no file matches {pattern!r}. "
                "Paths start at the Snakefile."
            )
        why = study.skipped[name] = (
            f"its input {pattern} is not built yet, and this run writes elsewhere. "
            f"First run: snakemake --cores 2 {usual[unbuilt[0]]}"
        )
        study.plans[name] = replace(study.plans[name], is_default=False, obstacle=why)
    refuse_circles({name: set(study.upstream(name).values()) for name in study.plans})


def _grid(where: str, sweep: Mapping[str, Any], declared: Mapping[str, Parameter]) -> list[dict]:
    size = math.prod(len(yaml_values.as_list(values)) for values in sweep.values())
    if size > MAX_JOBS:
        raise ConfigError(
            f"{where} makes {size} jobs, past the limit of {MAX_JOBS}. Loop inside the notebook."
        )
    axes = {}
    for key in sorted(sweep):
        axes[key] = [
            declared[key].read(f"{where}.{key}", v) for v in yaml_values.as_list(sweep[key])
        ]
        if not axes[key]:
            raise ConfigError(f"{where}.{key} is empty; give it a value or remove it")
        if repeated := [value for value in axes[key] if axes[key].count(value) > 1]:
            raise ConfigError(f"{where}.{key} lists {repeated[0]!r} twice")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _job_name(point: Mapping[str, Any]) -> str:
    """A folder name that depends on this job's values alone, so that a sweep can grow."""
    name = ",".join(f"{key}={value}" for key, value in point.items()) or "default"
    safe = re.sub(r"[^a-z0-9_.,=+-]", "_", name.lower())[:80]
    if safe == name and not any("," in str(value) for value in point.values()):
        return name
    return f"{safe}-{hashlib.sha256(repr(point).encode()).hexdigest()[:8]}"
