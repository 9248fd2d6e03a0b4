"""The fields of the control loop's large events."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby, repeat
from typing import Any

from cosim.loop.answers import POWERS, powers_of
from cosim.runs.columns import RUN_FORMAT
from cosim.scenario.model import Scenario
from plant.interface import Award, Observation, Roster, Setpoints, Site
from plant.interface.tariff import Tariff
from plant.world import Plant


def run_started(scenario: Scenario, plant: Plant) -> dict[str, Any]:
    """All that a reader needs to judge the rest of the log without the scenario."""
    losses = scenario.losses
    return {
        "format": RUN_FORMAT,
        "name": scenario.name,
        "seed": scenario.seed,
        "timezone": scenario.clock.zone.key,
        "minutes": scenario.minutes,
        "control_minutes": scenario.control_minutes,
        "currency": scenario.currency,
        "market": {
            "kind": scenario.market.kind,
            "loss": losses.default,
            "pair_loss": [[*sorted(pair), loss] for pair, loss in losses.by_pair.items()],
        },
        "microgrids": {
            name: _site(grid.site, grid.inputs.tariff) for name, grid in plant.microgrids.items()
        },
    }


def _site(site: Site, tariff: Tariff | None) -> dict[str, Any]:
    devices = site.device_tables()
    if site.fleet:
        devices["fleet"] = {
            "max_wait_minutes": site.fleet.max_wait_minutes,
            "dispensers": site.fleet.dispensers,
            "duties": isinstance(site.fleet.timetable, Roster),
            "on_time_minutes": site.fleet.on_time_minutes,
            "vehicles": _types(site.vehicles),
        }
        if site.battery_vehicles:
            electric = _types(site.battery_vehicles)
            devices["fleet"] |= {"battery_vehicles": electric, "chargers": site.fleet.chargers}
    if not site.buys_hydrogen:
        devices["hydrogen_supply"] = asdict(site.hydrogen_supply) if site.hydrogen_supply else False
    if site.demand_charge_per_kw:
        devices["demand_charge_per_kw"] = site.demand_charge_per_kw
    if site.has_feed_in:
        devices["has_feed_in"] = True
    if tariff:
        devices["tariff"] = asdict(tariff)
    return devices


def _types(vehicles: Sequence[Any]) -> list[dict[str, Any]]:
    return [{"buses": len(list(like)), **asdict(bus)} for bus, like in groupby(vehicles)]


def control_decided(seen: Observation, award: Award, asked: Setpoints) -> dict[str, Any]:
    """Buses are written as columns, bus 1 first, which keeps the log small."""
    electricity, export, gas, hydrogen = seen.prices
    _, fuel, _, _, _, driving, connected, *_ = zip(*seen.buses) if seen.buses else [()] * 7
    saw: dict[str, object] = {
        "electricity_per_kwh": electricity,
        "export_per_kwh": export,
        "gas_per_kwh": gas,
        "hydrogen_per_kg": hydrogen,
        "electricity_load_kw": seen.electricity_load_kw,
        "heat_load_kw": seen.heat_load_kw,
        "renewables_kw": seen.renewables_kw,
        "battery_kwh": seen.battery_kwh,
        "heat_tank_kwh": seen.heat_tank_kwh,
        "hydrogen_tank_kg": seen.hydrogen_tank_kg,
        "outages": sorted(seen.outages),
        "bus_fuel_kg": fuel,
        "bus_driving_kg": driving,
        "bus_connected_minutes": connected,
    }
    if seen.site.has_feed_in:
        saw["feed_in_per_kwh"] = seen.feed_in_per_kwh
    if electric := seen.battery_buses:
        saw["bus_battery_kwh"] = [bus.charge_kwh for bus in electric]
        saw["bus_needed_kwh"] = [bus.needed_kwh for bus in electric]
        saw["bus_leaves_in_minutes"] = [bus.leaves_in_minutes for bus in electric]
        saw["working_chargers"] = seen.working_chargers
    if seen.site.hydrogen_supply:
        saw["deliveries"] = seen.deliveries
    return {"seen": saw, "award": award, "setpoints": setpoints(seen.site, asked)}


def setpoints(site: Site, asked: Setpoints) -> dict[str, object]:
    """Nothing is rounded, so that a replay repeats the run exactly."""
    numbers = range(1, len(site.vehicles) + 1)
    budgets = map(asked.buses.get, numbers, repeat((None, None, None)))
    fill, purchase, generate = zip(*budgets) if numbers else ((), (), ())
    fields: dict[str, object] = {
        **dict(zip(POWERS, powers_of(asked))),
        "renewable_limit_kw": asked.renewable_limit_kw,
        "tank_fill_kg": fill,
        "purchase_kg": purchase,
        "generate_kwh": generate,
    }
    if asked.import_limit_kw is not None:
        fields["import_limit_kw"] = asked.import_limit_kw
    if site.fleet and site.fleet.battery_vehicles:
        electric = range(numbers.stop, site.bus_count + 1)
        fields["charging_kw"] = [*map(asked.charging_kw.get, electric)]
    if site.hydrogen_supply:
        fields["order_deliveries"] = asked.order_deliveries
    return fields
