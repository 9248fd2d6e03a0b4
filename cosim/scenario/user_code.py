"""Finds a user's controller class without running it, and loads it when a run begins."""

import hashlib
import linecache
import sys
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from cosim._clashes import clash, first_clash, module_file, package_of
from cosim._clashes import is_installed as is_installed
from cosim._siblings import PACKAGES
from cosim.errors import InputError, brief, shown_path, suggest
from cosim.scenario.document import Document


@dataclass(frozen=True)
class UserCode:
    """Its source travels with it, for a worker that cannot see the file."""

    name: str
    module: str | None
    path: str | None
    source: bytes | None = field(repr=False)

    @property
    def label(self) -> str:
        return f"{self.module or Path(self.path or '').name}:{self.name}"

    def load(self) -> Any:
        module = None
        if self.path and self.source is not None:
            _prepare(self.path, self.source, is_file=not self.module)
        if self.module:
            try:
                module = import_module(self.module)
            except ModuleNotFoundError as error:
                if self.source is None or not f"{self.module}.".startswith(f"{error.name}."):
                    raise
        found = module or _executed(self.path, self.source)
        for part in self.name.split("."):
            if not hasattr(found, part):
                classes = [name for name, value in vars(found).items() if hasattr(value, "decide")]
                raise InputError(f"there is no {brief(part)} in it. {suggest(part, classes)}")
            found = getattr(found, part)
        return found


def find_code(kind: str, document: Document) -> UserCode:
    where, _, name = kind.rpartition(":")
    is_file = where.endswith(".py")
    if not all(part.isidentifier() for part in (name if is_file else f"{where}.{name}").split(".")):
        raise InputError(f"{brief(kind)} names no class. Write my.py:Mine or package.module:Mine.")
    if not is_file:
        if found := clash(where if "." in where else f"{where}.{name}"):
            raise InputError(found)
        path = _module_file(where)
        own = path and path.endswith(".py") and not is_installed(path)
        return UserCode(name, where, path, Path(path).read_bytes() if path and own else None)
    source = document.read(where)
    try:
        compile(source, where, "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = f", line {number}" if (number := getattr(error, "lineno", None)) else ""
        raise InputError(f"{shown_path(where)}{line}: {error.args[0]}. Mend the Python.") from error
    return UserCode(name, None, where, source)


def _module_file(module: str) -> str | None:
    """`find_spec` would import the parents of a dotted name, and so run them."""
    first, *rest = module.split(".")
    if first in PACKAGES and (path := module_file(module)):
        return path
    if first in sys.modules and not getattr(sys.modules[first], "__spec__", None):
        return None
    if not (spec := find_spec(first)):
        raise InputError(
            f"there is no module {brief(first)}. Install it, or name a file: my.py:Mine."
        )
    for part in rest:
        if not (spec := PathFinder.find_spec(part, [*(spec.submodule_search_locations or ())])):
            return None  # the import will tell
    return spec.origin


@cache
def _prepare(path: str, source: bytes, *, is_file: bool) -> None:
    """Puts what the code imports within reach, which a worker or another working folder needs."""
    root, package = package_of(path)
    if is_file:
        _reach(Path(path).parent)
    if package:
        _reach(root)
    if found := first_clash(source, path):
        raise InputError(found)


def _reach(*folders: Path) -> None:
    sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]


@cache
def _executed(path: str, source: bytes) -> ModuleType:
    """Under a name of its own, so that a file called `plant.py` or `random.py` hides nothing."""
    name = f"cosim_user_{hashlib.sha256(path.encode() + source).hexdigest()[:16]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = path
    linecache.cache[path] = len(source), None, decode_source(source).splitlines(True), path
    module.__package__ = package_of(path)[1]  # for `from . import helper`
    _reach(Path(path).parent)
    exec(compile(source, path, "exec", dont_inherit=True), module.__dict__)
    return module
