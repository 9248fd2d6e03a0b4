"""Generated scenarios under wild setpoints: invariants, and equality with the minute stepper."""

import csv
from collections import defaultdict
from functools import partial

import pytest
from pytest import approx

import cosim
from tests.support import generated, play, write
from tests.support.stepper import step_through

close = partial(approx, abs=1e-6)


def minutes_of(played):
    rows = defaultdict(list)
    with (played.folder / "minutes.csv").open() as file:
        for row in csv.DictReader(file):
            name, _ = row.pop("microgrid"), row.pop("time")
            rows[name].append({key: float(value) for key, value in row.items()})
    return rows


def check_against_stepper(scenario, played, minutes, seed):
    clearings = {event["t"]: event for event in played.events("market.cleared")}
    grids = step_through(scenario, partial(generated.wild_setpoints, seed), clearings)
    for name, grid in grids.items():
        assert played.events("trip.departed", "t", "bus", "trip", microgrid=name) == grid.departures
        for row, levels in zip(minutes[name], grid.levels, strict=True):
            ours = row["battery_end_kwh"], row["heat_tank_end_kwh"], row["hydrogen_tank_end_kg"]
            assert max(abs(a - b) for a, b in zip(ours, levels, strict=True)) < 1e-6, row
        assert {key: played.totals[name][key] for key in grid.totals} == close(dict(grid.totals))
        last = played.events("period.settled", microgrid=name)[-1]
        levels = last["bus_fuel_kg"] + last.get("bus_battery_kwh", [])
        assert levels == close([bus.fuel for bus in grid.buses])


def check_invariants(scenario, played, minutes):
    for name, spec in scenario.microgrids.items():
        site, totals = spec.site, played.totals[name]
        for row in minutes[name]:
            supply = ("grid_import", "renewable", "bought", "battery_discharge", "chp")
            supply += ("bus_generation", "bus_discharge", "unserved_electricity")
            demand = ("electricity_load", "grid_export", "curtailed", "sold", "battery_charge")
            heat_in = (
                "chp_heat",
                "heat_pump_heat",
                "boiler",
                "heat_tank_discharge",
                "unserved_heat",
            )
            for sources, sinks in (
                (supply, (*demand, "electrolyzer", "heat_pump", "bus_charge")),
                (heat_in, ("heat_load", "heat_tank_charge", "heat_dumped")),
            ):
                gap = sum(row[f"{k}_kw"] for k in sources) - sum(row[f"{k}_kw"] for k in sinks)
                assert abs(gap) < 1e-6
            assert min(row.values()) >= 0
            assert row["battery_end_kwh"] <= (site.battery.capacity_kwh if site.battery else 0)
            assert row["heat_tank_end_kwh"] <= (
                site.heat_tank.capacity_kwh if site.heat_tank else 0
            )
            assert row["grid_import_kw"] <= site.grid.import_kw
            assert row["grid_export_kw"] <= site.grid.export_kw

        tank = site.hydrogen_tank
        held_kg = tank.capacity_kg * tank.initial_share if tank else 0
        held_kg += sum(bus.tank_kg * bus.initial_share for bus in site.vehicles)
        held_kg += totals["hydrogen_delivered_kg"]
        burnt_kg = sum(
            kwh / site.vehicles[bus - 1].generation_kwh_per_kg
            for bus, kwh in played.events("bus.generated", "bus", "kwh", microgrid=name)
        )
        assert held_kg + totals["hydrogen_produced_kg"] + totals["hydrogen_purchased_kg"] == close(
            totals["hydrogen_driven_kg"]
            + burnt_kg
            + totals["hydrogen_loss_kg"]
            + totals["hydrogen_tank_end_kg"]
            + totals["fleet_end_kg"]
        )
        busy = [
            (bus, minute)
            for event in ("bus.filled", "bus.generated", "trip.arrived")
            for bus, end, length in played.events(event, "bus", "t", "minutes", microgrid=name)
            for minute in range(end - length, end)
        ]
        assert len(busy) == len(set(busy))
        ends = [
            t
            for e in ("trip.arrived", "trip.cancelled")
            for t in played.events(e, "trip", microgrid=name)
        ]
        assert len(ends) == len(set(ends)) == totals["trips_scheduled"] - totals["trips_pending"]

    paid_outside = sum(
        line["grid_import_kwh"] * line["electricity_per_kwh"]
        - line["grid_export_kwh"] * line["export_per_kwh"]
        - line.get("feed_in_kwh", 0) * (line.get("feed_in_per_kwh", 0) - line["export_per_kwh"])
        + line["gas_kwh"] * line["gas_per_kwh"]
        + line["hydrogen_purchased_kg"] * line["hydrogen_per_kg"]
        for (bill,) in played.events("period.settled", "bill")
        for line in bill
    )
    lorries = played.events("hydrogen.delivered", "kg", "price_per_kg", "fee")
    paid_outside += sum(kg * price + fee for kg, price, fee in lorries)
    assert played.system["cost"] == close(
        paid_outside + played.system["demand_charge"] + played.system["market_balance"]
    )
    together = zip(
        *([row["grid_import_kw"] for row in rows] for rows in minutes.values()), strict=True
    )
    assert played.system["peak_import_kw"] == close(max(map(sum, together)))


def check(tables, seed):
    scenario = cosim.load(write(tables))
    played = play(scenario, generated.Wild(seed), trace=True)
    assert played.system["controller_faults"] == 0
    minutes = minutes_of(played)
    check_invariants(scenario, played, minutes)
    check_against_stepper(scenario, played, minutes, seed)


@pytest.mark.parametrize("seed", range(40))
def test_wild_setpoints(seed):
    check(generated.scenario(seed), seed)


@pytest.mark.parametrize("seed", range(100, 160))
def test_wild_setpoints_under_disruptions(seed):
    check(generated.disrupted(seed), seed)


@pytest.mark.parametrize("seed", range(300, 350))
def test_wild_setpoints_on_real_equipment(seed):
    check(generated.equipped(seed), seed)


@pytest.mark.parametrize("seed", range(400, 460))
def test_wild_setpoints_on_duties(seed):
    check(generated.rostered(seed), seed)


@pytest.mark.parametrize("seed", range(500, 512))
def test_wild_setpoints_with_battery_buses_and_lorries(seed):
    check(generated.scarce(seed), seed)


@pytest.mark.parametrize("seed", range(610, 630))
def test_wild_setpoints_with_battery_buses_and_lorries_on_duties(seed):
    check(generated.rostered(seed, generated.with_scarce_energy), seed)
