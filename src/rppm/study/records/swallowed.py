"""Fail a job's cell if an exception in it was caught and merely shown."""

import sys
import threading
from typing import Any


def fail_on_shown_errors(shell: Any) -> None:
    """Raise each such exception again as an output of its cell, where the workflow sees it.

    A widget such as `ipywidgets.interact` shows an exception inside itself, and a thread prints
    one. The notebook would then go on, and save half of its rows.
    """

    def show_again(cell: Any) -> None:
        if (error := vars(sys).get("last_value")) and cell.success:
            shell.showtraceback((type(error), error, error.__traceback__))
        vars(sys).pop("last_value", None)  # IPython keeps the last exception that it showed there

    def keep(failure: threading.ExceptHookArgs) -> None:
        if failure.exc_type is not SystemExit:
            sys.last_value = failure.exc_value

    vars(sys).pop("last_value", None)
    threading.excepthook = keep
    shell.events.register("post_run_cell", show_again)
