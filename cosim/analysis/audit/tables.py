"""Checks `summary.json` and `periods.csv` against the events."""

import csv
from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any

from cosim.analysis.audit.checks import BreachError, at_least, at_most, equal, require
from cosim.analysis.audit.service import on_time_share
from cosim.analysis.audit.site import SiteAudit
from cosim.analysis.run import Event
from cosim.runs import columns

_figures = itemgetter(*columns.FIGURES)
_NOT_IN_OLDER_RUNS = columns.LATER | {"on_time_share": 1}


def check_summary(summary: Mapping[str, Any], sites: Mapping[str, SiteAudit]) -> None:
    parts = {name: site.totals() for name, site in sites.items()}
    require(summary["microgrids"].keys() == parts.keys(), "it names other microgrids than the log")
    for name, totals in parts.items():
        logged = _NOT_IN_OLDER_RUNS | summary["microgrids"][name]
        for figure, derived in totals.items():
            equal(f"{figure} of {name}", logged[figure], derived)
    system = {key: sum(part[key] for part in parts.values()) for key in next(iter(parts.values()))}
    peak_kw = summary["system"]["peak_import_kw"]
    at_most("the system's peak_import_kw", peak_kw, system.pop("peak_import_kw"))
    at_least(
        "the system's peak_import_kw", peak_kw, max(p["peak_import_kw"] for p in parts.values())
    )
    margins = (
        parts[name]["lowest_fuel_margin_kg"] for name in sites if sites[name].fleet.burns_hydrogen
    )
    system["lowest_fuel_margin_kg"] = min(margins, default=0)
    system["on_time_share"] = on_time_share(system)
    system["market_balance"] = system["trade_cost"]
    system["adjusted_cost"] -= system["trade_cost"]
    for figure, derived in system.items():
        equal(f"the system's {figure}", (_NOT_IN_OLDER_RUNS | summary["system"])[figure], derived)


class PeriodTable:
    """The rows of `periods.csv`, which come in the order of the settlements."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._rows = csv.reader(lines)
        self._header = next(self._rows, [])

    def check(self, period: Event) -> None:
        row: dict[str, Any] = columns.LATER | dict(
            zip(self._header, next(self._rows, []), strict=False)
        )
        try:
            same = (
                (int(row["t"]), columns.from_text_cell(row["microgrid"]))
                == (period["start"], period["microgrid"])
            ) and tuple(map(float, _figures(row))) == _figures(period)
        except (KeyError, ValueError):
            same = False
        if not same:
            raise BreachError(f"{columns.PERIODS}, line {self._rows.line_num}, says otherwise")

    def check_end(self) -> None:
        require(next(self._rows, None) is None, f"{columns.PERIODS} has more rows than the log")
