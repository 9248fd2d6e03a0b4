"""The control loop: sample the plant, collect bids, clear the market, decide, deliver."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple, Protocol

from controllers.markets.book import NO_TRADE
from cosim.errors import RunError
from cosim.loop import records
from cosim.loop.agent import Agent, Decision, Fault, fallback
from cosim.loop.ledger import Figures, Ledger
from cosim.loop.pacing import Paced, Reply, Unpaced
from cosim.loop.trading import Auctioneer
from cosim.scenario.model import Scenario
from plant.interface import Award, Bid, Observation, Prices
from plant.schedule import At, Phase, Process
from plant.site.microgrid import TraceRow
from plant.world import Plant

_NO_AWARD = Award()
_CLOSING_PATIENCE_S = 0.5


class Recorder(Protocol):
    """Where a run's events and tables go."""

    events: list[tuple[int, str, dict[str, object]]]  # to be written: minute, name and fields

    def period(
        self, start: int, figures: Mapping[str, Figures], trace: Mapping[str, list[TraceRow]]
    ) -> None: ...


class _Question(NamedTuple):
    """A decision that has been asked for."""

    microgrid: str
    seen: Observation
    award: Award
    reply: Reply
    held_minutes: int  # a replayed answer comes as late as it once did


def _decide(agent: Agent, seen: Observation, award: Award, bid: Reply | None) -> Decision:
    """By now its bid has been answered, however late."""
    return (
        fallback(bid.value) if bid and isinstance(bid.value, Fault) else agent.decide(seen, award)
    )


class Simulation:
    """One run. Iterate over `periods()` to play it, and close it however it ends."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        trace: bool = False,
        strict: bool = False,
        realtime: float | None = None,
    ) -> None:
        self.scenario = scenario
        self.pacing = Paced(realtime) if realtime else Unpaced()
        self.env = self.pacing.env
        self.first_fault: str | None = None
        self.missed_markets = 0
        self._strict = strict
        self._recorder: Recorder | None = None
        self._faults: Counter[str] = Counter()
        self._controls = {
            name: spec.controller.control for name, spec in scenario.microgrids.items()
        }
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
            opened.callback(self.pacing.close)
            for name, spec in scenario.microgrids.items():
                make = partial(Agent, spec.site, spec.controller, paced=bool(realtime))
                agent = self.pacing.call(name, make)
                opened.callback(self.pacing.call, name, agent.close, _CLOSING_PATIENCE_S)
                self.agents[name] = agent
            self.close = opened.pop_all().close
        self.env.process(self._control())

    def log(self, event: str, /, **fields: object) -> None:
        if self._recorder:
            self._recorder.events.append((self.env.now, event, fields))

    def totals(self) -> dict[str, Any]:
        return self.ledger.totals(self.plant.peak_import_kw)

    def periods(
        self, recorder: Recorder | None = None, each_paced_minute: Callable[[], None] = lambda: None
    ) -> Iterator[int]:
        """Run, pausing on each control boundary before the plant is sampled, and at the end."""
        self._recorder = recorder
        scenario = self.scenario
        if recorder:
            self.log("run.started", **records.run_started(scenario, self.plant))
            for name, agent in self.agents.items():
                kind = scenario.microgrids[name].controller.label
                self.log(
                    "controller.started", microgrid=name, kind=kind, parameters=agent.parameters
                )
        self.pacing.begin(each_paced_minute)
        for minute in range(0, scenario.minutes + 1, scenario.control_minutes):
            self.env.run(until=At(self.env, minute, Phase.PAUSE))
            yield minute

    def _control(self) -> Process:
        step = self.scenario.control_minutes
        revising = [name for name, agent in self.agents.items() if agent.revises]
        for start in range(0, self.scenario.minutes, step):
            yield At(self.env, start, Phase.CONTROL)
            questions = [one for one in self._ask() if not self._resolve(one, 0)]
            for minutes in range(1, step):
                if not (questions or revising):
                    break
                yield At(self.env, start + minutes, Phase.CONTROL)
                questions = [one for one in questions if not self._resolve(one, minutes)]
                for name in revising:
                    self._revise(name)
            if questions:  # their deadline is the period's end
                yield At(self.env, start + step, Phase.SETTLE)
                for question in questions:
                    self._resolve(question, step)
            yield At(self.env, start + step, Phase.SETTLE)
            periods = {name: grid.close_period() for name, grid in self.plant.microgrids.items()}
            yield At(self.env, start + step, Phase.ACCOUNT)
            self._settle(start, periods)

    def _ask(self) -> list[_Question]:
        pacing = self.pacing
        pacing.new_period()
        seen = {name: link.observe() for name, link in self.plant.links.items()}
        clearing, bids, late = NO_TRADE, {}, set()
        if self._auctioneer.mechanism:
            bids = {
                name: pacing.ask(name, agent.bid, seen[name]) for name, agent in self.agents.items()
            }
            pacing.wait((reply, self._controls[name].grace_seconds) for name, reply in bids.items())
            placed = {}
            for name, reply in bids.items():
                if reply.minutes != 0:  # the market waits for no slow bidder
                    late.add(name)
                    self.missed_markets += 1
                    self.log("market.missed", microgrid=name)
                elif isinstance(reply.value, Bid):
                    placed[name] = reply.value
            clearing = self._auctioneer.clear(int(self.env.now), self._public_prices(), placed)
        self.plant.trade(*clearing)
        questions = []
        for name, agent in self.agents.items():
            award = clearing.awards.get(name, _NO_AWARD)
            reply = pacing.ask(name, _decide, agent, seen[name], award, bids.get(name))
            tape = self.scenario.microgrids[name].controller.tape
            held_minutes = tape.decisions[seen[name].minute].late_minutes if tape else 0
            questions.append(_Question(name, seen[name], award, reply, held_minutes))
        # One whose bid has just used up its grace is not waited for again.
        prompt = (one for one in questions if one.microgrid not in late)
        pacing.wait((one.reply, self._controls[one.microgrid].grace_seconds) for one in prompt)
        return questions

    def _resolve(self, question: _Question, minutes: int) -> bool:
        """Act on the reply if it has come by now, or on the fallback if it is due."""
        control, reply = self._controls[question.microgrid], question.reply
        step = self.scenario.control_minutes
        deadline = step if control.deadline_minutes is None else control.deadline_minutes
        if reply.minutes is not None and max(reply.minutes, question.held_minutes) <= minutes:
            arrives = minutes + control.latency_minutes
            if arrives <= deadline and arrives < step:
                self._deliver(question, reply.value, control.latency_minutes)
                return True
        if minutes >= deadline:
            fault = Fault("decide", "deadline", f"no setpoints came within {deadline} min")
            self._deliver(question, fallback(fault), 0)
        return minutes >= deadline

    def _deliver(self, question: _Question, decision: Decision, latency_minutes: int) -> None:
        name, seen, award, *_ = question
        if fault := decision.fault:
            self._note(fault, name, seen.minute)
        if self._recorder:
            decided = records.control_decided(seen, award, decision.setpoints)
            self.log("control.decided", microgrid=name, **decided, notes=decision.notes)
        link = self.plant.links[name]
        if fault and fault.cause == "deadline":
            link.fall_back(seen.minute)
        else:
            link.send(decision.setpoints, seen.minute, latency_minutes)

    def _revise(self, name: str) -> None:
        link, now = self.plant.links[name], int(self.env.now)
        if not (decision := self.agents[name].revise(link.look)):
            return
        if decision.fault:
            self._note(decision.fault, name, now)
        if self._recorder:
            asked = records.setpoints(self.scenario.microgrids[name].site, decision.setpoints)
            self.log("control.revised", microgrid=name, setpoints=asked, notes=decision.notes)
        if decision.fault:
            link.fall_back(now)
        else:
            link.send(decision.setpoints, now, self._controls[name].latency_minutes)

    def _note(self, fault: Fault, name: str, minute: int) -> None:
        self._faults[name] += 1
        about = {"stage": fault.stage, "cause": fault.cause, "message": fault.message}
        self.log("controller.fault", microgrid=name, **about)
        if not self.first_fault:
            where = f"in {name} at {self.scenario.clock.time(minute):%Y-%m-%d %H:%M}"
            self.first_fault = f"{where}: {fault.message}\n{fault.details}".rstrip()
        if self._strict:
            raise RunError(f"stopped at the first controller fault, {self.first_fault}")

    def _public_prices(self) -> Prices:
        """All face the same prices, unless a disruption scales one's own: then the lowest count."""
        faced = [grid.readings[:4] for grid in self.plant.microgrids.values()]
        return Prices(*map(min, zip(*faced, strict=True)))

    def _settle(self, start: int, periods: dict[str, dict[str, Any]]) -> None:
        minutes = self.scenario.control_minutes
        traces = {}
        for name, figures in periods.items():
            grid = self.plant.microgrids[name]
            figures.update(grid.tally.take_counts(), controller_faults=self._faults.pop(name, 0))
            self.log("period.settled", microgrid=name, start=start, minutes=minutes, **figures)
            if grid.trace is not None:
                traces[name], grid.trace = grid.trace, []
        self.ledger.add(periods)
        if self._recorder:
            self._recorder.period(start, periods, traces)
