"""Finds the packages `plant` and `controllers` beside this one.

Python looks in the working folder first, where a user may well keep a `controllers.py`.
"""

import os
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec


def import_ours() -> None:
    root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))  # noqa: PTH100, PTH120
    for name in ("plant", "controllers"):
        spec = PathFinder.find_spec(name, [root])
        if spec is None or spec.loader is None:
            continue
        if getattr(sys.modules.get(name), "__file__", None) != spec.origin:
            module = sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(module)
