"""The control loop: sample the plant, collect bids, clear the market, decide, deliver."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any, Protocol

from simpy import Environment

from controllers.markets.book import NO_TRADE
from cosim.loop import records
from cosim.loop.agent import Agent, Fault
from cosim.loop.ledger import Figures, Ledger
from cosim.loop.trading import Auctioneer
from cosim.scenario.model import Scenario
from plant.interface import Award, Observation, Prices
from plant.microgrid import TraceRow
from plant.schedule import At, Phase, Process
from plant.world import Plant

_NO_AWARD = Award()


class Recorder(Protocol):
    """Where a run's events and tables go."""

    def event(self, minute: int, event: str, fields: dict[str, object]) -> None: ...

    def period(
        self, start: int, figures: Mapping[str, Figures], trace: Mapping[str, list[TraceRow]]
    ) -> None: ...


class Simulation:
    """One run. Iterate over `periods()` to play it, and close it however it ends."""

    def __init__(self, scenario: Scenario, *, trace: bool = False) -> None:
        self.scenario = scenario
        self.env = Environment()
        self.first_fault: tuple[str, int, Fault] | None = None
        self._recorder: Recorder | None = None
        self._faults: Counter[str] = Counter()
        self._auctioneer = Auctioneer(scenario, self.log)
        self.plant = Plant(
            self.env,
            [(spec.site, spec.inputs) for spec in scenario.microgrids.values()],
            scenario.disruptions,
            seed=scenario.seed,
            end=scenario.minutes,
            log=self.log,
            trace=trace,
        )
        levels = {name: grid.levels() for name, grid in self.plant.microgrids.items()}
        self.ledger = Ledger(scenario, levels)
        self.agents: dict[str, Agent] = {}
        with ExitStack() as opened:
            for name, spec in scenario.microgrids.items():
                self.agents[name] = agent = Agent(spec.site, spec.controller)
                opened.callback(agent.close)
            self.close = opened.pop_all().close
        self.env.process(self._control())

    def log(self, event: str, /, **fields: object) -> None:
        if self._recorder:
            self._recorder.event(int(self.env.now), event, fields)

    def totals(self) -> dict[str, Any]:
        return self.ledger.totals(self.plant.peak_import_kw)

    def periods(self, recorder: Recorder | None = None) -> Iterator[int]:
        """Run, pausing on each control boundary before the plant is sampled, and at the end."""
        self._recorder = recorder
        scenario = self.scenario
        if recorder:
            self.log("run.started", **records.run_started(scenario, self.plant))
            for name, agent in self.agents.items():
                kind = scenario.microgrids[name].controller.control.kind
                self.log(
                    "controller.started", microgrid=name, kind=kind, parameters=agent.parameters
                )
        for minute in range(0, scenario.minutes + 1, scenario.control_minutes):
            self.env.run(until=At(self.env, minute, Phase.PAUSE))
            yield minute

    def _control(self) -> Process:
        step = self.scenario.control_minutes
        for start in range(0, self.scenario.minutes, step):
            yield At(self.env, start, Phase.CONTROL)
            self._decide(start)
            yield At(self.env, start + step, Phase.SETTLE)
            periods = {name: grid.close_period() for name, grid in self.plant.microgrids.items()}
            yield At(self.env, start + step, Phase.ACCOUNT)
            self._settle(start, periods)

    def _decide(self, minute: int) -> None:
        seen = {name: link.observe() for name, link in self.plant.links.items()}
        for agent in self.agents.values():
            agent.new_period()
        clearing = NO_TRADE
        if self._auctioneer.mechanism:
            bids = {name: agent.bid(seen[name]) for name, agent in self.agents.items()}
            placed = {name: bid for name, bid in bids.items() if bid}
            clearing = self._auctioneer.clear(minute, self._public_prices(), placed)
        self.plant.trade(*clearing)
        for name in self.agents:
            self._ask_and_send(name, seen[name], clearing.awards.get(name, _NO_AWARD))

    def _ask_and_send(self, name: str, seen: Observation, award: Award) -> None:
        agent = self.agents[name]
        setpoints = agent.decide(seen, award)
        if fault := agent.fault:
            self._faults[name] += 1
            self.first_fault = self.first_fault or (name, seen.minute, fault)
            about = {"stage": fault.stage, "cause": fault.cause, "message": fault.message}
            self.log("controller.fault", microgrid=name, **about)
        if self._recorder:
            decided = records.control_decided(seen, award, setpoints)
            self.log("control.decided", microgrid=name, **decided, notes=agent.notes)
        self.plant.links[name].send(setpoints, seen.minute)

    def _public_prices(self) -> Prices:
        """All face the same prices, unless a disruption scales one's own: then the lowest count."""
        faced = [grid.readings[:4] for grid in self.plant.microgrids.values()]
        return Prices(*map(min, zip(*faced, strict=True)))

    def _settle(self, start: int, periods: dict[str, dict[str, Any]]) -> None:
        minutes = self.scenario.control_minutes
        traces = {}
        for name, figures in periods.items():
            grid = self.plant.microgrids[name]
            figures.update(grid.take_trip_counts(), controller_faults=self._faults.pop(name, 0))
            self.log("period.settled", microgrid=name, start=start, minutes=minutes, **figures)
            if grid.trace is not None:
                traces[name], grid.trace = grid.trace, []
        self.ledger.add(periods)
        if self._recorder:
            self._recorder.period(start, periods, traces)
