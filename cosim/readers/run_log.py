"""Takes from a run's log what its controllers answered."""

import codecs
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import orjson

from cosim.errors import InputError, shown_path

_KEPT = {
    "run.started": ("format", "minutes", "control_minutes", "microgrids"),
    "controller.started": ("microgrid", "kind", "parameters"),
    "market.bid": ("microgrid", "buy", "sell"),
    "controller.fault": ("microgrid", "stage", "cause", "message"),
    "control.decided": ("microgrid", "setpoints"),
    "control.revised": ("microgrid", "setpoints"),
    "period.settled": ("microgrid",),
    "run.finished": ("status",),
}


def read_answers(run: str) -> bytes:
    """A shorter log, of a finished run. `run` is its folder, its log, or such a shorter log."""
    path, name = Path(run), shown_path(run)
    try:
        log = path / "events.jsonl" if path.is_dir() else path
        if not log.is_file():
            what = "holds no events.jsonl" if path.is_dir() else "no such run"
            raise InputError(f"{name}: {what}. Name the folder that a run wrote.")
        with log.open("rb") as file:
            return b"".join(_shortened(file, name))
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from error


def damaged(name: str, line: object) -> InputError:
    return InputError(f"{name}: its log is damaged at line {line}. Run its scenario.toml again.")


def _shortened(lines: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Each event keeps the number of its line, for messages."""
    last: dict[str, Any] = {}
    for number, line in enumerate(lines, start=1):
        if line.isspace():
            continue
        try:
            event = orjson.loads(line.removeprefix(codecs.BOM_UTF8))
            if (event["event"] == "run.started") == bool(last):
                raise damaged(name, number)
            if fields := _KEPT.get(event["event"]):
                last = {field: event[field] for field in ("t", "event", *fields)}
                last["line"] = event.get("line", number)
                yield orjson.dumps(last, option=orjson.OPT_APPEND_NEWLINE)
        except (orjson.JSONDecodeError, KeyError, TypeError) as error:
            if line.endswith(b"\n"):  # or it is half written
                raise damaged(name, number) from error
    if last.get("status") != "complete":
        raise InputError(f"{name}: the run has not finished. Wait for it, or run it again.")
