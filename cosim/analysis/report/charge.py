"""How full each battery bus was, and what each depot drew against its limit."""

from math import nan
from typing import Any

import numpy as np

from cosim.analysis.report.frame import Frame
from cosim.analysis.run import Event, bus_types

_MOST_CELLS = 1_000_000  # buses times bins


class Charge:
    def __init__(self, frame: Frame, header: Event) -> None:
        self._frame = frame
        self._rows: list[dict[str, Any]] = []
        self._rows_of: dict[str, slice] = {}
        self._limits_kw: dict[str, float | None] = {}
        capacities_kwh = []
        for name, site in header["microgrids"].items():
            kinds = (kind for kind in bus_types(site) for _ in range(kind["buses"]))
            first = len(self._rows)
            for bus, kind in enumerate(kinds, start=1):
                if "battery_kwh" in kind:
                    self._rows.append(
                        {"microgrid": name, "group": frame.group_of[name], "bus": bus}
                    )
                    capacities_kwh.append(kind["battery_kwh"])
            if len(self._rows) > first:
                self._rows_of[name] = slice(first, len(self._rows))
                self._limits_kw[name] = site.get("grid", {"import_kw": 0}).get("import_kw")
        self._capacities_kwh = np.array(capacities_kwh)
        self._kept = min(len(self._rows), _MOST_CELLS // frame.bins)
        self._percent = np.zeros((self._kept, frame.bins), np.int16)  # at each bin's end
        self._peaks_kw = {
            name: np.full(frame.bins, nan) for name in frame.groups if name in self._rows_of
        }
        self.handlers = {"period.settled": self._settled}

    def _settled(self, event: Event) -> None:
        if rows := self._rows_of.get(name := event["microgrid"]):
            index = event["start"] // self._frame.bin_minutes
            percent = 100 * np.array(event["bus_battery_kwh"]) / self._capacities_kwh[rows]
            kept = self._percent[rows, index]
            kept[:] = percent[: len(kept)].round()
            if (peaks_kw := self._peaks_kw.get(name)) is not None:
                peaks_kw[index] = max(round(event["peak_import_kw"], 1), peaks_kw[index])

    def data(self) -> dict[str, Any]:
        rows = zip(self._rows, self._percent, strict=False)
        return {
            "charge": [row | {"percent": percent} for row, percent in rows],
            "depots": [
                {"group": self._frame.group_of[name], "limit_kw": self._limits_kw[name]}
                | {"peak_kw": peaks_kw}
                for name, peaks_kw in self._peaks_kw.items()
            ],
        }

    def reductions(self) -> list[str]:
        text = f"The charge is drawn for the first {self._kept:,} of {len(self._rows):,} buses."
        return [text] if self._kept < len(self._rows) else []
