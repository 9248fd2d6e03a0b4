"""What each bus did when, and how many buses did it in each bin."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cosim.analysis.report.frame import Frame
from cosim.analysis.report.series import Floats
from cosim.analysis.run import Event, bus_types

KINDS = ("driving", "late", "empty", "filling", "charging", "generating", "broken", "cancelled")
_DRIVING, _LATE, _EMPTY, _FILLING, _CHARGING, _GENERATING, _BROKEN, _CANCELLED = range(len(KINDS))
_MOST_SPANS = 170_000
_MOST_ROWS = 2_500


class Timeline:
    """A row for each bus, and one for each fleet's trips that no bus took, which is bus 0."""

    def __init__(self, frame: Frame, header: Event) -> None:
        self._frame = frame
        self._rows: list[tuple[str, int]] = []
        self._first_row: dict[str, int] = {}
        for name, site in header["microgrids"].items():
            if "fleet" in site:
                buses = sum(kind["buses"] for kind in bus_types(site))
                self._first_row[name] = len(self._rows)
                self._rows += [(name, bus) for bus in range(buses + 1)]
        self.buses = len(self._rows) - len(self._first_row)
        self._spans: list[list[int]] = [[] for _ in self._rows[:_MOST_ROWS]]  # start, end, kind
        self._count = 0
        self._open: dict[tuple[str, int], tuple[int, int]] = {}
        self._minutes: dict[tuple[int, int], list[float]] = defaultdict(
            lambda: [0.0] * (frame.bins + 1)
        )
        self.handlers: dict[str, Callable[[Event], None]] = {
            "trip.departed": self._departed,
            "bus.departed_empty": partial(self._begin, _EMPTY),
            "bus.broke_down": partial(self._begin, _BROKEN),
            "trip.cancelled": self._cancelled,
            "bus.filled": partial(self._stretch, _FILLING),
            "bus.generated": partial(self._stretch, _GENERATING),
            "bus.charged": partial(self._session, _CHARGING),
            "bus.discharged": partial(self._session, _GENERATING),
            "trip.arrived": self._stopped,
            "bus.arrived_empty": self._stopped,
            "bus.repaired": self._end,
        }

    def _departed(self, event: Event) -> None:
        self._begin(_LATE if event["late_minutes"] else _DRIVING, event)

    def _begin(self, kind: int, event: Event) -> None:
        bus = event["microgrid"], event["bus"]
        if bus in self._open:  # a breakdown ends an empty run
            self._end(event)
        self._open[bus] = kind, event["t"]

    def _end(self, event: Event) -> None:
        bus = event["microgrid"], event["bus"]
        if begun := self._open.pop(bus, None):
            self._add(*bus, *begun, event["t"])

    def _stopped(self, event: Event) -> None:
        """A bus may break down in the minute in which it arrives, and stays broken."""
        begun = self._open.get((event["microgrid"], event.get("bus", 0)))
        if begun and begun[0] != _BROKEN:
            self._end(event)

    def _cancelled(self, event: Event) -> None:
        self._stopped(event)
        self._add(event["microgrid"], event.get("bus", 0), _CANCELLED, event["t"], event["t"])

    def _stretch(self, kind: int, event: Event) -> None:
        self._add(event["microgrid"], event["bus"], kind, event["t"] - event["minutes"], event["t"])

    def _session(self, kind: int, event: Event) -> None:
        start, end = event["began"], event["ended"]
        self._add(
            event["microgrid"], event["bus"], kind, start, end, event["minutes"] / (end - start)
        )

    def _add(
        self, microgrid: str, bus: int, kind: int, start: int, end: int, share: float = 1
    ) -> None:
        """`share` is that of the stretch in which it did so, as charging may pause."""
        step, minutes = (
            self._frame.bin_minutes,
            self._minutes[self._frame.group_of[microgrid], kind],
        )
        index, since = start // step, start
        while (edge := (index + 1) * step) < end:
            minutes[index] += (edge - since) * share
            index, since = index + 1, edge
        minutes[index] += (end - since) * share
        if (row := self._first_row[microgrid] + bus) < len(self._spans):
            spans = self._spans[row]
            if kind in (_FILLING, _CHARGING, _GENERATING) and spans[-2:] == [start, kind]:
                spans[-2] = end
                return
            spans += start, end, kind
            self._count += 1
            while self._count > _MOST_SPANS:
                self._count -= len(self._spans.pop()) // 3

    def close(self, minute: int) -> None:
        """End whatever is still going on."""
        for bus, (kind, start) in self._open.items():
            self._add(*bus, kind, start, max(start, minute))
        self._open.clear()

    def bus_minutes(self) -> dict[str, Floats]:
        """Of each kind, by bin and group."""
        shape = self._frame.bins + 1, len(self._frame.groups)
        tables = [np.zeros(shape) for _ in KINDS]
        for (group, kind), minutes in self._minutes.items():
            tables[kind][:, group] = minutes
        return {f"{kind}_minutes": table for kind, table in zip(KINDS, tables, strict=True)}

    def data(self) -> dict[str, Any]:
        """A span is its start less the start before, its length and its kind: few digits."""
        rows = []
        for (name, bus), spans in zip(self._rows, self._spans, strict=False):
            if bus or spans:
                start, end, kind = np.array(spans, dtype=np.int64).reshape(-1, 3).T
                packed = np.column_stack([np.diff(start, prepend=0), end - start, kind]).ravel()
                group = self._frame.group_of[name]
                rows.append({"microgrid": name, "group": group, "bus": bus, "spans": packed})
        return {"kinds": KINDS, "rows": rows}

    def reductions(self) -> list[str]:
        kept = sum(bus > 0 for _, bus in self._rows[: len(self._spans)])
        text = (
            f"The timeline holds the first {kept:,} of {self.buses:,} buses. The fleet chart and "
            "the totals cover all of them."
        )
        return [text] if kept < self.buses else []
