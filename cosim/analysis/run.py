"""Opens a run's folder: finished, interrupted or still being written."""

import codecs
import io
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orjson

from cosim import limits
from cosim.analysis.tables import read_table
from cosim.errors import InputError, shown_path
from cosim.runs import columns
from cosim.runs.folder import is_being_written

if TYPE_CHECKING:
    import pandas as pd

Event = dict[str, Any]
# What using a field raises if it is missing, of the wrong type, or nested too deeply.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)
_NEWLINE = ord("\n")
_POLL_S = 0.05
_PATIENCE_S = 5


class Run:
    """A run's results. `summary` is its `summary.json`; `events` and `periods` are data frames."""

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder = folder
        self.summary = summary
        self.notes: list[str] = []  # what a reader should be told about the state of the files

    def __repr__(self) -> str:
        return f"Run({shown_path(self.folder)!r}, status={self.summary['status']!r})"

    @cached_property
    def events(self) -> "pd.DataFrame":
        """A row for each event and a column for each field. `time` is in the run's zone."""
        import pandas as pd

        rows = [event for _, event in self.numbered_events()]
        frame = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["t", "time", "event"])
        whole = [name for name in ("bus", "disruption") if name in frame]
        return self._with_times(frame.astype(dict.fromkeys(whole, "Int64")))

    @cached_property
    def periods(self) -> "pd.DataFrame":
        """A row for each microgrid and control period. `time` is the period's start."""
        return self._with_times(read_table(self.folder / columns.PERIODS, columns.PERIOD_COLUMNS))

    def _with_times(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        import pandas as pd

        zone = self.header["timezone"] if len(frame) else "UTC"
        frame["time"] = pd.to_datetime(frame["time"], utc=True, format="ISO8601").dt.tz_convert(
            zone
        )
        return frame

    @cached_property
    def header(self) -> Event:
        """The `run.started` event."""
        for number, event in self.numbered_events():
            if event["event"] != "run.started":
                break
            if not _has_possible_sizes(event):
                raise DamagedLogError(
                    f"{self.log_name}, line {number}: no run has such minutes, microgrids or "
                    "buses; the log is damaged. Run its scenario.toml again."
                )
            return event
        raise InputError(f"{self.log_name}: does not begin with run.started; nothing has run yet.")

    @property
    def log_name(self) -> str:
        return shown_path(self.folder / columns.EVENTS)

    def numbered_lines(self, *, follow: bool = False) -> Iterator[tuple[int, bytes]]:
        """The log's whole lines, from 1. To `follow` is to wait for more while the run goes on."""
        try:
            with (self.folder / columns.EVENTS).open("rb", buffering=1 << 20) as file:
                file.seek(3 * (file.read(3) == codecs.BOM_UTF8))  # as some editors save it
                number, rest = 0, b""
                while True:
                    more_to_come = follow and is_being_written(self.folder)
                    for line in file:
                        if line[-1] != _NEWLINE:
                            rest += line
                            break
                        number += 1
                        if rest or not line.isspace():
                            yield number, rest + line if rest else line
                        rest = b""
                    if not more_to_come:
                        break
                    time.sleep(_POLL_S)
        except OSError as error:
            raise InputError(f"{self.log_name}: cannot be read: {error.strerror}.") from error
        if _is_json(rest):
            yield number + 1, rest
        elif rest:
            self._note(f"{self.log_name}: line {number + 1} is half written and is left out.")

    def may_end_in_half_a_line(self) -> bool:
        with (self.folder / columns.EVENTS).open("rb") as file:
            file.seek(max(file.seek(0, io.SEEK_END) - 1, 0))
            if cut := file.read(1) != b"\n":
                self._note(f"{self.log_name}: its last line is half written and is left out.")
        return cut or self.summary["status"] == "running"

    @contextmanager
    def reading_fields(self) -> Iterator[None]:
        """Report an event that lacks a field, or has one of the wrong type, as damage."""
        try:
            yield
        except InputError:
            raise
        except MALFORMED as error:
            raise DamagedLogError(
                f"{self.log_name}: a field is missing or wrong ({error}), so the log is damaged. "
                "`cosim audit` names the line."
            ) from error

    def numbered_events(self) -> Iterator[tuple[int, Event]]:
        for number, line in self.numbered_lines():
            yield number, self.parse(number, line)

    def parse(self, number: int, line: bytes) -> Event:
        try:
            event: Event = orjson.loads(line)
            if type(event["t"]) is int and type(event["event"]) is type(event["time"]) is str:
                if event["event"] == "period.settled" and not event.keys() >= columns.LATER.keys():
                    event |= {name: 0 for name in columns.LATER if name not in event}
                return event
        except (ValueError, TypeError, KeyError):
            pass
        raise DamagedLogError(
            f"{self.log_name}, line {number}: is not an event; the log is damaged."
        )

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class DamagedLogError(InputError):
    """A line of the log cannot be read."""


def bus_types(site: Event) -> list[Event]:
    """Of a microgrid in `run.started`, in the order of the buses' numbers."""
    fleet = site.get("fleet", {})
    return [*fleet.get("vehicles", ()), *fleet.get("battery_vehicles", ())]


def _has_possible_sizes(header: Event) -> bool:
    """Readers take memory and time by these numbers, before they see any other line."""
    try:
        sites = header["microgrids"].values()
        buses = [kind["buses"] for site in sites for kind in bus_types(site)]
        return (
            1 <= header["control_minutes"] <= header["minutes"] <= limits.HOURS * 60
            and 1 <= len(sites) <= limits.MICROGRIDS
            and min(buses, default=0) >= 0
            and sum(buses) <= limits.BUSES
        )
    except MALFORMED:
        return False


def _is_json(line: bytes) -> bool:
    try:
        orjson.loads(line)
    except ValueError:
        return False
    return True


def wait_for_log(folder: Path) -> None:
    """Give a run that was started just now a moment to write its first line."""
    log, deadline = folder / columns.EVENTS, time.monotonic() + _PATIENCE_S
    while not (log.is_file() and log.stat().st_size) and time.monotonic() < deadline:
        time.sleep(_POLL_S)


def too_new(summary: dict[str, Any]) -> str:
    return (
        f"has format {summary['format']}, but this cosim reads up to format "
        f"{columns.RUN_FORMAT}. Upgrade cosim."
    )


def open_run(folder: str | Path) -> Run:
    """Open a run's folder. A run that died without a word gets the status `killed`."""
    folder = Path(folder)
    name, path = shown_path(folder), folder / columns.SUMMARY
    if (folder / columns.STUDY).is_file():
        raise InputError(
            f"{name}: is a study of many runs, which keeps no log. Use `cosim report` on it, or "
            "replay one of its runs."
        )
    if not (path.is_file() or (folder / columns.EVENTS).is_file()):
        what = f"it has no {columns.EVENTS}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{name}: is not a run: {what}. Name the folder that a run wrote.")
    writing = is_being_written(folder)  # first, or a run that ends just now would seem killed
    summary: Any = {"format": columns.RUN_FORMAT, "status": "running"}
    try:
        if path.is_file():
            summary = orjson.loads(path.read_bytes())
        newer, status = summary["format"] > columns.RUN_FORMAT, summary["status"]
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{name}: is not a run: its {columns.SUMMARY} is damaged.") from error
    if newer:
        raise InputError(f"{name}: {too_new(summary)}")
    if status == "running" and not writing:
        summary["status"] = "killed"
    return Run(folder, summary)
