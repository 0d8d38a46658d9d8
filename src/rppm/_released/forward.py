"""Python runs this file under an old module's name, and it hands over to the new module."""

import importlib
import runpy
import sys

from rppm._released import MOVED

assert __spec__
if __name__ == "__main__":  # the rules of the first release run old modules with python -m
    runpy.run_module(MOVED[__spec__.name], run_name="__main__")
else:
    sys.modules[__name__] = importlib.import_module(MOVED[__name__])
