"""What battery buses and lorries add to the ends of the vectors, on a site that has them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from plant.interface import Observation, Setpoints, Site
from plant.interface.arithmetic import add_up


@dataclass(frozen=True)
class Extension:
    observations: tuple[str, ...]
    action: str
    observe: Callable[[Observation], Sequence[float]]
    act: Callable[[Observation, float, Setpoints], Setpoints]


def _observe_buses(seen: Observation) -> list[float]:
    site, buses = seen.site, seen.battery_buses
    specs = site.battery_vehicles
    shares = [bus.charge_kwh / spec.battery_kwh for bus, spec in zip(buses, specs, strict=True)]
    connected = add_up(bus.expected_connected_minutes for bus in buses) / site.control_minutes
    short_kwh = [
        (max(stay.needed_kwh + stay.driving_kwh - bus.charge_kwh, 0.0), stay.ends_in_minutes)
        for bus in buses
        for stay in bus.stays[:1]
    ]
    return [
        *(add_up(shares) / len(buses), min(shares), connected / len(buses)),
        add_up(kwh for kwh, _ in short_kwh),
        min((minutes for kwh, minutes in short_kwh if kwh), default=0) / 60,
        seen.working_chargers,
    ]


def _charge(seen: Observation, share: float, asked: Setpoints) -> Setpoints:
    charging_kw = {
        bus.number: share * (spec.charge_kw if share > 0 else spec.discharge_kw)
        for bus, spec in zip(seen.battery_buses, seen.site.battery_vehicles, strict=True)
    }
    return replace(asked, charging_kw=charging_kw)


def charging_kwh(seen: Observation, asked: Setpoints) -> float:
    """What the battery buses are expected to draw in the period; negative if they feed back."""
    amounts_kwh = []
    for bus, spec in zip(seen.battery_buses, seen.site.battery_vehicles, strict=True):
        kwh = asked.charging_kw[bus.number] * bus.expected_connected_minutes / 60
        room_kwh = (spec.battery_kwh - bus.charge_kwh) / spec.charge_efficiency
        spare_kwh = max(bus.charge_kwh - spec.reserve_kwh, 0.0) * spec.charge_efficiency
        amounts_kwh.append(min(max(kwh, -spare_kwh), room_kwh))
    return add_up(sorted(amounts_kwh, key=abs, reverse=True)[: seen.working_chargers])


def _observe_lorries(seen: Observation) -> list[float]:
    return [
        add_up(lorry.kg for lorry in seen.deliveries),
        min((lorry.due_in_minutes for lorry in seen.deliveries), default=0) / 60,
    ]


def _order(_: Observation, share: float, asked: Setpoints) -> Setpoints:
    return replace(asked, order_deliveries=int(share > 0.5))


_BATTERY_BUSES = Extension(
    (
        *("mean_charge_share", "lowest_charge_share", "plugged_share"),
        *("short_kwh", "short_bus_leaves_in_hours", "working_chargers"),
    ),
    "charge",
    _observe_buses,
    _charge,
)
_LORRIES = Extension(("on_order_kg", "lorry_due_in_hours"), "order", _observe_lorries, _order)


def extensions_of(site: Site) -> list[Extension]:
    present = (_BATTERY_BUSES, site.battery_vehicles), (_LORRIES, site.hydrogen_supply)
    return [extension for extension, there in present if there]
