import pytest

import cosim
from tests.support import case, fleet, play, scratch, write

TANK = {"capacity_kg": 100, "flow_kg_per_hour": 600, "initial_share": 0.1}
BATTERY = {"battery_kwh": 300, "kwh_per_km": 1, "reserve_kwh": 20, "initial_share": 0.2}
HYDROGEN = {"tank_kg": 30, "kg_per_km": 0.1, "reserve_kg": 2, "initial_share": 0.2}


def depot(bus, site=(), hours=12, **keys):
    """Two buses, each with 200 km from 06:00 to 10:00: 400 kWh or 40 kg, of which they hold 1/5."""
    path = scratch() / "trips.csv"
    path.write_text(
        "id,departure,arrival,from,to,km\n"
        + "".join(f"{name},06:00,10:00,Yard,Yard,200\n" for name in "ab")
    )
    buses = {"buses": 2, "timetable": {"file": str(path), "depot": "Yard"}, **bus, **keys}
    return case({"fleet": buses, **dict(site)}, hours=hours)


def warnings(tables):
    return [text for text in cosim.load(write(tables)).warnings if "cannot cover" in text]


def made(kw, **site):
    maker = {"power_kw": kw, "kwh_per_kg": 50}
    return {"hydrogen_supply": False, "hydrogen_tank": TANK, "electrolyzer": maker, **site}


def lorries(tank=(), **keys):
    supply = {"delivery_kg": 80, "lead_hours": 2, "reorder_kg": 20} | keys
    return {"hydrogen_supply": supply, "hydrogen_tank": TANK | dict(tank)}


def limited(kw):
    return {"grid": {"import_kw": kw}, "electricity_load_kw": 30}


# The buses lack 320 kWh, with 6 h to charge; or, with the site tank's 10 kg, they lack 22 kg.
LIMITS = {
    "fleet.charge_kw": (lambda x: depot(BATTERY, charge_kw=x), 26, 28),
    "fleet.chargers": (lambda x: depot(BATTERY, charge_kw=50, chargers=x), 1, 2),
    "grid.import_kw": (lambda x: depot(BATTERY, limited(x)), 82, 86),
    "electrolyzer.power_kw": (lambda x: depot(HYDROGEN, made(x)), 100, 190),
    "hydrogen_supply.lead_hours": (lambda x: depot(HYDROGEN, lorries(lead_hours=x)), 11, 5),
    "hydrogen_supply.reorder_kg": (
        lambda x: depot(HYDROGEN, lorries(delivery_kg=4, reorder_kg=x)),
        0,
        60,
    ),
    "hydrogen_tank.flow_kg_per_hour": (
        lambda x: depot(HYDROGEN, lorries({"flow_kg_per_hour": x, "initial_share": 1})),
        5,
        6,
    ),
}


@pytest.mark.parametrize("key", LIMITS)
def test_the_limit_that_is_too_low_is_named(key):
    tables, too_little, enough = LIMITS[key]
    (warning,) = warnings(tables(too_little))
    assert f"microgrids.mg.{key}: " in warning
    totals = play(tables(too_little)).system
    assert totals["trips_lost_to_energy"] + totals["energy_delay_minutes"] > 0
    assert warnings(tables(enough)) == []


def test_the_figures_by_hand():
    (warning,) = warnings(depot(BATTERY, limited(70)))
    assert "to 2020-01-01 10:00 it takes at least 400 kWh, but at most 80 are in store" in warning
    assert "can add 240." in warning


def test_full_batteries_hide_a_weak_connection_for_a_day_only():
    full = BATTERY | {"initial_share": 1}
    assert warnings(depot(full, limited(35), hours=24)) == []
    (warning,) = warnings(depot(full, limited(35), hours=48))
    assert "to 2020-01-02 10:00" in warning
    assert "can add 100." in warning  # 5 kW from 10:00 to 06:00


def test_a_spare_bus_takes_in_no_more_than_its_battery():
    # While the two are away, 10 kW would bring 40 kWh, but the third bus is full by then.
    tables = depot(BATTERY | {"initial_share": 1}, limited(40), hours=96, buses=3)
    (warning,) = warnings(tables)
    assert "From 2020-01-01 10:00 to 2020-01-04 10:00 it takes at least 1,200 kWh" in warning
    assert "at most 440 are in store" in warning  # 3 * 280 - 400


def test_other_sources_count():
    battery = {"capacity_kwh": 400, "power_kw": 100, "initial_share": 1}
    assert warnings(depot(BATTERY, limited(30) | {"battery": battery})) == []
    assert warnings(depot(BATTERY, limited(30) | {"battery": battery | {"initial_share": 0.5}}))
    assert warnings(depot(BATTERY, limited(30) | {"renewables_kw": 60})) == []
    assert warnings(depot(BATTERY, limited(30), types={"h": HYDROGEN | {"buses": 2}})) == []
    assert warnings(depot(BATTERY, limited(30), buses=1, types={"h": HYDROGEN | {"buses": 1}}))


def test_a_line_with_no_supply_at_all():
    (warning,) = warnings(case({"fleet": fleet(7, {}), "hydrogen_supply": False}, hours=24))
    assert "mg.hydrogen_supply: " in warning
    assert "at least 98 kg, but at most 63" in warning  # 49 trips each way; 7 buses with 9 kg
