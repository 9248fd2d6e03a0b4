"""The buses of a `fleet` table: its own, and those of its `types`."""

from collections import Counter

from cosim import limits
from cosim.scenario.checker import Checker, field_names
from cosim.scenario.document import Key, Table
from cosim.scenario.sections import FleetService
from plant.interface import BatteryVehicle, Vehicle
from plant.transit.store import store_of

AnyVehicle = Vehicle | BatteryVehicle
_KEYS_OF = {kind: field_names(kind) for kind in (Vehicle, BatteryVehicle)}
VEHICLE_KEYS = [*dict.fromkeys(name for names in _KEYS_OF.values() for name in names)]
_WORDS = {
    Vehicle: ("tank_kg", "reserve_kg", "fuel-cell"),
    BatteryVehicle: ("battery_kwh", "reserve_kwh", "battery"),
}


def read_vehicles(
    checker: Checker, table: Table, key: Key, service: FleetService | None
) -> Counter[AnyVehicle]:
    """How many there are of each, or none at all after an error."""
    shared = {name: table[name] for name in VEHICLE_KEYS if name in table}
    types = service.types if service else {}
    if "buses" not in table and "types" not in table:
        checker.error((*key, "buses"), "is required. Add it.")
    groups = [((*key, "types", name), own) for name, own in types.items()]
    if not types or (service and service.buses):
        groups.insert(0, (key, {"buses": service.buses if service else 0}))
    counts: Counter[AnyVehicle] = Counter()
    for place, own in groups:
        vehicle, count = _vehicle(checker, shared, own, place), own.get("buses")
        if type(count) is not int or not 0 <= count <= limits.BUSES_PER_MICROGRID - counts.total():
            most = f"{limits.BUSES_PER_MICROGRID:,} in all"
            checker.error((*place, "buses"), f"must be a whole number of buses, up to {most}.")
            return Counter()
        if not vehicle:
            return Counter()
        counts[vehicle] += count
    kinds = {type(one) for one in counts}
    if table.get("buses") == 0:  # the fleet's own keys still describe a bus
        kinds |= {kind for kind, (size, _, _) in _WORDS.items() if size in shared}
    for name in sorted(shared.keys() - {name for kind in kinds for name in _KEYS_OF[kind]}):
        _misplaced(checker, (*key, name), type(next(iter(counts))))
    # A battery bus changes how duties are made, but not if there are none of it.
    return (+counts or counts) if BatteryVehicle in kinds else counts


def _vehicle(checker: Checker, shared: Table, own: Table, key: Key) -> AnyVehicle | None:
    """A type's own size says what it is, or else the fleet's does."""
    sizes = {"tank_kg", "battery_kwh"}
    if (given := (sizes & own.keys()) or (sizes & shared.keys())) == sizes:
        checker.error(
            (*(key if sizes <= own.keys() else key[:3]), "battery_kwh"),
            "conflicts with tank_kg: a bus has one or the other. For both kinds in a fleet, give "
            "one a type of its own, as in types.electric = { buses = 2, battery_kwh = 300, ... }.",
        )
        return None
    electric = "battery_kwh" in given or (not given and "kwh_per_km" in shared | own)
    kind: type[AnyVehicle] = BatteryVehicle if electric else Vehicle
    for name in sorted((own.keys() & VEHICLE_KEYS) - {*_KEYS_OF[kind]}):
        _misplaced(checker, (*key, name), kind)
    vehicle = checker.parse(kind, shared | own, key, also=["buses", *VEHICLE_KEYS])
    if vehicle and (store := store_of(vehicle)).reserve >= store.capacity:
        size, reserve, _ = _WORDS[kind]
        checker.error((*key, reserve), f"must be less than {size}, {store.capacity:g}.")
        return None
    return vehicle


def _misplaced(checker: Checker, key: Key, kind: type[AnyVehicle]) -> None:
    size, _, word = _WORDS[kind]
    keys = ", ".join(_KEYS_OF[kind])
    checker.error(key, f"is no key of a {word} bus, which {size} makes it. Its keys are: {keys}.")
