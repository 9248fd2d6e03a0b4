"""All the microgrids together, with the processes that they share."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence

from simpy import Environment

from plant.disruptions.conditions import Disruption
from plant.exchange import Exchange
from plant.inputs import Inputs
from plant.interface import Award, Route, Site
from plant.link import Link
from plant.quantities import NEVER
from plant.schedule import Alarm, At, Log, Phase, Process
from plant.site.microgrid import Microgrid, Setting


class Plant:
    """The physical side of a run, from minute 0 to minute `end`."""

    def __init__(
        self,
        env: Environment,
        sites: Sequence[tuple[Site, Inputs]],
        disruptions: Sequence[Disruption],
        *,
        seed: int,
        end: int,
        log: Log,
        trace: bool = False,
    ) -> None:
        self._env = env
        self._end = end
        self._log = log
        self._control_minutes = sites[0][0].control_minutes
        self.peak_import_kw = 0.0  # of all microgrids together
        self._alarm = Alarm(env, Phase.FLOWS)
        self._alarm_minute = NEVER
        self._due: dict[int, list[Microgrid]] = {}
        self._due_minutes: list[int] = []
        aimed_at: dict[str | None, list[Disruption]] = defaultdict(list)
        for disruption in disruptions:
            aimed_at[disruption.microgrid].append(disruption)
        setting = Setting(env, seed, end, log, self._request_plan, trace)
        self.microgrids = {
            site.name: Microgrid(setting, site, inputs, aimed_at[None] + aimed_at[site.name])
            for site, inputs in sites
        }
        self.links = {name: Link(env, grid, end) for name, grid in self.microgrids.items()}
        self._exchange = Exchange(self.microgrids)
        for microgrid in self.microgrids.values():
            microgrid.wake()
        env.process(self._fix_flows())
        env.process(self._disrupt(disruptions))

    def trade(self, awards: Mapping[str, Award], routes: Sequence[Route]) -> None:
        """Put the period's trades in force."""
        self._exchange.contract(routes, self._control_minutes / 60)
        for name, microgrid in self.microgrids.items():
            microgrid.award = awards.get(name, _NO_TRADE)

    def _request_plan(self, microgrid: Microgrid, minute: int) -> None:
        if microgrid.plan_due == minute:
            return
        microgrid.plan_due = minute
        if minute not in self._due:
            self._due[minute] = []
            heapq.heappush(self._due_minutes, minute)
        self._due[minute].append(microgrid)
        if minute < self._alarm_minute:
            self._alarm_minute = minute
            self._alarm.set(minute)

    def _fix_flows(self) -> Process:
        """The local controls. They sleep until a plan runs out or something changes."""
        import_kw, period = 0.0, self._control_minutes
        while True:
            yield self._alarm.wait()
            now = heapq.heappop(self._due_minutes)
            due = []
            for microgrid in self._due.pop(now):
                if microgrid.plan_due == now:  # or it has been woken since, or is listed twice
                    microgrid.plan_due = NEVER
                    microgrid.settle()
                    due.append(microgrid)
            plans, cutting = self._exchange.plan(due)
            # Closing a period wakes every microgrid anyway.
            latest = now + 1 if cutting else now + period - now % period
            for microgrid, plan in plans.items():
                import_kw += plan.rates["grid_import_kwh"] - microgrid.plan.rates["grid_import_kwh"]
                ends = now + microgrid.start(plan)
                self._request_plan(microgrid, ends if ends < latest else latest)
            if import_kw > self.peak_import_kw:
                self.peak_import_kw = max(self.peak_import_kw, round(import_kw, 9))
            self._alarm_minute = self._due_minutes[0]
            self._alarm.set(self._alarm_minute)

    def _disrupt(self, disruptions: Sequence[Disruption]) -> Process:
        within = [d for d in disruptions if d.end > 0 and d.start < self._end]
        # False sorts first, so that in one minute disruptions end before others begin.
        edges = [(max(d.start, 0), True, index) for index, d in enumerate(within)]
        edges += [(d.end, False, index) for index, d in enumerate(within)]
        reached = -1
        for minute, on, index in sorted(edges):
            if minute > reached:
                yield At(self._env, reached := minute, Phase.DISRUPTIONS)
            self._switch(within[index], on=on)

    def _switch(self, disruption: Disruption, *, on: bool) -> None:
        name = disruption.microgrid
        about: dict[str, object] = {"microgrid": name} if name else {}
        about |= {"disruption": disruption.id, "kind": disruption.kind}
        if on:
            minutes = disruption.end - max(disruption.start, 0)
            self._log("disruption.started", **about | disruption.settings(), minutes=minutes)
        else:
            self._log("disruption.ended", **about)
        for target in [name] if name else self.microgrids:
            self.microgrids[target].disrupt(disruption, on=on)
            if disruption.kind == "signal":
                self.links[target].signal_changed()


_NO_TRADE = Award()
