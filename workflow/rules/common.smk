# What all rules share. snakemake --lint gives two hints, both on purpose. No rule has a conda
# environment, since all share the pinned one that Snakemake runs in. PYTHONPATH is not under envvars,
# since it need not be set.
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import snakemake

ROOT = Path(os.path.relpath(Path(str(workflow.current_basedir)).parents[1]))

# In a checkout the jobs run the source beside this file, even if another rppm is installed.
if (ROOT / "src/rppm").is_dir():
    SOURCE = str((ROOT / "src").resolve())
    sys.path.insert(0, SOURCE)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [SOURCE, os.getenv("PYTHONPATH")]))

# The jobs run in Snakemake's own Python, so a Snakemake from elsewhere has to stop here.
PACKAGES = """
IPython ipykernel jinja2 jupyter_client jupytext latex2mathml markupsafe matplotlib nbclient
nbconvert nbformat numpy pandas papermill psutil pygments pylatexenc pymanopt pypdf rppm scipy
seaborn threadpoolctl tqdm yaml
"""
MISSING = [name for name in PACKAGES.split() if not find_spec(name)]
if [int(part) for part in snakemake.__version__.split(".")[:2]] < [9, 27]:
    MISSING.append("Snakemake 9.27 or later")
if MISSING:
    sys.exit(
        f"{sys.executable} lacks {', '.join(MISSING)}. In a clone, put ./run before the command, "
        "or create and activate the environment of environment.yml."
    )

from rppm.pipeline.rules import Run

# RUN reads and checks the config. QUICK is set by workflow/profiles/quick/Snakefile.
RUN = Run(workflow, ROOT, quick=globals().get("QUICK", False))
RESULTS, FIGURES, WORKFLOW = RUN.results, RUN.figures, ROOT / "workflow"

# Each rule runs one Python module through WATCH, which notes every file that the module reads.
# RUN.job gives the module's arguments, which go through a pipe because they can be very long.
# RUN.needs gives the outputs of other rules, and reruns the job once a file that it read has
# other contents. So source files are marked as ancient: their times decide nothing.
WATCH = '"$RPPM_PYTHON" -P -m rppm.pipeline.perform'
