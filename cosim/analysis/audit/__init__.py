"""Re-derives a run from its events. It shares no arithmetic with the simulator."""

import csv
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime, timedelta
from typing import NamedTuple

from cosim.analysis.audit.buses import FleetAudit
from cosim.analysis.audit.checks import BreachError, require
from cosim.analysis.audit.market import MarketAudit
from cosim.analysis.audit.site import SiteAudit
from cosim.analysis.audit.tables import PeriodTable, check_summary
from cosim.analysis.run import MALFORMED, Event, Run
from cosim.errors import InputError, shown_path
from cosim.runs import columns
from cosim.runs.events import EVENTS

_OF_FLEETS: dict[str, Callable[[FleetAudit, Event], None]] = {
    "trip.departed": FleetAudit.departed,
    "trip.arrived": FleetAudit.arrived,
    "trip.cancelled": FleetAudit.cancelled,
    "bus.departed_empty": FleetAudit.departed,
    "bus.arrived_empty": FleetAudit.arrived_empty,
    "bus.filled": FleetAudit.filled,
    "bus.generated": FleetAudit.generated,
    "bus.emergency_fill": FleetAudit.emergency_fill,
    "bus.charged": FleetAudit.session,
    "bus.discharged": FleetAudit.session,
    "bus.emergency_charge": FleetAudit.emergency_fill,
    "bus.broke_down": FleetAudit.broke_down,
    "fleet.weather": FleetAudit.consumption,
    "bus.repaired": FleetAudit.repaired,
}
_OF_SITES: dict[str, Callable[[SiteAudit, Event], None]] = {
    "setpoint.limited": SiteAudit.limited,
    "device.changed": SiteAudit.changed,
    "controller.fault": SiteAudit.fault,
    "hydrogen.ordered": SiteAudit.ordered,
    "hydrogen.late": SiteAudit.late,
    "hydrogen.delivered": SiteAudit.delivered,
    "load.unserved": SiteAudit.unserved,
}
_NO_HEADER = "the log does not begin with run.started"


class Verdict(NamedTuple):
    events: int
    hours: float
    breach: str | None
    line: int | None = None


class _LogAudit:
    def __init__(self, header: Event, table: PeriodTable | None) -> None:
        self.header, self._table = header, table
        self.sites = {
            name: SiteAudit(devices, header) for name, devices in header["microgrids"].items()
        }
        self._market = MarketAudit(header["market"])
        self._start = datetime.fromisoformat(header["time"])
        self._minute, self._time = 0, header["time"]
        self._lines_this_minute: set[bytes] = set()
        self._disruption_ends: dict[int, int] = {}
        self._traded: list[tuple[float, float]] = []
        self.settled_minutes = 0
        self.status: str | None = None

    def take(self, line: bytes, event: Event) -> None:
        name = event["event"]
        if event["t"] != self._minute or event["time"] != self._time:
            self._move_on(event)
        if line in self._lines_this_minute or self.status:
            raise BreachError("it follows run.finished" if self.status else "the line is repeated")
        self._lines_this_minute.add(line)
        if name in _OF_FLEETS:
            _OF_FLEETS[name](self.sites[event["microgrid"]].fleet, event)
        elif name in _OF_SITES:
            _OF_SITES[name](self.sites[event["microgrid"]], event)
        elif name == "control.decided":
            self.sites[event["microgrid"]].decided(
                event, self._market.award(event, self.settled_minutes)
            )
        elif name == "period.settled":
            self._settle(event)
        elif name == "market.bid":
            self._market.bid(event)
        elif name == "market.cleared":
            self._market.cleared(event)
        elif name in ("disruption.started", "disruption.ended"):
            self._disrupt(event)
        elif name == "run.finished":
            self.status = event["status"]
            whole = self.settled_minutes == self.header["minutes"]
            require(whole or self.status != "complete", "not every period has been settled")
        else:
            require(name in EVENTS and name != "run.started", "no such event can come here")

    def _move_on(self, event: Event) -> None:
        minute = event["t"]
        require(minute > self._minute, "its time does not follow the line before")
        instant = self._start + timedelta(minutes=minute)
        require(datetime.fromisoformat(event["time"]) == instant, "its time does not match its t")
        due = self.settled_minutes + self.header["control_minutes"]
        require(minute <= due, "a period before it has not been settled")
        for disruption, end in self._disruption_ends.items():
            if end < minute:
                raise BreachError(f"disruption {disruption} should have ended")
        self._minute, self._time = minute, event["time"]
        self._lines_this_minute.clear()

    def _settle(self, period: Event) -> None:
        self.sites[period["microgrid"]].settle(period)
        self._traded.append((period["sold_kwh"], period["bought_kwh"]))
        if len(self._traded) == len(self.sites):
            self._market.delivered(*map(sum, zip(*self._traded, strict=True)))
            self._traded, self.settled_minutes = [], period["t"]
        if self._table:
            self._table.check(period)

    def _disrupt(self, event: Event) -> None:
        id_, starts = event["disruption"], event["event"] == "disruption.started"
        if starts:
            require(id_ not in self._disruption_ends, "the disruption has already started")
            self._disruption_ends[id_] = event["t"] + event["minutes"]
        else:
            ends = self._disruption_ends.pop(id_, None)
            require(ends == event["t"], "no such disruption is due to end now")
        hit = [self.sites[event["microgrid"]]] if "microgrid" in event else self.sites.values()
        for site in hit:
            if event["kind"] == "consumption":
                site.fleet.consumption(event)
            elif event.get("fault") == "stale" or id_ in site.stale:
                site.stale ^= {id_}


def audit(run: Run) -> Verdict:
    """Stops at the first breach. An unfinished run is checked as far as its log goes."""
    complete, table_path = run.summary["status"] == "complete", run.folder / columns.PERIODS
    log: _LogAudit | None = None
    number, event, table = 0, {"event": ""}, None
    where: str | None = None
    try:
        with ExitStack() as stack:
            if complete and table_path.is_file():
                file = table_path.open(encoding="utf-8", errors="replace", newline="")
                table = PeriodTable(stack.enter_context(file))
            begun = complete or (run.folder / columns.EVENTS).exists()
            for number, line in run.numbered_lines() if begun else ():
                event = run.parse(number, line)
                if log:
                    log.take(line, event)
                else:
                    require(event["event"] == "run.started", _NO_HEADER)
                    log = _LogAudit(run.header, table)
            # A last line that was cut off is noted, and so is no breach.
            ended = (
                log and log.settled_minutes == log.header["minutes"] and (log.status or run.notes)
            )
            require(ended or not complete, "the log ends here, but the run is said to be complete")
            if log and complete:
                where = shown_path(run.folder / columns.SUMMARY)
                check_summary(run.summary, log.sites)
                if table:
                    table.check_end()
        return Verdict(number, log.settled_minutes / 60 if log else 0, None)
    except InputError as error:
        breach = str(error)
    except (BreachError, csv.Error, *MALFORMED) as error:
        what = error if isinstance(error, BreachError) else f"a field is missing or wrong ({error})"
        labels = map(event.get, ("event", "microgrid", "time"))
        about = " ".join(text for text in labels if isinstance(text, str))
        breach = f"{where or f'{run.log_name}, line {number} ({about})'}: {what}."
    return Verdict(
        number, log.settled_minutes / 60 if log else 0, breach, None if where else number
    )
