"""The buses of one microgrid on the move, each a SimPy process."""

from bisect import insort
from collections import defaultdict

from plant.interface import Timetable, Trip
from plant.quantities import TOLERANCE
from plant.schedule import Process
from plant.transit.bus import Bus, Call, Journey, waiting_order
from plant.transit.host import Host
from plant.transit.store import BATTERY


class Buses:
    def __init__(self, host: Host, timetable: Timetable, buses: list[Bus]) -> None:
        self.host, self.timetable, self.all = host, timetable, buses
        self._on_time_minutes = host.site.fleet.on_time_minutes if host.site.fleet else 0
        self.standing: dict[str, list[Bus]] = defaultdict(list)  # by stop, longest-waiting first
        self._urged: dict[Bus, tuple[Trip, float]] = {}  # for which trip, and when last
        self.starved_by: dict[str, int] = {}  # stop -> a disruption that kept a bus from it
        for bus in buses:
            self.standing[bus.stop].append(bus)
            bus.station.connect(bus, 0)
            host.env.process(self._live(bus))

    def _live(self, bus: Bus) -> Process:
        while True:
            yield bus.alarm.wait()  # set as the bus departs
            journey, now = bus.journey, int(self.host.env.now)
            assert journey is not None
            if now < journey.arrives:
                blame = self.host.conditions.blame("consumption")
                journey.call.for_energy = bus.late_for_energy = True
                self.lose_trip(bus, bus.store.kind.exhausted, blame)
                bus.alarm.set(journey.arrives)  # it is towed the rest of the way
            else:
                self._arrive(bus, journey, now)

    def depart(self, bus: Bus, call: Call, now: int) -> None:
        host, trip = self.host, call.trip
        self.leave_stop(bus, now)
        bus.journey = Journey(call, now, now + call.minutes, now)
        bus.stop, bus.denied_by = trip.destination, None
        self._set_use(bus, bus.journey)
        fields = {
            "origin": trip.origin,
            "destination": trip.destination,
            "km": call.km,
            bus.store.kind.level: bus.store.level,
        }
        if not trip.in_service:
            host.log("bus.departed_empty", bus=bus.number, **fields)
            return
        fields["late_minutes"] = late_minutes = now - trip.departs
        counts = host.tally.counts
        counts[
            "trips_on_time" if late_minutes <= self._on_time_minutes else "trips_not_on_time"
        ] += 1
        call.for_energy = bus.late_for_energy = call.for_energy and late_minutes > 0
        if late_minutes:
            counts["trips_late"] += 1
            counts["delay_minutes"] += late_minutes
            fields.update(cause=call.waited_for, disruption=call.blame, previous_trip=bus.last_trip)
            if call.for_energy:
                counts["energy_delay_minutes"] += late_minutes
                fields["for_energy"] = True
        host.log("trip.departed", bus=bus.number, trip=trip.id, **fields)

    def _arrive(self, bus: Bus, journey: Journey, now: int) -> None:
        host, call, kind = self.host, journey.call, bus.store.kind
        self.drive_until(now, bus)
        bus.journey = None
        bus.blame = call.slowed_by or call.blame or call.added_by
        fields = {kind.used: journey.used, kind.level: bus.store.level}
        if journey.lost:
            pass
        elif call.trip.in_service:
            bus.last_trip = trip = call.trip.id
            host.tally.counts["trips_completed"] += 1
            if call.slowed_by:
                fields["disruption"] = call.slowed_by
            host.log("trip.arrived", bus=bus.number, trip=trip, minutes=call.minutes, **fields)
        else:
            host.log("bus.arrived_empty", bus=bus.number, **fields)
        if not bus.breakdowns:
            self.stand(bus, now)

    def stand(self, bus: Bus, now: int) -> None:
        bus.standing_since = now
        queue = self.standing[bus.stop]
        if queue and queue[-1].standing_since == now:
            insort(queue, bus, key=waiting_order)
        else:
            queue.append(bus)
        connected = self.timetable.is_connected(bus.stop)
        if connected and (bus.station.connect(bus, now) or self.host.is_short):
            self.host.wake()

    def leave_stop(self, bus: Bus, now: int) -> None:
        """Its level must have been brought up to now."""
        self.standing[bus.stop].remove(bus)
        if bus.station.disconnect(bus, now):
            self.host.wake()

    def place(self, bus: Bus, stop: str, now: int) -> None:
        """Move a standing bus in no time."""
        self.leave_stop(bus, now)
        bus.stop = stop
        self.stand(bus, now)

    def start_emergency_fill(self, bus: Bus, trip: Trip, target: float) -> None:
        host, kind = self.host, bus.store.kind
        if kind is BATTERY:
            self._urged[bus] = trip, host.env.now
        if not bus.emergency_target:
            host.tally.counts["emergency_fills"] += 1
            levels = {kind.level: bus.store.level, kind.needed: target}
            host.log(kind.emergency, bus=bus.number, trip=trip.id, **levels)
        if target > bus.emergency_target:
            host.wake()
            bus.emergency_target = target
            bus.station.review(bus)

    def stop_urging(self, trip: Trip) -> None:
        self._urged |= {bus: (trip, -1) for bus, (own, _) in self._urged.items() if own == trip}

    def call_off_charges(self, now: int) -> None:
        """An emergency charge can take hours, so it lasts only while a trip waits for it."""
        for bus in [bus for bus, (_, minute) in self._urged.items() if minute < now]:
            del self._urged[bus]
            if bus.emergency_target:
                self.host.wake()
                bus.emergency_target = 0.0

    def drive_until(self, now: int, *buses: Bus) -> None:
        """Take what driving has used since the last call."""
        driven, lowest = self.host.tally.driven, self.host.tally.lowest_margin
        for bus in buses:
            store = bus.store
            if journey := bus.journey:
                used = journey.use_per_minute * (now - journey.used_until)
                used = used if used < store.level else store.level
                journey.used_until = now
                journey.used += used
                store.level -= used
                driven[store.kind] += used
            if (margin := store.level - store.reserve) < lowest[store.kind]:
                lowest[store.kind] = margin

    def consumption_changed(self) -> None:
        for bus in self.all:
            if bus.journey and not bus.journey.lost:
                self.drive_until(int(self.host.env.now), bus)
                self._set_use(bus, bus.journey)

    def _set_use(self, bus: Bus, journey: Journey) -> None:
        call, now, store = journey.call, journey.used_until, bus.store
        journey.use_per_minute = (
            call.km * store.per_km * self.host.conditions.consumption / call.minutes
        )
        stops = journey.arrives
        if journey.use_per_minute * (stops - now) > store.level + TOLERANCE:
            stops = now + int((store.level + TOLERANCE) / journey.use_per_minute)
        bus.alarm.set(stops)

    def lose_trip(self, bus: Bus, cause: str, disruption: int | None) -> None:
        journey, kind = bus.journey, bus.store.kind
        assert journey is not None
        self.drive_until(int(self.host.env.now), bus)
        journey.lost, journey.use_per_minute = True, 0.0
        spent = {"bus": bus.number, kind.used: journey.used, kind.level: bus.store.level}
        if journey.call.trip.in_service:
            self.cancel(journey.call, cause, disruption, **spent)
        else:
            self.host.log("bus.arrived_empty", **spent)

    def cancel(self, call: Call, cause: str, disruption: int | None, **fields: object) -> None:
        counts = self.host.tally.counts
        counts["trips_cancelled"] += 1
        self.stop_urging(call.trip)
        counts["trips_not_on_time"] += "bus" not in fields  # one that left has been counted
        if call.for_energy and cause not in ("cancellation", "breakdown"):
            counts["trips_lost_to_energy"] += 1
            fields["for_energy"] = True
        if disruption:
            self.starved_by[call.trip.destination] = disruption
        self.host.log(
            "trip.cancelled", trip=call.trip.id, cause=cause, disruption=disruption, **fields
        )
