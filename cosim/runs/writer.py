"""Writes a run's log and tables as the run goes."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import orjson

from cosim.runs import columns
from cosim.runs.folder import Lines
from plant.interface import Clock
from plant.interface.arithmetic import add_up

_CLOCK_FACE = [f"{hour:02d}:{minute:02d}" for hour in range(24) for minute in range(60)]
_figures = itemgetter(*columns.FIGURES)
_prices = itemgetter(*columns.PRICES)
_minute = itemgetter(0)
_line = partial(orjson.dumps, option=orjson.OPT_APPEND_NEWLINE)
LineReader = Callable[[Sequence[bytes]], None]


class _Times:
    """Local times as text. The calendar is slow, so it is asked once a day unless clocks change."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._midnight, self._valid, self._date, self._offset = 0, range(0), "", ""

    def at(self, minute: int) -> str:
        if minute not in self._valid:
            time = self._clock.time(minute)
            text, self._midnight = time.isoformat(), minute - 60 * time.hour - time.minute
            self._date, self._offset = text[:11], text[16:]
            end = self._midnight + len(_CLOCK_FACE)
            steady = self._clock.time(end - 1).utcoffset() == time.utcoffset()
            self._valid = range(minute, end if steady else minute + 1)
        return self._date + _CLOCK_FACE[minute - self._midnight] + self._offset


class RunWriter:
    def __init__(
        self,
        folder: Path,
        clock: Clock,
        microgrids: Sequence[str],
        traced: Sequence[str],
        reader: LineReader | None = None,
    ) -> None:
        """`reader` gets every line of the log, once it is in the file."""
        self._reader = reader
        self._time_at = _Times(clock).at
        self._folder = folder
        self.events: list[tuple[int, str, dict[str, object]]] = []
        self.latest: deque[bytes] = deque(maxlen=8)  # the last lines that were flushed
        self._cells = {name: _csv_cell(name) for name in microgrids}
        self._events = Lines(folder / columns.EVENTS)
        self._periods = Lines(folder / columns.PERIODS)
        self._periods.add(",".join(columns.PERIOD_COLUMNS).encode() + b"\n")
        self._files = [self._events, self._periods]
        if traced:
            self._traced = itemgetter(*traced)
            self._minutes = Lines(folder / columns.MINUTES)
            self._minutes.add(
                ",".join(("t", "time", "microgrid", *map(columns.rate_of, traced))).encode() + b"\n"
            )
            self._files.append(self._minutes)

    def _encode_events(self) -> None:
        events, time_at = self.events, self._time_at
        try:
            times = {minute: time_at(minute) for minute in sorted({*map(_minute, events)})}
            lines = [
                {"t": t, "time": times[t], "event": name, **fields} for t, name, fields in events
            ]
            self._events.pending += map(_line, lines)
        finally:
            events.clear()

    def period(
        self,
        start: int,
        figures: Mapping[str, Mapping[str, Any]],
        trace: Mapping[str, list[dict[str, float]]],
    ) -> None:
        self._encode_events()
        when = self._when(start)
        for name, period in figures.items():
            numbers = (*_mean_prices(period["bill"]), *_figures(period))
            self._periods.add(self._row(when, name, numbers))
        for minute, rows in enumerate(zip(*trace.values(), strict=True), start=start):
            when = self._when(minute)
            for name, row in zip(trace, rows, strict=True):
                self._minutes.add(self._row(when, name, self._traced(row)))

    def _when(self, minute: int) -> bytes:
        return f"{minute},{self._time_at(minute)}".encode()

    def _row(self, when: bytes, microgrid: str, numbers: tuple[float, ...]) -> bytes:
        # A JSON array of numbers is a CSV row in brackets, and is written ten times faster.
        return b"%b,%b,%b\n" % (when, self._cells[microgrid], orjson.dumps(numbers)[1:-1])

    def keep_errors(self, microgrid: str, content: bytes) -> None:
        """An external program's standard error. The number keeps like names apart."""
        name = (
            f"{[*self._cells].index(microgrid) + 1}-{re.sub(r'[^A-Za-z0-9_-]', '_', microgrid)}.log"
        )
        (self._folder / columns.STDERR).mkdir(exist_ok=True)
        with (self._folder / columns.STDERR / name).open("ab") as file:
            file.write(content)

    def flush(self) -> None:
        self._encode_events()
        self.latest.extend(self._events.pending[-8:])
        lines = self._events.pending.copy() if self._reader else ()
        for file in self._files:
            file.flush()
        if self._reader:
            self._reader(lines)

    def close(self) -> None:
        self._encode_events()
        for file in self._files:
            file.close()


def _mean_prices(bill: Sequence[Mapping[str, float]]) -> list[float]:
    if len(bill) == 1:
        return [*_prices(bill[0])]
    minutes = add_up(line["minutes"] for line in bill)
    return [add_up(line[p] * (line["minutes"] / minutes) for line in bill) for p in columns.PRICES]


def _csv_cell(text: str) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="").writerow([columns.as_text_cell(text)])
    return buffer.getvalue().encode()
