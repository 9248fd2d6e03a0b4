"""Shares the names `plant` and `controllers` between our packages and a user's own code.

Ours are in `sys.modules`, wherever Python would have looked first. A name that they lack is sought
in the user's folder or file, which does not run until then.
"""

import os
import sys
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from types import ModuleType
from typing import Any

PACKAGES = ("plant", "controllers")
_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))  # noqa: PTH100, PTH120
_BODY = "_users_own"  # the submodule that holds a user's plant.py or plant/__init__.py


@cache
def our_names(package: str) -> frozenset[str]:
    entries = os.listdir(f"{_ROOT}/{package}")  # noqa: PTH208
    return frozenset(entry.removesuffix(".py") for entry in entries if entry[0] != "_")


def users_specs(package: str) -> Iterator[ModuleSpec]:
    """What else has this name on the path, apart from copies of this project."""
    for folder in sys.path:
        spec = PathFinder.find_spec(package, [folder]) if isinstance(folder, str) else None
        if spec and not os.path.exists(f"{folder or '.'}/cosim/_siblings.py"):  # noqa: PTH110
            yield spec


def users_module(name: str) -> ModuleSpec | None:
    """Of a name like `controllers.mine`."""
    package = name.partition(".")[0]
    folders = [one for spec in users_specs(package) for one in _folders(spec)]
    return PathFinder.find_spec(name, folders)


def _folders(spec: ModuleSpec) -> list[str]:
    return [*(spec.submodule_search_locations or ())]


def users_body_file(package: str) -> str | None:
    return next((spec.origin for spec in users_specs(package) if spec.origin), None)


def _body(package: str) -> ModuleType | None:
    name = f"{package}.{_BODY}"
    return import_module(name) if name in sys.modules or users_body_file(package) else None


class _BodyLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        folder, file = os.path.split(self.path)
        if file == "__init__.py":  # it may look for its modules by these two
            module.__name__, module.__path__ = self.name.partition(".")[0], [folder]
        exec(self.get_code(self.name) or "", vars(module))


class _ModuleLoader(SourceFileLoader):
    """Runs the user's __init__.py first, as Python would. That may import this very module."""

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        _body(spec.name.partition(".")[0])
        self._loaded = sys.modules.get(spec.name)
        return self._loaded

    def exec_module(self, module: ModuleType) -> None:
        if module is not getattr(self, "_loaded", None):
            super().exec_module(module)
        self._loaded = None  # so that it can be reloaded


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, child = name.partition(".")
        if package not in PACKAGES or not child or "." in child or child in our_names(package):
            return None
        if child == _BODY and (file := users_body_file(package)):
            loader = _BodyLoader(name, file)
            spec = spec_from_file_location(name, file, loader=loader)
            if spec:
                spec.submodule_search_locations = None  # relative imports start at the package
            return spec
        spec = users_module(name)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _ModuleLoader(name, spec.loader.path)
        return spec


class _Shared(ModuleType):
    """One of our packages, which also has the attributes of the user's."""

    def _may_be_users(self, name: str) -> bool:
        is_special = name.startswith("__") and name not in ("__all__", "__version__")
        return not is_special and name != _BODY and name not in our_names(self.__name__)

    def __getattr__(self, name: str) -> Any:
        if self._may_be_users(name) and (body := _body(self.__name__)):
            if name == "__all__" and not hasattr(body, name):
                return [one for one in vars(body) if not one.startswith("_")]
            return getattr(body, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module, (self.__name__,)  # cloudpickle knows only plain modules

    def __setattr__(self, name: str, value: object) -> None:
        body = _body(self.__name__) if self._may_be_users(name) else None
        if body:
            setattr(body, name, value)
        else:
            super().__setattr__(name, value)


def import_ours() -> None:
    for package in PACKAGES:
        spec = PathFinder.find_spec(package, [_ROOT])
        if spec is None or spec.loader is None:
            continue
        earlier = sys.modules.get(package)
        if getattr(earlier, "__file__", None) != spec.origin:
            module = sys.modules[package] = module_from_spec(spec)
            spec.loader.exec_module(module)
            if earlier:
                sys.modules[f"{package}.{_BODY}"] = earlier
        sys.modules[package].__class__ = _Shared
    sys.meta_path.insert(0, _Finder)
    if any(any(users_specs(package)) for package in PACKAGES):
        import_module("cosim._clashes").check_program()
