"""Finds where a user's code asks for a name that their `controllers` or `plant` shares with ours.

It would get ours. The code is read, never run.
"""

import ast
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path

from cosim._siblings import PACKAGES, our_names, users_body_file, users_module, users_specs


def is_installed(path: str) -> bool:
    folders = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    return any(Path(path).is_relative_to(folder) for folder in folders)


def module_file(module: str) -> str | None:
    """Of a user's module, found without importing its parents."""
    first, *rest = module.split(".")
    if first not in PACKAGES:
        spec = PathFinder.find_spec(first)
    elif rest:
        spec = users_module(f"{first}.{rest.pop(0)}")
    else:
        return users_body_file(first)
    for part in rest:
        spec = spec and PathFinder.find_spec(part, [*(spec.submodule_search_locations or ())])
    return spec.origin if spec else None


def package_of(path: str) -> tuple[Path, str]:
    """Where the imports of a file start, and its package if it lies in one with a name of ours."""
    folder = Path(path).parent
    for top in (folder, *folder.parents[:2]):
        if top.name in PACKAGES:
            return top.parent, ".".join(folder.relative_to(top.parent).parts)
    return folder, ""


def clash(name: str) -> str:
    """What to tell a user who asks for a dotted name, or nothing if it is not in doubt."""
    package, child, member, *_ = *name.split("."), "", ""
    if package not in PACKAGES or child not in our_names(package):
        return ""
    shared = f"{package}.{child}"
    if spec := users_module(shared):
        # `from controllers.base import Controller` means ours, unless their base.py has one too.
        is_theirs = member in ("", "*") or member in _defined(spec.origin)
        if is_theirs or module_file(f"{shared}.{member}"):
            return _advice(shared, spec.origin or f"folder {package}/{child}")
    elif child in _defined(body := users_body_file(package)) and not member:
        return _advice(shared, f"{child} in {body}")
    return ""


def _advice(shared: str, theirs: str) -> str:
    package, child = shared.split(".")
    return (
        f"{shared} is both a module of cosim and your {theirs}. "
        f"Rename your {child} to my_{child}, or your {package} to my_{package}."
    )


def first_clash(source: bytes, path: str) -> str:
    """In this code, or in the user's modules that it imports."""
    if not any(any(users_specs(package)) for package in PACKAGES):
        return ""
    waiting, seen = [(_parsed(source), path)], set[str]()
    while waiting:
        tree, path = waiting.pop()
        for name in _names_used(tree, package_of(path)[1]):
            if found := clash(name):
                return found
            parts = name.split(".")
            modules = {".".join(parts[: n + 1]) for n in range(len(parts))}
            for module in sorted(modules - seen) if parts[0] != "cosim" else ():
                seen.add(module)
                is_ours = parts[0] in PACKAGES and {*parts[1:2]} & our_names(parts[0])
                if not is_ours and (file := module_file(module)) and not is_installed(file):
                    waiting.append((_parsed(_read(file)), file))
    return ""


def check_program() -> None:
    """For the program that imports cosim."""
    hidden = {
        name: spec.origin
        for package in PACKAGES
        for child in sorted(our_names(package))
        if (spec := users_module(name := f"{package}.{child}")) and spec.origin
    }
    for name, file in hidden.items():
        if getattr(sys.modules.get(name), "__file__", None) == file:  # cosim would use theirs
            raise ImportError(_advice(name, file))
    if script := getattr(sys.modules.get("__main__"), "__file__", None):
        found = [] if is_installed(script) else [first_clash(_read(script), script)]
    else:  # a prompt or a notebook may yet ask for any of them
        found = [] if sys.argv[:1] == ["-m"] else [_advice(*one) for one in hidden.items()]
    for message in filter(None, found):
        warnings.warn(message, stacklevel=4)


def _read(path: str | None) -> bytes:
    try:
        return Path(path).read_bytes() if path and path.endswith(".py") else b""
    except OSError:
        return b""


def _parsed(source: bytes) -> ast.Module:
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # importing it will tell
        return ast.Module([], [])


def _defined(path: str | None) -> set[str]:
    """The names that a file assigns or defines at its top level."""
    names = set()
    waiting: list[ast.AST] = [_parsed(_read(path))]
    while waiting:
        match node := waiting.pop():
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                names.add(name)
            case _:
                waiting += ast.iter_child_nodes(node)
    return names


def _names_used(tree: ast.Module, package: str) -> Iterator[str]:
    bound: dict[str, str] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
            bound |= {one.asname or one.name: one.name for one in node.names}
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".")
            start = parents[: len(parents) + 1 - node.level] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, (*start, node.module, alias.name)))
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(ast.Name(name), member) if bound.get(name, "") in PACKAGES:
                yield f"{bound[name]}.{member}"
