"""The buses of one microgrid, each a SimPy process: standing, driving or broken down."""

from bisect import insort
from collections import defaultdict
from collections.abc import Callable

from simpy import Environment

from plant.bus import Bus, Call, Journey, waiting_order
from plant.disruptions import Conditions, Disruption, names_of
from plant.forecourt import Forecourt
from plant.interface import Site, Timetable, Trip
from plant.meter import Meter
from plant.schedule import NEVER, Alarm, Log, Phase, Process
from plant.stores import TOLERANCE


class Buses:
    """Moves buses between stops. `settle` brings fuel up to now; `wake` has flows replanned."""

    def __init__(
        self,
        env: Environment,
        site: Site,
        conditions: Conditions,
        forecourt: Forecourt,
        meter: Meter,
        log: Log,
        settle: Callable[[], None],
        wake: Callable[[], None],
        is_short: Callable[[], bool],
    ) -> None:
        self._env = env
        self._conditions = conditions
        self._forecourt = forecourt
        self._meter = meter
        self._log = log
        self.settle = settle
        self._wake = wake
        self._is_short = is_short
        self._past_connected_minutes = 0  # less the minute at which each connected bus arrived
        self.all: list[Bus] = []
        self.standing: dict[str, list[Bus]] = defaultdict(list)  # by stop, longest-waiting first
        self.starved_by: dict[str, int] = {}  # stop -> a disruption that kept a bus from it
        self._timetable = timetable = site.fleet.timetable if site.fleet else Timetable()
        if site.fleet:
            for number, vehicle in enumerate(site.fleet.vehicles, start=1):
                bus = Bus(
                    number,
                    vehicle,
                    vehicle.tank_kg * vehicle.initial_share,
                    timetable.home(number),
                    timetable.longest_km_between_fills,
                    Alarm(env, Phase.ARRIVE),
                )
                self.all.append(bus)
                self.standing[bus.stop].append(bus)
                forecourt.connect(bus)
                env.process(self._live(bus))

    def _live(self, bus: Bus) -> Process:
        while True:
            yield bus.alarm.wait()  # set as the bus departs
            journey = bus.journey
            assert journey is not None
            if self._env.now < journey.arrives:
                self._lose_trip(bus, "out_of_fuel", self._conditions.blame("consumption"))
                bus.alarm.set(journey.arrives)  # it is towed the rest of the way
            else:
                self._arrive(bus, journey)

    def depart(self, bus: Bus, call: Call) -> None:
        now, trip = int(self._env.now), call.trip
        self._leave_stop(bus)
        bus.journey = Journey(call, now, now + call.minutes, now)
        bus.stop = trip.destination
        self._set_burn_rate(bus, bus.journey)
        late_minutes = now - trip.departs
        if not trip.in_service:
            self._log("bus.departed_empty", bus=bus.number, **_course(call), fuel_kg=bus.fuel_kg)
            return
        lateness = {}
        if late_minutes:
            self._meter.counts["trips_late"] += 1
            self._meter.counts["delay_minutes"] += late_minutes
            lateness = {
                "cause": call.waited_for,
                "disruption": call.blame,
                "previous_trip": bus.last_trip,
            }
        self._log(
            "trip.departed",
            bus=bus.number,
            trip=trip.id,
            origin=trip.origin,
            destination=trip.destination,
            km=call.km,
            fuel_kg=bus.fuel_kg,
            late_minutes=late_minutes,
            **lateness,
        )

    def _arrive(self, bus: Bus, journey: Journey) -> None:
        call = journey.call
        self.burn(bus)
        bus.journey = None
        bus.blame = call.slowed_by or call.blame or call.added_by
        if journey.lost:
            pass
        elif call.trip.in_service:
            bus.last_trip = call.trip.id
            self._meter.counts["trips_completed"] += 1
            self._log(
                "trip.arrived",
                bus=bus.number,
                trip=call.trip.id,
                minutes=call.minutes,
                burnt_kg=journey.burnt_kg,
                fuel_kg=bus.fuel_kg,
                **({"disruption": call.slowed_by} if call.slowed_by else {}),
            )
        else:
            self._log_empty_arrival(bus, journey)
        if not bus.breakdowns:
            self._stand(bus)

    def _log_empty_arrival(self, bus: Bus, journey: Journey) -> None:
        self._log(
            "bus.arrived_empty", bus=bus.number, burnt_kg=journey.burnt_kg, fuel_kg=bus.fuel_kg
        )

    def _stand(self, bus: Bus) -> None:
        bus.standing_since = now = int(self._env.now)
        queue = self.standing[bus.stop]
        if queue and queue[-1].standing_since == now:
            insort(queue, bus, key=waiting_order)
        else:
            queue.append(bus)
        if self._timetable.is_connected(bus.stop):
            self._past_connected_minutes -= now
            if self._forecourt.connect(bus) or self._is_short():
                self._wake()

    def connected_minutes(self) -> int:
        """Of all buses together, since the run began."""
        return self._past_connected_minutes + int(self._env.now) * len(self._forecourt.connected)

    def place(self, bus: Bus, stop: str) -> None:
        """Move a standing bus in no time."""
        self._leave_stop(bus)
        bus.stop = stop
        self._stand(bus)

    def _leave_stop(self, bus: Bus) -> None:
        self.settle()
        self.standing[bus.stop].remove(bus)
        if bus.number in self._forecourt.connected:
            self._past_connected_minutes += int(self._env.now)
        if self._forecourt.disconnect(bus):
            self._wake()

    def start_emergency_fill(self, bus: Bus, trip: Trip, target_kg: float) -> None:
        if not bus.emergency_target_kg:
            self._meter.counts["emergency_fills"] += 1
            self._log(
                "bus.emergency_fill",
                bus=bus.number,
                trip=trip.id,
                fuel_kg=bus.fuel_kg,
                needed_kg=target_kg,
            )
        if target_kg > bus.emergency_target_kg:
            self._wake()
            bus.emergency_target_kg = target_kg
            self._forecourt.connect(bus)

    def burn(self, *buses: Bus) -> None:
        """Take the fuel driven since the last call."""
        now, meter = int(self._env.now), self._meter
        for bus in buses:
            if journey := bus.journey:
                burnt_kg = journey.kg_per_minute * (now - journey.burnt_until)
                burnt_kg = burnt_kg if burnt_kg < bus.fuel_kg else bus.fuel_kg
                journey.burnt_until = now
                journey.burnt_kg += burnt_kg
                bus.fuel_kg -= burnt_kg
                meter.driven_kg += burnt_kg
            if (margin_kg := bus.fuel_kg - bus.vehicle.reserve_kg) < meter.lowest_margin_kg:
                meter.lowest_margin_kg = margin_kg

    def consumption_changed(self) -> None:
        for bus in self.all:
            if bus.journey and not bus.journey.lost:
                self.burn(bus)
                self._set_burn_rate(bus, bus.journey)

    def _set_burn_rate(self, bus: Bus, journey: Journey) -> None:
        call, now = journey.call, journey.burnt_until
        kg = call.km * bus.vehicle.kg_per_km * self._conditions.consumption
        journey.kg_per_minute = kg / call.minutes
        stops = journey.arrives
        if journey.kg_per_minute * (stops - now) > bus.fuel_kg + TOLERANCE:
            stops = now + int((bus.fuel_kg + TOLERANCE) / journey.kg_per_minute)
        bus.alarm.set(stops)

    def break_down(self, disruption: Disruption) -> None:
        for bus in self.all:
            journey = bus.journey
            on_named_trip = journey is not None and disruption.trip in names_of(journey.call.trip)
            if bus.number != disruption.bus and not on_named_trip:
                continue
            if journey and journey.arrives > self._env.now:
                if not journey.lost:
                    self._lose_trip(bus, "breakdown", disruption.id)
                bus.alarm.set(NEVER)
                bus.journey, bus.stop = None, journey.call.trip.origin  # towed back
            elif not journey and not bus.breakdowns:
                self._leave_stop(bus)
            self.starved_by[journey.call.trip.destination if journey else bus.stop] = disruption.id
            bus.breakdowns += (disruption.id,)
            bus.on_duty = False
            self._log("bus.broke_down", bus=bus.number, disruption=disruption.id)

    def repair(self, disruption: Disruption) -> None:
        for bus in self.all:
            if disruption.id in bus.breakdowns:
                bus.breakdowns = tuple(id_ for id_ in bus.breakdowns if id_ != disruption.id)
                if not bus.breakdowns:
                    self._log("bus.repaired", bus=bus.number, disruption=disruption.id)
                    bus.blame, bus.stop = disruption.id, self._timetable.repaired_at(bus.stop)
                    self._stand(bus)

    def _lose_trip(self, bus: Bus, cause: str, disruption: int | None) -> None:
        journey = bus.journey
        assert journey is not None
        self.burn(bus)
        journey.lost, journey.kg_per_minute = True, 0.0
        if journey.call.trip.in_service:
            spent = {"bus": bus.number, "burnt_kg": journey.burnt_kg, "fuel_kg": bus.fuel_kg}
            self.cancel(journey.call, cause, disruption, **spent)
        else:
            self._log_empty_arrival(bus, journey)

    def cancel(self, call: Call, cause: str, disruption: int | None, **fields: object) -> None:
        self._meter.counts["trips_cancelled"] += 1
        if disruption:
            self.starved_by[call.trip.destination] = disruption
        self._log("trip.cancelled", trip=call.trip.id, cause=cause, disruption=disruption, **fields)


def _course(call: Call) -> dict[str, object]:
    return {"origin": call.trip.origin, "destination": call.trip.destination, "km": call.km}
