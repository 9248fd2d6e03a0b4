"""A scenario as nested tables: files layered by `extends`, then overrides. Nothing is checked."""

import copy
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim import limits
from cosim.errors import InputError, brief, shown_path
from cosim.readers.files import decode, read_bytes

Key = tuple[str | int, ...]
Table = dict[str, Any]
Overrides = Mapping[str, object] | Iterable[str]

_PATH_KEYS = ("file", "gtfs")
_SOURCE_KEYS = (*_PATH_KEYS, "values")  # a table with one of these says anew where data comes from
_RIVALS = (
    {"export_share", "export_per_kwh"},
    {"line", "timetable"},
    {"threshold_position", "threshold_per_kwh"},
)
_ACCUMULATING = "disruptions"


@dataclass
class Document:
    """`origins` says which file or option gave a key. `files` holds the inputs read so far."""

    name: str
    tables: Table = field(default_factory=dict)
    origins: dict[Key, str] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def copy(self) -> "Document":
        tables = copy.deepcopy(self.tables)
        return Document(self.name, tables, dict(self.origins), dict(self.files), [*self.warnings])

    def read(self, path: str) -> bytes:
        """An input file. It is read once, so all runs of a scenario see the same bytes."""
        if path not in self.files:
            self.files[path] = read_bytes(path, limits.FILE_BYTES)
        return self.files[path]

    def origin(self, key: Key) -> str:
        known = (key[:length] for length in range(len(key), 0, -1))
        return next((self.origins[part] for part in known if part in self.origins), self.name)

    def has(self, key: Key) -> bool:
        value: Any = self.tables
        for part in key:
            if not isinstance(value, dict | list) or part not in _places(value):
                return False
            value = value[part]  # type: ignore[index]
        return True


def read_document(path: str | Path) -> Document:
    document = Document(shown_path(path))
    chain: dict[Path, Table] = {}
    next_path: Path | None = Path(path)
    while next_path:
        current = Path(os.path.realpath(next_path))
        if current in chain:
            names = " -> ".join(shown_path(one) for one in (*chain, current))
            raise InputError(f"{document.name}: extends: a loop, {names}. Remove one `extends`.")
        chain[current] = tables = _parse(next_path, document.warnings)
        parent = tables.pop("extends", None)
        if parent is not None and not (isinstance(parent, str) and "\0" not in parent):
            raise InputError(f"{shown_path(current)}: extends: give one file name, in quotes.")
        next_path = Path(_absolute(parent, current.parent)) if parent else None
    for source, tables in reversed(chain.items()):
        tables = map_paths(tables, lambda name: _absolute(name, source.parent))  # noqa: B023
        _anchor_commands(tables, source.parent)
        earlier = document.tables.get(_ACCUMULATING)
        kept = {}
        if isinstance(earlier, list) and isinstance(tables.get(_ACCUMULATING), list):
            kept = {k: v for k, v in document.origins.items() if k[0] == _ACCUMULATING and k[1:]}
            tables[_ACCUMULATING] = earlier + tables[_ACCUMULATING]
        document.tables = merge(document.tables, tables)
        map_runs(document.tables, lambda name: _absolute(name, source.parent))  # noqa: B023
        document.origins |= dict.fromkeys(_keys(tables), shown_path(source)) | kept
    return document


def _controller_holders(tables: Table) -> list[Table]:
    """The tables, other than the top one, that may have a controller."""
    sites = tables.get("microgrids")
    holders = [tables.get("defaults"), *(sites.values() if isinstance(sites, dict) else ())]
    return [
        one for one in holders if isinstance(one, dict) and isinstance(one.get("controller"), dict)
    ]


def _anchor_commands(tables: Table, folder: Path) -> None:
    """A command runs in the folder of the file that names it."""
    for holder in (tables, *_controller_holders(tables)):
        control = holder.get("controller")
        if isinstance(control, dict) and "command" in control:
            named = control.get("directory", ".")
            if control.get("kind", "external") == "external" and isinstance(named, str):
                control["directory"] = _absolute(named, folder)


def map_runs(tables: Table, change: Callable[[str], str]) -> None:
    """Pass the runs to be replayed through `change`. To another kind, `run` is no path."""
    controls = [holder.get("controller") for holder in (tables, *_controller_holders(tables))]
    given = [control for control in controls if isinstance(control, dict)]
    if any(control.get("kind") == "replay" for control in given):
        for control in given:
            run = control.get("run")
            if control.get("kind", "replay") == "replay" and run and isinstance(run, str):
                control["run"] = change(run)


def _parse(path: Path, warnings: list[str]) -> Table:
    name = shown_path(path)
    text, assumed = decode(read_bytes(path, limits.SCENARIO_BYTES), name)
    if assumed:
        warnings.append(f"{name}: is not UTF-8, so it was read as Windows-1252.")
    try:
        tables = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        if any(len(key) > limits.NESTING for key in _keys(tables)):
            raise RecursionError
    except ValueError as error:
        hint = "Mend the TOML there."
        if place := re.search(r"at line (\d+)", str(error)):
            line = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")[int(place[1]) - 1]
            hint = f"Mend the TOML in {brief(line)}."  # its repr shows invisible characters
        if "\\" in text and not assumed and any(word in str(error) for word in ("escape", "hex")):
            hint = "Write a Windows path with forward slashes, or in 'single quotes'."
        raise InputError(f"{name}: {error}. {hint}") from error
    except RecursionError as error:
        raise InputError(f"{name}: nests deeper than {limits.NESTING}, the limit.") from error
    return tables


def _places(value: Any) -> Iterable[str | int]:
    return value if isinstance(value, dict) else range(len(value))


def _keys(value: Any, key: Key = ()) -> Iterable[Key]:
    if isinstance(value, dict) or (isinstance(value, list) and key[-1:] != ("values",)):
        for place in _places(value):
            yield (*key, place)
            yield from _keys(value[place], (*key, place))  # type: ignore[index]


# What TOML makes of the backslashes in "data\new\table.csv".
_WINDOWS_PATH = str.maketrans(
    {"\\": "/", "\t": "/t", "\n": "/n", "\r": "/r", "\b": "/b", "\f": "/f", "\0": "?"}
)


def _absolute(name: str, folder: Path) -> str:
    return os.path.normpath(folder / os.path.expanduser(name.translate(_WINDOWS_PATH)))  # noqa: PTH111


def input_name(path: str) -> str:
    """What a file's copy is called in a run's folder."""
    return re.sub(r"[^\w.-]", "_", Path(path).name)[-100:].lstrip(".") or "input"


def map_paths(value: Any, change: Callable[[str], str], key: Key = ()) -> Any:
    """A copy of `value` with each path that the scenario names passed through `change`."""
    in_controller = "controller" in key[:1] + key[2:3] or key[:2] == ("defaults", "controller")
    if isinstance(value, dict):
        return {name: map_paths(inner, change, (*key, name)) for name, inner in value.items()}
    if isinstance(value, list) and key[-1:] != ("values",):
        return [map_paths(inner, change, (*key, index)) for index, inner in enumerate(value)]
    if isinstance(value, str) and in_controller:
        file, _, class_name = value.rpartition(":")
        if key[-2:] == ("controller", "kind") and file.endswith(".py"):
            return f"{change(file)}:{class_name}"
    elif isinstance(value, str) and (key[-1] in _PATH_KEYS or key[-2:] == ("prices", "tariff")):
        return change(value)
    return value


def merge(base: Table, over: Table, parent: str = "") -> Table:
    """`over` on top of `base`, key by key."""
    merged = dict(base)
    for name, value in over.items():
        _drop_rivals(merged, name, keep=over)
        old = merged.get(name)
        if not (isinstance(old, dict) and isinstance(value, dict)):
            merged[name] = value
        elif name == "controller" and parent != "microgrids":
            merged[name] = merge_controllers(old, value)
        elif name != "microgrids" and any(source in value for source in _SOURCE_KEYS):
            merged[name] = value
        else:
            merged[name] = merge(old, value, name)
    return merged


def merge_controllers(base: Table, over: Table) -> Table:
    """One kind's options mean nothing to another, so only what all kinds share carries over."""
    old, new = base.get("kind"), over.get("kind")
    if old is None or new is None or str(old).rpartition(":")[2] == str(new).rpartition(":")[2]:
        return base | over
    return {name: value for name, value in base.items() if name in SHARED_CONTROLLER_KEYS} | over


SHARED_CONTROLLER_KEYS = ("solver", "deadline_minutes", "latency_minutes", "grace_seconds")


def _drop_rivals(table: Table, name: str, keep: Table) -> None:
    for rivals in _RIVALS:
        if name in rivals:
            for rival in rivals - keep.keys():
                table.pop(rival, None)


def parse_value(text: str) -> object:
    """A TOML value, or else the bare word itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def split_assignment(text: str, option: str = "--set") -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{option} {brief(text)}: write KEY=VALUE, as in simulation.hours=48.")
    return key.strip(), value


def apply_overrides(document: Document, overrides: Overrides) -> None:
    pairs: Iterable[tuple[str, object]]
    if isinstance(overrides, Mapping):
        pairs = overrides.items()
    else:
        texts = [overrides] if isinstance(overrides, str) else overrides
        pairs = [(key, parse_value(text)) for key, text in map(split_assignment, texts)]
    for dotted, value in pairs:
        key = split_key(dotted)
        value = str(value) if isinstance(value, Path) else value
        value = map_paths(value, lambda name: _absolute(name, Path.cwd()), key)
        key = _assign(document.tables, key, value, dotted)
        document.origins |= dict.fromkeys([key, *_keys(value, key)], "--set")
    map_runs(document.tables, lambda name: _absolute(name, Path.cwd()))


def split_key(dotted: str) -> Key:
    try:
        nested = tomllib.loads(f"{dotted} = 0")
    except ValueError:
        return tuple(dotted.split("."))
    return max(_keys(nested), key=len, default=(dotted,))


def _assign(tables: Table, key: Key, value: object, dotted: str) -> Key:
    """Set a value. A number in the key counts a list's entries from 1."""
    holder: Any = tables
    path: list[str | int] = []
    for depth, part in enumerate(key, start=1):
        place: Any = part
        if isinstance(holder, list):
            if not (str(part).isdecimal() and 1 <= int(part) <= len(holder)):
                raise InputError(f"--set {dotted}: {part!r} must be from 1 to {len(holder)}.")
            place = int(part) - 1
        else:
            _drop_rivals(holder, place, keep={place: None})
            if depth < len(key) and not isinstance(holder.get(place), dict | list):
                holder[place] = {}
        path.append(place)
        if depth < len(key):
            holder = holder[place]
            if not isinstance(holder, dict | list):
                raise InputError(f"--set {dotted}: entry {part} has no keys. Set it whole.")
        elif path[-2:] == ["controller", "kind"]:
            merged = merge_controllers(holder, {"kind": value})
            holder.clear()
            holder.update(merged)
        else:
            holder[place] = value
    return tuple(path)


def set_controller(document: Document, kind: str) -> None:
    """Give every microgrid one kind of controller."""
    tables = document.tables
    apply_overrides(document, {"controller.kind": kind})
    document.origins["controller", "kind"] = "--controller"
    chosen = {"kind": tables["controller"]["kind"]}
    for holder in _controller_holders(tables):
        holder["controller"] = merge_controllers(holder["controller"], chosen)
