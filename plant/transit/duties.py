"""Runs a roster: a bus stays with its duty, and another is sent from the depot if it is lost."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from plant.interface import Duty, Fleet, Roster, Trip
from plant.interface.roster import EARLY_MINUTES
from plant.interface.timetable import DEPOT, MINUTES_PER_DAY
from plant.quantities import NEVER
from plant.transit.bus import Bus, Call, Journey
from plant.transit.buses import Buses
from plant.transit.chargers import Departures
from plant.transit.dispatch import Dispatcher, Outlooks
from plant.transit.duty_outlook import View, in_waiting_order, leaves_depot, observe_duties
from plant.transit.provisioning import Provisioning


@dataclass(slots=True, eq=False)
class _Shift:
    """A duty under way."""

    duty: Duty
    trips: list[Trip]  # that have neither left nor been cancelled
    due: int  # when to look at it next
    bus: Bus | None = None
    target: Trip | None = None  # the first that its bus can still reach
    waited_for: str = "no_bus"
    blame: int | None = None
    for_energy: bool = False
    last_trip: str | None = None


class DutyDispatcher(Dispatcher):
    def __init__(self, buses: Buses, fleet: Fleet, seed: int, end: int) -> None:
        super().__init__(buses, fleet, seed, end)
        assert isinstance(fleet.timetable, Roster)
        self._roster = fleet.timetable
        self._energy = Provisioning(buses, fleet, self._roster)
        self._run_between = self._roster.places.empty_run
        self._duties = deque(self._roster.duties)
        self._extras = deque(sorted(self._roster.duty_for(trip) for trip, _ in self._unannounced))
        self._shifts: list[_Shift] = []
        self._shift_of: dict[str, _Shift] = {}
        for bus in [buses.all[number - 1] for number in fleet.planned_buses] or buses.all:
            if not self._duties or self._duties[0].pulls_out >= 0:
                break
            shift = self._open(self._duties.popleft())  # it left the depot before the run began
            if not bus.on_duty:
                self._man(shift, bus)
                buses.place(bus, shift.trips[0].origin, 0)

    def _man(self, shift: _Shift, bus: Bus) -> None:
        shift.bus, bus.on_duty = bus, True
        bus.blame, bus.late_for_energy = shift.blame, shift.for_energy
        if self._energy.programmes:
            self._energy.programmes.begin(shift.duty, bus)

    def _open(self, duty: Duty) -> _Shift:
        self._shifts.append(shift := _Shift(duty, [*duty.trips], due=0))
        self._shift_of.update(dict.fromkeys((trip.id for trip in duty.trips), shift))
        return shift

    def _next_minute(self, now: int) -> int:
        if self._shifts:
            return now + 1
        heads = [
            queue[0].pulls_out - EARLY_MINUTES for queue in (self._duties, self._extras) if queue
        ]
        return max(min(heads, default=NEVER), now + 1)

    def _release_due(self, now: int) -> None:
        for queue in (self._duties, self._extras):
            while queue and queue[0].pulls_out - EARLY_MINUTES <= now:
                self._open(queue.popleft())
        super()._release_due(now)

    def _dispatch(self, now: int) -> None:
        for shift in self._shifts:
            if shift.bus and not shift.bus.on_duty:  # it has broken down
                shift.blame = next(iter(shift.bus.breakdowns), shift.bus.blame)
                shift.bus, shift.due = None, now
        if due := [shift for shift in self._shifts if shift.due <= now]:
            self._host.settle_buses()
            fuelling: set[Bus] = set()
            for shift in due:
                shift.due = self._position(shift, now, fuelling)
            self._shifts = [shift for shift in self._shifts if shift.trips or shift.bus]
        if self.waiting:
            super()._dispatch(now)

    def _position(self, shift: _Shift, now: int, fuelling: set[Bus]) -> int:
        """Get a bus to the duty's next trip, or home. Returns when to look again."""
        bus = shift.bus
        if bus and (journey := bus.journey):
            if not (shift.trips and self._needs_relief(shift, bus, journey, now)):
                return journey.arrives
            self._shifts.append(_Shift(shift.duty, [], journey.arrives, bus))  # only to go home
            bus = shift.bus = None
        here, latest = bus.stop if bus else DEPOT, now - self._fleet.max_wait_minutes
        shift.target = target = next(
            (t for t in shift.trips if latest + self._run_between(here, t.origin)[1] <= t.departs),
            None,
        )
        if not target:
            return self._send_home(shift, now) if bus else NEVER
        km, minutes = self._run_between(here, target.origin)
        if not bus:
            if now < (leaves := target.departs - minutes - EARLY_MINUTES):
                return leaves
            if not (bus := self._take_from_depot(shift, target, now, fuelling)):
                return now + 1
            self._man(shift, bus)
        elif minutes and not self._energy.can_return(bus, target, km + target.km):
            return self._relieve(shift, bus, now)
        bus.needed_km = target.km_to_fill
        return self._run_empty(bus, target.origin, now) or NEVER

    def _needs_relief(self, shift: _Shift, bus: Bus, journey: Journey, now: int) -> bool:
        """Judged as a bus sets off, so that another can be there for the next trip."""
        trip = shift.trips[0]
        km, minutes = self._run_between(bus.stop, trip.origin)
        left_km = journey.call.km * (journey.arrives - journey.used_until) / journey.call.minutes
        can_fill = self._roster.is_connected(trip.origin)
        if not (can_fill or self._energy.can_return(bus, trip, left_km + km + trip.km)):
            self._lacks(shift, bus)
            return True
        last_chance = trip.departs + self._fleet.max_wait_minutes
        if (
            not now + self._run_between(DEPOT, trip.origin)[1]
            <= last_chance
            < journey.arrives + minutes
        ):
            return False
        home = journey.arrives + self._run_between(bus.stop, DEPOT)[1]
        promised = sum(duty.pulls_out < home for duty in self._next_day(now))
        promised += sum(not other.bus for other in self._shifts)
        if sum(not other.on_duty for other in self._buses.standing[DEPOT]) <= promised:
            return False
        shift.blame = journey.call.slowed_by or journey.call.blame
        shift.for_energy = bus.late_for_energy
        return True

    def _take_from_depot(
        self, shift: _Shift, trip: Trip, now: int, fuelling: set[Bus]
    ) -> Bus | None:
        energy, empty_km = self._energy, self._run_between(DEPOT, trip.origin)[0]
        free = [bus for bus in self._buses.standing[DEPOT] if not bus.on_duty]
        if bus := energy.ready(free, shift.duty, km := empty_km + trip.km_to_fill):
            return bus
        free = [bus for bus in free if bus not in fuelling]
        if not (bus := energy.nearest_to_ready(free, km, energy.minutes_left(DEPOT, trip, now))):
            everyone = self._buses.all
            shift.waited_for = "no_bus"
            shift.blame = shift.blame or next(
                (b.breakdowns[0] for b in everyone if b.breakdowns), None
            )
            shift.for_energy |= any(
                b.late_for_energy and b.journey and not b.on_duty for b in everyone
            )
            return None
        if energy.fills_first(bus, trip, empty_km, now):
            fuelling.add(bus)
            self._lacks(shift, bus, otherwise=shift.blame)
            return None
        return bus

    def _run_empty(self, bus: Bus, stop: str, now: int) -> int | None:
        """Returns its arrival, or nothing if it is there at once."""
        km, minutes = self._run_between(bus.stop, stop)
        if minutes:
            run = Trip(now, "", bus.stop, stop, km, minutes, minutes, in_service=False)
            self._buses.depart(bus, Call(run, km, minutes, blame=bus.blame), now)
            return now + minutes
        if bus.stop != stop:
            self._buses.place(bus, stop, now)
        return None

    def _send_home(self, shift: _Shift, now: int) -> int:
        assert shift.bus
        bus, shift.bus = shift.bus, None
        shift.blame = shift.blame or bus.blame
        bus.late_for_energy = shift.for_energy = shift.for_energy or bus.late_for_energy
        bus.on_duty = False
        bus.needed_km = max((duty.km_to_fill for duty in self._next_day(now)), default=0.0)
        self._run_empty(bus, DEPOT, now)
        return now + 1

    def _lacks(self, shift: _Shift, bus: Bus, otherwise: int | None = None) -> None:
        kind = bus.store.kind
        shift.waited_for, shift.for_energy = kind.lacking, True
        shift.blame = bus.denied_by or self._conditions.blame(*kind.suspects) or otherwise

    def _relieve(self, shift: _Shift, bus: Bus, now: int) -> int:
        self._lacks(shift, bus)
        return self._send_home(shift, now)

    def _next_day(self, now: int) -> Iterator[Duty]:
        return takewhile(lambda duty: duty.pulls_out < now + MINUTES_PER_DAY, self._duties)

    def _must_wait(self, call: Call, now: int, fuelling: set[Bus]) -> bool:
        trip = call.trip
        shift = self._shift_of[trip.id]
        bus, detour_km = shift.bus, call.km - trip.km
        if bus and not bus.journey and shift.target is trip:
            can_fill = self._roster.is_connected(trip.origin)
            can_fill = can_fill and not self._energy.is_hopeless(bus, trip, call.km, now)
            if can_fill and self._energy.fills_first(bus, trip, detour_km, now):
                self._lacks(shift, bus)
            elif not self._energy.can_return(bus, trip, call.km):
                shift.due = self._relieve(shift, bus, now)
                shift.blame = call.lengthened_by or shift.blame
            else:
                self._end(trip)
                shift.due, shift.waited_for, shift.blame = now + 1, "no_bus", None
                shift.for_energy = False
                shift.last_trip = trip.id
                bus.needed_km = shift.trips[0].km_to_fill if shift.trips else 0.0
                self._buses.depart(bus, call, now)
                return False
        journey = bus and bus.journey
        overdue = journey and (journey.call.slowed_by or journey.call.blame)
        call.waited_for = shift.waited_for
        call.for_energy = shift.for_energy or bool(bus and bus.late_for_energy)
        call.blame = shift.blame or overdue or call.blame or (bus and bus.blame) or call.added_by
        if now - trip.departs < self._fleet.max_wait_minutes:
            return True
        self._cancel(call, call.waited_for, call.blame)
        return False

    def _cancel(self, call: Call, cause: str, disruption: int | None) -> None:
        shift = self._end(call.trip)
        shift.due = 0
        before = {"previous_trip": shift.last_trip} if shift.last_trip else {}
        self._buses.cancel(call, cause, disruption, **before)

    def _end(self, trip: Trip) -> _Shift:
        shift = self._shift_of.pop(trip.id)
        shift.trips.remove(trip)
        if self._energy.programmes and not shift.trips:
            self._energy.programmes.begin(shift.duty, None)
        return shift

    def _work(self) -> dict[Bus, list[Trip]]:
        return {s.bus: s.trips for s in self._shifts if s.bus and s.bus.on_duty}

    def observe(self, now: int, end: int) -> Outlooks:
        work, weather = self._work(), self._conditions.weather
        unmanned = [s.duty._replace(trips=tuple(s.trips)) for s in self._shifts if not s.bus]
        upcoming = [*unmanned, *self._next_day(now)]
        programmes = self._energy.programmes
        ahead = (
            programmes.of if programmes else in_waiting_order(self._buses.all, work, upcoming, now)
        )
        longest_km = max((duty.km_to_fill for duty in upcoming), default=0.0)
        view = View(self._roster, now, end, weather, longest_km)
        return observe_duties(self._buses.all, work, ahead, view)

    def departures(self, now: int) -> Departures:
        found: dict[Bus, tuple[int, float]] = {}
        for bus, duties in self._energy.programmes.of.items() if self._energy.programmes else ():
            if duties:
                found[bus] = leaves_depot(self._roster, duties[0]), duties[0].km_to_fill
        return found | {
            bus: (t[0].departs, t[0].km_to_fill) for bus, t in self._work().items() if t
        }
