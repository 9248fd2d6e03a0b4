"""What battery buses do while they stand connected: charge, or feed the microgrid."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from plant.limit import Limit
from plant.quantities import NEVER, NOTICEABLE, TOLERANCE
from plant.transit.battery_bus import BatteryBus, Charging, Session
from plant.transit.bus import Bus
from plant.transit.host import Host
from plant.transit.station import Station

Departures = Mapping[Bus, tuple[int, float]]  # each standing bus's next: its minute and its km


@dataclass(slots=True)
class Draw:
    """What the buses at working chargers want in the coming minute."""

    charging: list[Charging]
    feeding: list[Charging]
    charging_kw: float = 0.0
    feeding_kw: float = 0.0
    waiting: list[Charging] = field(default_factory=list)  # to charge, for want of a charger
    kept_kw: dict[int, float] = field(default_factory=dict)  # by bus: what the guard leaves it
    contested: bool = False  # so that the order of their slack matters, which changes by the minute


class Chargers(Station[BatteryBus]):
    departures: Callable[[int], Departures]

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._count = host.site.fleet.chargers if host.site.fleet else 0
        self._wanting: dict[int, BatteryBus] = {}  # connected, and perhaps with something to do
        self._in_session: dict[int, BatteryBus] = {}

    @property
    def working(self) -> int:
        return max(self._count - self._host.conditions.chargers_out, 0)

    def review(self, bus: BatteryBus) -> bool:
        if bus.asked_kw == 0 and not bus.emergency_target:
            return False
        self._wanting[bus.number] = bus
        return True

    def _release(self, bus: BatteryBus) -> bool:
        was_active = self._wanting.pop(bus.number, None) is not None or bus.session is not None
        self._end_session(bus)
        return was_active

    def is_open(self) -> bool:
        return self.working > 0

    def can_supply(self, bus: BatteryBus, target: float, minutes: int) -> bool:
        live = self.is_open() and "grid" not in self._host.conditions.out
        return live and bus.can_reach(target, minutes)

    def follow(self, charging_kw: Mapping[int, float]) -> None:
        self._wanting.clear()
        for bus in self.buses:
            bus.asked_kw = charging_kw.get(bus.number)
        for bus in self.connected.values():
            self.review(bus)

    def plan(self, limits: list[Limit]) -> Draw:
        draw = Draw([], [])
        for bus in self._wanting.values():
            power_kw, cause = bus.wanted_kw()
            if power_kw:
                (draw.charging if power_kw > 0 else draw.feeding).append((bus, power_kw))
            asked_kw = None if bus.emergency_target else bus.asked_kw
            if cause and asked_kw is not None and abs(asked_kw - power_kw) > NOTICEABLE:
                limits.append(_limit(bus, asked_kw, power_kw, cause))
        if len(draw.charging) + len(draw.feeding) > (working := self.working):
            draw.charging.sort(key=self._by_slack())
            draw.feeding.sort(key=lambda pair: pair[0].number)
            spare = max(working - len(draw.charging), 0)
            queue, blame = draw.charging[working:] + draw.feeding[spare:], self._out("charger")
            limits += [_limit(bus, kw, 0.0, "no_charger", blame) for bus, kw in queue]
            draw.waiting = draw.charging[working:]
            draw.charging, draw.feeding = draw.charging[:working], draw.feeding[:spare]
            draw.contested = True
        draw.charging_kw = math.fsum(kw for _, kw in draw.charging)
        draw.feeding_kw = -math.fsum(kw for _, kw in draw.feeding)
        return draw

    def keep_departures(self, draw: Draw) -> float:
        """The part of a draw without which some bus would be short for its next departure."""
        now, consumption = int(self._host.env.now), self._host.conditions.consumption
        departures = self.departures(now) if draw.charging else {}

        def least_kw(bus: BatteryBus, wanted_kw: float, early_minutes: int = 0) -> float:
            leaves, km = departures.get(bus, (NEVER, 0.0))
            needed_kwh = bus.store.needed(km, consumption)
            return min(bus.least_kw(needed_kwh, leaves - now - early_minutes), wanted_kw)

        # Those at the chargers also work off the queue's need, and each in it gets a last minute.
        queue = [waiting for waiting in draw.waiting if least_kw(*waiting)]
        early = len(queue) + 1 if queue else 0
        queue_kw = math.fsum(least_kw(*waiting, early) for waiting in queue)
        for bus, wanted_kw in draw.charging:
            kept_kw = least_kw(bus, wanted_kw, early) + queue_kw / len(draw.charging)
            draw.kept_kw[bus.number] = min(kept_kw, wanted_kw)
            draw.contested = True
        return math.fsum(draw.kept_kw.values())

    def share(
        self, draw: Draw, charging_kw: float, cause: str, feeding_kw: float, limits: list[Limit]
    ) -> None:
        """Cut a draw down to what the microgrid can give, and take."""
        if charging_kw < draw.charging_kw - TOLERANCE:
            wanted, draw.charging = sorted(draw.charging, key=self._by_slack()), []
            kept_kw = draw.kept_kw if cause == "import_guard" else {}
            left_kw, blame = charging_kw - math.fsum(kept_kw.values()), self._out("grid")
            for bus, wanted_kw in wanted:
                power_kw = kept_kw.get(bus.number, 0.0)
                if left_kw > TOLERANCE:
                    more_kw = min(wanted_kw - power_kw, left_kw)
                    power_kw, left_kw = min(power_kw + left_kw, wanted_kw), left_kw - more_kw
                draw.charging += [(bus, power_kw)] if power_kw else []
                if wanted_kw - power_kw > NOTICEABLE:
                    limits.append(_limit(bus, wanted_kw, power_kw, cause, blame))
            draw.contested = draw.contested or bool(draw.charging)
        if feeding_kw < draw.feeding_kw - TOLERANCE:
            share, blame = feeding_kw / draw.feeding_kw, self._out("grid")
            limits += [
                _limit(bus, kw, kw * share, "export_limit", blame) for bus, kw in draw.feeding
            ]
            draw.feeding = [(bus, kw * share) for bus, kw in draw.feeding if feeding_kw > TOLERANCE]
            draw.contested = True

    def _out(self, device: str) -> int | None:
        return self._host.conditions.out.get(device)

    def _by_slack(self) -> Callable[[Charging], tuple[int, float, int]]:
        """Emergencies first, then those that are short for their next departure, then the rest."""
        now, consumption = int(self._host.env.now), self._host.conditions.consumption
        departures = self.departures(now)

        def slack(charging: Charging) -> tuple[int, float, int]:
            bus, store = charging[0], charging[0].store
            leaves, km = departures.get(bus, (NEVER, 0.0))
            short_kwh = min(store.needed(km, consumption), store.capacity) - store.level
            rank = 0 if bus.emergency_target else 1 if short_kwh > TOLERANCE else 2
            return rank, round(leaves - now - max(short_kwh, 0.0) / store.per_minute, 6), bus.number

        return slack

    def start(self, charging: list[Charging], limits: list[Limit]) -> int:
        """Put a plan in force, and return for how many minutes it can hold."""
        hold, now = NEVER, int(self._host.env.now)
        for bus, power_kw in charging:
            if bus.session is None or bus.session.feeding != (power_kw < 0):
                self._end_session(bus)
                bus.session, self._in_session[bus.number] = Session(power_kw < 0, now, now), bus
            bus.session.ended = now
            if (minutes := bus.minutes_at(power_kw)) < hold:
                hold = minutes
        for limit in limits:
            if limit.disruption and limit.bus in self._wanting:
                self._wanting[limit.bus].denied_by = limit.disruption
        return hold

    def end_sessions(self) -> None:
        for bus in [*self._in_session.values()]:
            self._end_session(bus)

    def _end_session(self, bus: BatteryBus) -> None:
        if (session := bus.session) is None:
            return
        bus.session = None
        del self._in_session[bus.number]
        self._host.log(
            "bus.discharged" if session.feeding else "bus.charged",
            bus=bus.number,
            began=session.began,
            ended=session.ended,
            minutes=session.minutes,
            kwh=session.kwh,
            **({} if session.feeding else {"emergency": session.emergency}),
            charge_kwh=bus.store.level,
        )


def _limit(
    bus: BatteryBus, asked_kw: float, power_kw: float, cause: str, blame: int | None = None
) -> Limit:
    return Limit("bus", "charging_kw", asked_kw, power_kw + 0.0, cause, bus.number, blame)
