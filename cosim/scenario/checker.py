"""Collects all of a scenario's errors and warnings, each with its file, its key and a fix."""

import dataclasses
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from cosim import limits
from cosim.errors import InputError, brief, suggest
from cosim.scenario.document import Document, Key, Table

Section = TypeVar("Section")

_WANTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "finite_number": "a finite number",
    "dict_type": "a table",
    "list_type": "a list",
    "tuple_type": "a list",
}


@cache
def _adapter(section: type) -> TypeAdapter[Any]:
    return TypeAdapter(section)


def dotted(key: Key) -> str:
    """A key as it is written in TOML, with a list's entries counted from 1."""
    parts = (str(part + 1) if isinstance(part, int) else part for part in key)
    return ".".join(part if re.fullmatch(r"[\w-]{1,100}", part) else brief(part) for part in parts)


class Checker:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.errors: dict[str, None] = {}  # an error in `defaults` is met once for each microgrid
        self.warnings = dict.fromkeys(document.warnings)
        self.covered: tuple[int, int] | None = None  # the minutes that all files read so far hold
        self.series: dict[str, Any] = {}  # by how they are written, so that like ones are shared
        self.series_steps = 0
        self._errors_met = 0

    def error(self, key: Key, message: str) -> None:
        self._errors_met += 1
        if self._errors_met > limits.ERRORS:  # a suggestion for each would take minutes
            raise InputError(*self.errors, f"{self.document.name}: the rest was not checked.")
        self.errors[self._located(key, message)] = None

    def warn(self, key: Key, message: str) -> None:
        self.warnings[self._located(key, message)] = None

    def _located(self, key: Key, message: str) -> str:
        if key[:1] == ("microgrids",):
            key = self._as_written(key)
        return f"{self.document.origin(key)}: {dotted(key)}: {message}"

    def _as_written(self, key: Key) -> Key:
        """A microgrid's key, or the one elsewhere that it inherits."""
        inherited = [("defaults", *key[2:])]
        if key[2:3] in (("controller",), ("prices",)):
            inherited.append(key[2:])
        for missing in range(len(key) - 2):
            for candidate in (key, *inherited):
                if self.document.has(candidate[: len(candidate) - missing]):
                    return candidate
        return key

    @contextmanager
    def reading(self, key: Key) -> Iterator[None]:
        """Record, under `key`, what goes wrong in reading a file."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.error(key, problem)

    def table(self, value: object, key: Key) -> Table:
        if isinstance(value, dict):
            return value
        self.error(key, f"must be a table, not {brief(value)}. Write [{dotted(key)}] and its keys.")
        return {}

    def known_keys(self, table: Table, key: Key, known: Collection[str]) -> None:
        for name in table:
            if name not in known:
                self.error((*key, name), f"unknown key. {suggest(name, known, 'The keys are')}")

    def parse(
        self, section: type[Section], value: object, key: Key, also: Collection[str] = ()
    ) -> Section | None:
        """A table as the dataclass `section`, or `None` after recording why it is not one.

        Keys in `also` belong to the same table, but are read by someone else.
        """
        table = self.table(value, key)
        if table is not value:
            return None
        names = field_names(section)
        self.known_keys(table, key, [*names, *also])
        try:
            parsed: Section = _adapter(cast(type, section)).validate_python(
                {name: table[name] for name in names if name in table}
            )
        except ValidationError as failure:
            for error in failure.errors():
                place = (part for part in error["loc"] if part != "[key]")
                self.error((*key, *place), _explain(error))
            return None
        return parsed

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self.errors)


def field_names(section: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(section)]


def _explain(error: ErrorDetails) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "missing":
        return "is required. Add it."
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = [choice.strip("'") for choice in re.split(", | or ", context["expected"])]
        return f"{brief(given)} is not allowed. {suggest(given, choices)}"
    if kind == "greater_than_equal":
        wanted = "more than 0" if 0 < context["ge"] < 1e-5 else f"at least {context['ge']:,.10g}"
    elif kind == "less_than_equal":
        wanted = f"at most {context['le']:,.10g}"
        if context["le"] == 1:
            wanted += " (a share, so 0.35 for 35 %)"
    elif kind in _WANTED:
        wanted = _WANTED[kind]
    else:
        return f"{error['msg']}, not {brief(given)}."
    quoted = isinstance(given, str) and kind in ("float_type", "int_type", "bool_type")
    return f"must be {wanted}, not {brief(given)}.{' Write it without quotes.' * quoted}"
